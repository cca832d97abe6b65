"""Draws a mission for the soak from a seed: a floor, a team, and whatever goes wrong on the day."""

import math
import tempfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import yaml
from scipy import ndimage

import sites
from fractal_search_planner.execution.policy import REAL_MARGINS
from fractal_search_planner.maps.cabins import cabin_pixels
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.maps.probability import HotSpot, weights_on
from fractal_search_planner.mission.mission_file import Mission, load_mission
from fractal_search_planner.mission.settings import Settings, make_robot
from fractal_search_planner.sim.bases import BASES
from fractal_search_planner.sim.bodies import Noise
from fractal_search_planner.sim.generated_building import write_building
from fractal_search_planner.sim.localiser import Mishaps
from fractal_search_planner.sim.nav2.habits import CONTROLLERS
from fractal_search_planner.sim.radio import Link

RESOLUTION = 0.05
LARGE_MAP_EVERY = 4  # seeds
BUILDING_EVERY = 8
# Each is drawn by itself, with this chance.
FEATURES = {
    "camera": 0.3,
    "misses": 0.3,
    "mixed team": 0.3,
    "senses while driving": 0.1,
    "haste": 0.15,
    "returns": 0.25,
    "walking target": 0.2,
    "unknown map": 0.2,
    "Nav2": 0.1,
    "poor radio": 0.3,
    "pose noise": 0.5,
    "unmapped boxes": 0.2,
    "closing door": 0.2,
    "failing robot": 0.2,
    "killed planner": 0.25,
}
# Likewise, from random numbers of their own.
REAL_WORLD = {
    "drifting localiser": 0.3,
    "slow plans": 0.2,
    "slow messages": 0.3,
    "cheap base": 0.1,
    "shut door": 0.08,
    "frozen pose": 0.05,
    "wrong start": 0.03,
    "kidnap": 0.03,
}
LOST_LINK = {"lost link": 0.15}  # to the one planner; likewise
IN_A_BUILDING = {"building": 1.0, "lift stops in the open": 0.3, "lift that fails": 0.15, "fire": 0.1}  # likewise
LIFT_TROUBLES = {"lift that fails", "fire"}
MISPLACING = {"wrong start", "kidnap"}
NEED_A_LASER = {"unmapped boxes", "shut door", *MISPLACING}
TAKE_SOMETHING_AWAY = {"closing door", "failing robot", "frozen pose", *NEED_A_LASER, *LIFT_TROUBLES}


@dataclass(frozen=True)
class Troubles:
    """Times are in seconds. In `kill` and `lost_link`, the robot that is named is without it between two times."""

    noise: Noise | None = None
    link: Link | None = None
    by_sight: bool = True
    has_boxes: bool = False
    door_at: float = math.inf
    failure: tuple[str, float] | None = None
    kill: tuple[str, float, float] | None = None
    plan_time: float = 0.5
    latency: float = 0.0
    has_shut_door: bool = False
    mishaps: tuple[str, Mishaps] | None = None
    lost_link: tuple[str, float, float] | None = None
    lift_fails_at: float = math.inf
    fire_at: float = math.inf


@dataclass(frozen=True)
class Trial:
    seed: int
    features: frozenset[str]
    mission: Mission
    controller: str | None
    troubles: Troubles


def draw_trial(seed, data=None, revise=set):
    """The large maps include the public ones in `data`. `revise` may change the features that were drawn."""
    random = np.random.default_rng(seed)
    count = int(random.choice([1, 2, 3, 4, 6], p=[0.15, 0.35, 0.3, 0.15, 0.05]))
    features = {name for name, chance in FEATURES.items() if random.random() < chance}
    real_world = np.random.default_rng([seed, 1])
    features |= {name for name, chance in REAL_WORLD.items() if real_world.random() < chance}
    links = np.random.default_rng([seed, 2])
    features |= {name for name, chance in LOST_LINK.items() if links.random() < chance}
    lifts, is_building = np.random.default_rng([seed, 4]), seed % BUILDING_EVERY == 5
    features = revise(
        features | {name for name, chance in IN_A_BUILDING.items() if is_building and lifts.random() < chance}
    )
    features -= {"unknown map", "kidnap"} if is_building else set()  # A kidnap could end on another floor.
    features -= {"lost link"} if "poor radio" in features and count > 1 else set()
    features -= MISPLACING if "unknown map" in features else set()  # The stand-in for SLAM maps from true poses.
    features |= {"Nav2"} if features & NEED_A_LASER else set()
    features -= {"mixed team", "poor radio", "failing robot"} if count == 1 else set()
    settings = _settings(features, random)
    place = _large_place(data, random) if seed % LARGE_MAP_EVERY == 3 else _generated_place(random)
    own = [_own_keys(features, random) for _ in range(count)]
    if is_building:
        place, settings = _building(features, lifts), replace(settings, budget=2.5 * settings.budget)
        own = [keys | {"budget": 2.5 * keys["budget"]} if keys else keys for keys in own]
    widest = max(each.get("robot_radius", settings.robot_radius) for each in own)
    starts = _starts(place, count, widest, settings, random)
    robots = tuple(make_robot(f"r{index}", starts[index], settings, **own[index]) for index in range(count))
    mission = replace(place, settings=settings, robots=robots)
    controller = str(random.choice(list(CONTROLLERS))) if "Nav2" in features else None
    troubles = _in_the_real_world(_troubles(features, mission, seed, random), features, mission, seed, real_world)
    if "lost link" in features:
        lost_at = links.uniform(0.1, 0.7) * settings.budget
        troubles = replace(troubles, lost_link=(f"r{links.integers(count)}", lost_at, lost_at + links.uniform(1, 10)))
    times = {"lift that fails": "lift_fails_at", "fire": "fire_at"}
    troubles = replace(
        troubles, **{times[each]: lifts.uniform(0, 0.7) * settings.budget for each in sorted(features & LIFT_TROUBLES)}
    )
    return Trial(seed, frozenset(features), mission, controller, troubles)


