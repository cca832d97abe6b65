"""Memory over an hour of simulated searching, with a changed map every ten seconds. Linux only.

    python benchmarks/long_run.py [MISSION.yaml] [--minutes 60]

The sensor is poor, so the search never runs out of things to do. Each map shifts the origin, as SLAM does, and puts
a box on a robot's path. The state is saved after each. The baseline is the same process after ten minutes.
"""

import argparse
import gc
import logging
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from fractal_search_planner.effort import Effort
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.mission.live.state_file import SearchState, write_state
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.sim.bundled import BUNDLED_MISSION
from fractal_search_planner.sim.simulation import Simulation
from fractal_search_planner.sim.tracks import Track

SECONDS_BETWEEN_MAPS = 10
SHIFT_SECONDS = 120  # Budgets are topped up, so that the plans are as long at the end as at the start.


def changed_map(grid, team, random):
    values, frame = grid.values.copy(), grid.frame
    routes = [member.route for member in team if member.route and member.reached + 40 < member.route.last]
    if routes:
        column, row = frame.to_pixels(routes[random.integers(len(routes))].points[-5]).astype(int)
        values[row - 1 : row + 2, column - 1 : column + 2] = 100
    border = int(random.integers(1, 20))
    origin = (*frame.to_world((-border, -border)).tolist(), frame.origin[2])
    larger = Frame(frame.width + border, frame.height + border, frame.resolution, origin)
    return Grid(larger, np.pad(values, (border, 0), constant_values=-1))


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("mission", nargs="?", default=BUNDLED_MISSION)
    parser.add_argument("--minutes", type=int, default=60)
    arguments = parser.parse_args()
    logging.disable(logging.ERROR)
    mission = load_mission(arguments.mission, detection_probability=0.3, budget=SHIFT_SECONDS)
    simulation = Simulation(mission, Effort(iterations=4000, threads=1), planning_delay=0.5)
    loop, random, samples = simulation.coordinator, np.random.default_rng(0), []
    print(
        "| simulated minutes | plans | resident memory, mean since the row above | Python objects |\n|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as folder:
        for until in range(SECONDS_BETWEEN_MAPS, 60 * arguments.minutes + 1, SECONDS_BETWEEN_MAPS):
            while simulation.now < until:
                simulation.step()
            robots = [replace(member.robot, budget=until + SHIFT_SECONDS) for member in loop.team]
            loop.configure(robots, loop.settings, loop.policy, loop.effort)
            simulation.change_map(changed_map(mission.grid, loop.team, random))
            write_state(Path(folder, "state.json"), SearchState.of(loop))
            for name, robot in simulation.robots.items():  # The record of the tracks is the simulator's own output.
                robot.track = Track(name, robot.body.pose)
            samples.append(resident_megabytes())
            if until % 600 == 0:
                plans, objects = loop.replanner.plans_adopted, len(gc.get_objects())
                print(f"| {until // 60} | {plans} | {np.mean(samples):.0f} MB | {objects:,} |", flush=True)
                samples.clear()


if __name__ == "__main__":
    main()
