"""Plans for missions on maps, beside a greedy planner or a simpler model of the same mission."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from statistics import mean

import numpy as np
import yaml

import next_best_look
import sites
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.mission.closeness import least_gap
from fractal_search_planner.mission.coverage import detection_along, horizon_of
from fractal_search_planner.mission.faults import faults_of
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.objectives import OBJECTIVES
from fractal_search_planner.mission.planner import plan_mission
from fractal_search_planner.sim.generated_building import write_building
from fractal_search_planner.sim.simulation import Simulation
from tables import SCRATCH, Table

SEEDS = 3
CAMERA = {"sensor_range": 4.0, "field_of_view": 1.2, "search_time": 1.0, "turn_rate": 1.5}
CURVE = CAMERA | {"sensor_range": None, "detection_curve": [[1.5, 0.95], [3.0, 0.7], [5.0, 0.15]]}
QUICK_ROBOT = {"speed": 0.9, "sensor_range": 1.5, "detection_probability": 0.7, "search_time": 1.0}
KINDS = {
    "a camera": CAMERA,
    "one that fades with distance": CURVE,
    "two of those, sideways": CURVE | {"sensor_headings": [1.57, -1.57]},
    "looks that miss half": {"detection_probability": 0.5},
    "the soonest find": {"objective": "time"},
    "a mixed team": {},
    "a walking target": {"target_speed": 0.25},
    "a long robot": {"footprint": [[0.45, 0.25], [0.45, -0.25], [-0.45, -0.25], [-0.45, 0.25]], "turn_rate": 1.5},
}


def checked_plan(mission, seconds, seed=0):
    plan = plan_mission(mission, Effort(seconds, seed=seed))
    if faults := faults_of(plan.paths, mission):
        raise RuntimeError(f"{mission.path}: {faults}")
    return plan


def worth(detection, mission):
    return OBJECTIVES[mission.settings.objective].worth(detection, horizon_of(mission.robots))


def worth_of(plan, mission):
    return worth(detection_along(mission.floor, mission.weights, plan.paths, mission.robots, mission.settings), mission)


def greedy_worth(path):
    mission = load_mission(path)
    return worth(next_best_look.search(mission), mission)


def greedy_worths(paths):
    """All before the planner runs, so that it has the cores to itself."""
    with ProcessPoolExecutor() as pool:
        return dict(zip(paths, pool.map(greedy_worth, paths), strict=True))


def missions(data):
    rows, greedy = {}, greedy_worths(list(sites.missions(data).values()))
    for name, path in sites.missions(data).items():
        mission = load_mission(path)
        quick = mean(checked_plan(mission, 0.1, seed).chance for seed in range(SEEDS))
        plan = checked_plan(mission, 2)
        ratios = quick / greedy[path], plan.chance / greedy[path]
        rows[f"{name}, {len(mission.robots)}"] = greedy[path], plan.chance, *ratios, plan.graph_seconds
    rows["mean"] = np.mean(list(rows.values()), axis=0)
    header = ["map, robots", "greedy", "in 2 s", "ratio in 0.1 s", "ratio in 2 s", "graph, s"]
    yield Table("missions", header, [[name, *(f"{each:.3f}" for each in row)] for name, row in rows.items()])


def of_kind(path, kind):
    keys = yaml.safe_load(path.read_text()) | KINDS[kind]
    if kind == "a mixed team":
        keys["robots"] = [each | (CAMERA if number % 2 else QUICK_ROBOT) for number, each in enumerate(keys["robots"])]
    if "footprint" in keys:
        keys["robots"], keys["budget"] = keys["robots"][:1], keys["budget"] * len(keys["robots"])
    own = path.with_stem(f"{path.stem}, {kind}")
    own.write_text(yaml.safe_dump({key: value for key, value in keys.items() if value is not None}))
    return own


def simpler(mission):
    """As if the target stood still, and a long robot were a circle of its width, which touches walls."""
    robots = [replace(each, footprint=(), robot_radius=each.half_width) for each in mission.robots]
    return replace(mission, settings=replace(mission.settings, target_speed=0), robots=tuple(robots))


def kinds(data):
    names = [each for each in ("office", "hall", "Intel", "Willow") if each in sites.missions(data)]
    paths = {kind: [of_kind(sites.missions(data)[name], kind) for name in names] for kind in KINDS}
    greedy, rows = greedy_worths([path for kind in list(KINDS)[:-2] for path in paths[kind]]), []
    for kind, own in paths.items():
        ratios = []
        for path, mission in zip(own, map(load_mission, own), strict=True):
            baseline = greedy.get(path) or worth_of(plan_mission(simpler(mission), Effort(2)), mission)
            ratios.append(worth_of(checked_plan(mission, 2), mission) / baseline)
        rows.append([kind, *(f"{each:.2f}" for each in (*ratios, mean(ratios)))])
    yield Table("kinds", ["with", *names, "mean"], rows)


def teams(data):
    rows = []
    for name, robots, together in (("large office", 12, True), ("large office", 24, False), ("hall", 16, False)):
        path = sites.write_mission("team", sites.maps(data)[name], robots, together, sensor_range=1.2, search_time=1)
        mission = load_mission(path)
        quick, slow = [checked_plan(mission, 0.5, seed) for seed in range(SEEDS)], checked_plan(mission, 10)
        share, seconds = mean(each.chance for each in quick) / slow.chance, max(each.search_seconds for each in quick)
        start = "together" if together else "apart"
        rows.append([f"{name}, {robots} {start}", f"{slow.chance:.3f}", f"{share:.3f}", f"{seconds:.2f}"])
    yield Table("teams", ["map, robots", "in 10 s", "share in 0.5 s", "longest search, s"], rows)
    rows = []
    for name in (each for each in ("large office", "hall", "Intel", "Willow") if each in sites.maps(data)):
        rows.append([name])
        for robots in (10, 30, 100):
            path = sites.write_mission("crowd", sites.maps(data)[name], robots, budget=240, return_to_start=True)
            plans = [checked_plan(load_mission(path), 1, seed) for seed in range(SEEDS)]
            rows[-1].append(f"{mean(each.chance for each in plans):.3f}")
        rows[-1].append(f"{max(each.graph_seconds + each.search_seconds for each in plans):.1f}")
    yield Table("crowds", ["map", "10 robots", "30", "100", "longest for 100, s"], rows)


def buildings(_data):
    SCRATCH.mkdir(parents=True, exist_ok=True)
    sizes = {(3, 3): (36, 15), (4, 2): (36, 15), (6, 6): (48, 30)}
    paths = {
        key: write_building(SCRATCH / f"building{key[0]}.yaml", key[0], size, key[1], budget=300)
        for key, size in sizes.items()
    }
    greedy, rows = greedy_worths(list(paths.values())), []
    for (floors, robots), path in paths.items():
        simulation = Simulation(load_mission(path), Effort(5))
        driven, plan = simulation.run(), simulation.first_plan
        figures = plan.chance, plan.chance / greedy[path], driven.chance / plan.chance
        gap = least_gap(driven.paths, simulation.mission.robots)
        rows.append([floors, robots, *(f"{each:.3f}" for each in figures), f"{gap:.2f}"])
    yield Table("buildings", ["floors", "robots", "in 5 s", "ratio", "share as driven", "least gap, m"], rows)