def _settings(features, random):
    keys = {
        "budget": round(random.uniform(40, 80)),
        "sensor_range": random.uniform(1.2, 2.5),
        "search_time": 0 if "senses while driving" in features else random.choice([1.0, 2.0]),
        "turn_rate": random.choice([1.0, 2.0]),
        "return_to_start": "returns" in features,
        "explore": "unknown map" in features,
    }
    optional = {
        "camera": {"field_of_view": random.uniform(1, 2), "sensor_range": random.uniform(2.5, 4)},
        "misses": {"detection_probability": random.uniform(0.5, 0.9)},
        "haste": {"objective": "time"},
        "walking target": {"target_speed": random.uniform(0.1, 0.6)},
        "Nav2": {"speed": 0.4, "turn_rate": 1.0, **REAL_MARGINS},
        "drifting localiser": REAL_MARGINS,
        "cheap base": REAL_MARGINS,
    }
    for name, values in optional.items():
        keys |= values if name in features else {}
    return Settings(**keys)


def _own_keys(features, random):
    if "mixed team" not in features:
        return {}
    return {
        "speed": random.uniform(0.25, 0.5 if "Nav2" in features else 0.8),
        "robot_radius": random.uniform(0.12, 0.28),
        "sensor_range": random.uniform(1, 3.5),
        "field_of_view": random.choice([1.2, math.tau]),
        "budget": round(random.uniform(30, 80)),
    }


def _troubles(features, mission, seed, random):
    budget, names = mission.settings.budget, [robot.name for robot in mission.robots]
    killed_at = random.uniform(0.1, 0.8) * budget
    link = Link(float(random.choice([5, 10, 20, math.inf])), float(random.choice([0.1, 0.3, 0.6, 0.9])))
    optional = {
        "pose noise": {"noise": Noise(0.02, 0.1, seed)},
        "poor radio": {"link": link, "by_sight": random.random() < 0.7 or "Nav2" in features},
        "unmapped boxes": {"has_boxes": True},
        "closing door": {"door_at": random.uniform(0.05, 0.3) * budget},
        "failing robot": {"failure": (str(random.choice(names)), random.uniform(0.1, 0.7) * budget)},
        "killed planner": {"kill": (str(random.choice(names)), killed_at, killed_at + random.uniform(1, 6))},
    }
    return Troubles(**_chosen(optional, features))


def _chosen(optional, features):
    return {key: value for name in features & optional.keys() for key, value in optional[name].items()}


def _in_the_real_world(troubles, features, mission, seed, random):
    robot, time = (
        mission.robots[random.integers(len(mission.robots))],
        random.uniform(0.1, 0.5) * mission.settings.budget,
    )
    x, y, _ = _starts(mission, 1, robot.robot_radius, mission.settings, random)[0]
    mishaps = Mishaps(
        (time, x, y) if "wrong start" in features else None,
        (time, random.uniform(2, 10)) if "frozen pose" in features else None,
        (time, x, y) if "kidnap" in features else None,
    )
    noise = troubles.noise or Noise(seed=seed)
    if "drifting localiser" in features:
        troubles = replace(troubles, noise=(noise := replace(noise, drift=0.03)))
    optional = {
        "cheap base": {"noise": replace(noise, base=BASES["cheap"])},
        "slow plans": {"plan_time": random.uniform(1, 2)},
        "slow messages": {"latency": random.uniform(0.05, 0.2)},
        "shut door": {"has_shut_door": True},
    }
    troubles = replace(troubles, mishaps=(robot.name, mishaps) if any(mishaps) else None)
    return replace(troubles, **_chosen(optional, features))


