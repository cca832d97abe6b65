"""The missions of the benchmarks, as files. Their probabilities and starts are drawn from a seed, on any map."""

from functools import cache

import numpy as np
import yaml
from PIL import Image
from scipy import ndimage

import public_data
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.sim.bundled import BUNDLED_MISSION, FREE, OCCUPIED, RESOLUTION
from fractal_search_planner.sim.generated_building import FloorPlan
from tables import SCRATCH

SPEED, SENSOR_RANGE, SEARCH_TIME = 0.5, 2.0, 2.0
SQUARE_METRES_PER_SECOND = 1.5  # of floor, for each second of the team's budgets
LONGEST_BUDGET = 240
SPACING = 0.75  # metres between robots that start together


def office(width, height, random):
    """Corridors with rooms off both sides, and furniture in those."""
    plan = FloorPlan(width, height)
    rooms = list(plan.rooms(random))
    grey = np.array(plan.draw(rooms))[::-1]
    for room, _ in rooms:
        inside = grey[room.pixels(-1.0)]
        for row, column in random.integers(np.maximum(inside.shape, 1), size=(2, 2)):
            inside[row : row + random.integers(8, 30), column : column + random.integers(8, 30)] = OCCUPIED
    return grey


def hall(width, height, random):
    """Shelves and pillars at random."""
    grey = np.full((round(height / RESOLUTION), round(width / RESOLUTION)), FREE, np.uint8)
    for row, column in random.integers(grey.shape, size=(round(width * height / 14), 2)):
        rows, columns = random.permutation([random.integers(4, 16), random.integers(4, 100)])
        grey[row : row + rows, column : column + columns] = OCCUPIED
    return np.pad(grey, 2)


GENERATED = {
    "small office": (office, 24, 12),
    "office": (office, 48, 30),
    "large office": (office, 90, 60),
    "hall": (hall, 50, 30),
}


def write_map(name, image):
    keys = {"image": str(image), "resolution": RESOLUTION, "origin": [0.0, 0.0, 0.0], "negate": 0}
    return _write(f"{name} map", keys | {"occupied_thresh": 0.65, "free_thresh": 0.196})


@cache
def generated_map(draw, width, height):
    name = f"{draw.__name__} {width} {height}"
    SCRATCH.mkdir(parents=True, exist_ok=True)
    Image.fromarray(draw(width, height, np.random.default_rng(width))[::-1]).save(SCRATCH / f"{name}.png")
    return write_map(name, SCRATCH / f"{name}.png")


@cache
def maps(data):
    """The generated ones, and the public ones that are there."""
    found = {name: generated_map(*how) for name, how in GENERATED.items()}
    found["bundled"] = BUNDLED_MISSION.with_name("office.yaml")
    for name, path in ((name, data / path) for name, path in public_data.MAPS.items() if data):
        found |= {name: path if path.suffix == ".yaml" else write_map(name, path)} if path.exists() else {}
    return found


def write_mission(name, map_file, robots=None, together=True, seed=0, **keys):
    """Without a count of `robots`, there are enough for the floor. The `keys` go into the file."""
    random, floor = np.random.default_rng(seed), load_mission(map_file).floor
    room = ndimage.distance_transform_edt(np.pad(floor.passable, 1))[1:-1, 1:-1] * floor.frame.resolution
    parts, _ = ndimage.label(room > 0.35)
    is_main = parts == np.bincount(parts[parts > 0]).argmax()
    seconds = np.count_nonzero(is_main) * floor.frame.resolution**2 / SQUARE_METRES_PER_SECOND
    robots = robots or int(np.ceil(seconds / LONGEST_BUDGET))
    places = floor.frame.to_world(random.permutation(np.argwhere(is_main & (room > 0.6)))[:, ::-1] + 0.5)
    side = float(np.sqrt(seconds))
    spots = [
        {"x": x, "y": y, "sigma": side * size, "weight": weight}
        for (x, y), size, weight in zip(
            places[-6:].tolist(), (0.1, 0.1, 0.15, 0.15, 0.2, 2), (1, 1, 1, 1, 1, 2), strict=True
        )
    ]
    if together:
        places = floor.frame.to_world(np.argwhere(is_main)[:, ::-1] + 0.5) - (first := places[0])
        places = (
            first
            + places[np.abs((places + SPACING / 2) % SPACING - SPACING / 2).max(axis=1) < floor.frame.resolution / 2]
        )
        places = places[np.argsort(np.hypot(*(places - first).T), kind="stable")]
    team = [{"x": round(x, 3), "y": round(y, 3)} for x, y in places[:robots].tolist()]
    usual = {
        "budget": round(seconds / robots),
        "speed": SPEED,
        "sensor_range": SENSOR_RANGE,
        "search_time": SEARCH_TIME,
    }
    return _write(name, {"map": str(map_file), "probability": spots, "robots": team} | usual | keys)


@cache
def missions(data):
    """One on each map. Every other team starts together."""
    return {
        name: write_mission(name, path, together=number % 2 == 0)
        for number, (name, path) in enumerate(maps(data).items())
    }


def _write(name, keys):
    SCRATCH.mkdir(parents=True, exist_ok=True)
    path = SCRATCH / f"{name}.yaml"
    path.write_text(yaml.safe_dump(keys))
    return path
