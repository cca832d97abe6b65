"""The time from a map to its location graph, beside one distance transform of the same map.

python benchmarks/map_to_graph.py DATA
"""

import argparse
import logging
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import ndimage

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Frame
from fractal_search_planner.maps.map_file import read_floor_map
from fractal_search_planner.maps.probability import weights_on
from fractal_search_planner.mission.location_graph import LocationGraph
from fractal_search_planner.mission.robot_group import RobotGroup
from fractal_search_planner.mission.settings import Settings, make_robot

SIDE = 4000
SMALLEST = 50_000  # Pixels. Below this the transform takes a millisecond or two, and fixed costs decide.


def generated(kind):
    """4000 x 4000 pixels of open ground, of rooms, or of rooms full of specks."""
    free = np.ones((SIDE, SIDE), bool)
    if kind != "open":
        in_door = (np.arange(SIDE) % 100 >= 40) & (np.arange(SIDE) % 100 < 60)
        free[::100], free[:, ::100] = in_door, in_door[:, None]
    if kind == "cluttered":
        free[tuple(np.random.default_rng(0).integers(SIDE, size=(2, SIDE**2 // 1000)))] = False
    return Floor(Frame(SIDE, SIDE, 0.05), free, free)


def best_seconds(work, repeats):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def measure(source):
    logging.disable()
    floor = generated(source) if isinstance(source, str) else Floor.from_grid(read_floor_map(source).occupancy())
    if floor.free.size < SMALLEST:
        return None
    settings, weights, repeats = Settings(), weights_on(floor, None), 1 if floor.free.size > 3e6 else 3

    def build():
        fresh = Floor(floor.frame, floor.free, floor.passable)
        return LocationGraph(RobotGroup(fresh, weights, [make_robot("robot", None, settings)], settings))

    seconds, graph = best_seconds(build, repeats)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    transform, _ = best_seconds(lambda: ndimage.distance_transform_edt(floor.free), repeats)
    name = f"generated, {source}" if isinstance(source, str) else source.parent.name
    size = f"{floor.frame.width} x {floor.frame.height}"
    return f"| {name} | {size} | {len(graph.nodes)} | {seconds:.2f} | {seconds / transform:.1f} | {megabytes:.0f} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds maps/*/*.yaml")
    maps = [path for path in sorted(parser.parse_args().data.glob("maps/*/*.yaml")) if "keepout" not in path.name]
    print("| map | pixels | vertices | seconds | transforms | peak MB |\n" + "|---" * 6 + "|")
    for source in [*maps, "open", "rooms", "cluttered"]:
        with ProcessPoolExecutor(1) as pool:  # A fresh process has its own peak of memory.
            if row := pool.submit(measure, source).result():
                print(row, flush=True)


if __name__ == "__main__":
    main()