def _starts(place, count, radius, settings, random):
    """In the part of the floor that holds most probability. Two teams in three start together."""
    floor = place.floor
    room = (ndimage.distance_transform_edt(np.pad(floor.passable, 1))[1:-1, 1:-1] - 1) * floor.frame.resolution - radius
    parts, _ = ndimage.label(room > 0.05)
    richest = np.bincount(parts[parts > 0], place.weights[parts > 0]).argmax()
    pixels = np.argwhere((parts == richest) & (room > settings.wall_margin + 0.05) & ~_in_cabins(floor))
    places = floor.frame.to_world(random.permutation(pixels)[:, ::-1] + 0.5)
    if random.random() < 2 / 3:
        places = places[np.argsort(np.hypot(*(places - places[0]).T), kind="stable")]
    starts = []
    for _ in range(count):
        starts.append((*places[0].tolist(), random.uniform(-math.pi, math.pi)))
        places = places[np.hypot(*(places - places[0]).T) > 2 * radius + settings.robot_margin + 0.2]
    return starts


def _in_cabins(floor):
    mask = np.zeros(floor.frame.shape, bool)
    for lift in floor.building.lifts if floor.building else ():
        for stop in lift.stops:
            mask.ravel()[cabin_pixels(floor, lift, stop)] = True
    return ndimage.binary_dilation(mask, iterations=10) if mask.any() else mask


def _building(features, random):
    """Two to four small floors and one or two lifts."""
    with tempfile.TemporaryDirectory() as folder:
        size, floors = (round(random.uniform(16, 22)), round(random.uniform(9, 12))), int(random.integers(2, 5))
        path = write_building(Path(folder, "building.yaml"), floors, size, 1, int(random.integers(1000)))
        keys = yaml.safe_load(path.read_text())
        lifts = keys["lifts"][: random.integers(1, 3)]
        for lift in lifts if "lift stops in the open" in features else ():
            lift["stops"] = {name: [x, size[1] / 2] for name, (x, _) in lift["stops"].items()}
        floors = [
            each | {"weight": random.uniform(0.5, 1), "map": Path(folder, each["map"]), "rooms": None}
            for each in keys["floors"]
        ]
        return load_mission(path, lifts=lifts, floors=floors)


@cache
def large_places(data):
    return [load_mission(path) for path in sites.missions(data).values()]


def _large_place(data, random):
    return large_places(data)[random.integers(len(large_places(data)))]


def _generated_place(random):
    draw = (rooms, corridor, hall)[random.integers(3)]
    free = draw(random)
    grid = Grid(Frame(*free.shape[::-1], RESOLUTION), np.where(free, 0, 100).astype(np.int8))
    floor = Floor.from_grid(grid)
    spots = [HotSpot(*(random.random(2) * free.shape[::-1] * RESOLUTION), random.uniform(2, 5)) for _ in range(3)]
    return Mission(Settings(), (), grid, None, floor, weights_on(floor, spots), Path(draw.__name__), prior=spots)


def rooms(random):
    """Rooms of 3 to 5 m. Every one has a door to the next in its row, and most have one to the next row."""
    columns, rows, side = random.integers(3, 6), random.integers(2, 4), random.integers(60, 100)
    free = np.ones((rows * side + 2, columns * side + 2), bool)
    free[::side] = free[1::side] = free[:, ::side] = free[:, 1::side] = False
    for row, column in np.ndindex(rows, columns):
        for is_upright in (True, False):
            width = random.integers(18, 28)
            first = random.integers(4, side - width - 2)
            if is_upright and column:
                free[row * side + first :][:width, column * side : column * side + 2] = True
            elif not is_upright and row and (column == 0 or random.random() < 0.6):
                free[row * side : row * side + 2, column * side + first :][:, :width] = True
    return free


def corridor(random):
    """A dead-end corridor 1 to 2 m wide, with rooms off both sides."""
    count, side, depth, width = (random.integers(*each) for each in ((4, 8), (56, 80), (60, 90), (20, 40)))
    free = np.zeros((2 * depth + width + 8, count * side + 2), bool)
    free[depth + 4 : depth + 4 + width, 2:-2] = True
    for left in range(2, count * side, side):
        free[2 : depth + 2, left : left + side - 2] = free[-depth - 2 : -2, left : left + side - 2] = True
        for wall in (depth + 2, depth + 4 + width):
            first = left + random.integers(2, side - 28)
            free[wall : wall + 2, first : first + random.integers(18, 26)] = True
    return free


def hall(random):
    """An open floor with shelves and pillars at random, which leave gaps of every width."""
    free = np.pad(np.ones(random.integers((180, 260), (300, 440)), bool), 2)
    for _ in range(random.integers(8, 24)):
        row, column = random.integers(free.shape)
        height, width = random.permutation([random.integers(4, 16), random.integers(4, 100)])
        free[row : row + height, column : column + width] = False
    return free
