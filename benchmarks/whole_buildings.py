"""Plans and searches on several floors.

python benchmarks/whole_buildings.py scale               # generated buildings of 5, 10 and 20 floors
python benchmarks/whole_buildings.py MISSION.yaml ...    # each planned in 10 s, and then driven
"""

import logging
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.plan import Travel
from fractal_search_planner.mission.planner import plan_mission
from fractal_search_planner.sim.generated_building import write_building
from fractal_search_planner.sim.simulation import Simulation
from fractal_search_planner.sim.tracks import least_gap


def rides_in(plan):
    return sum(each.travel is Travel.RIDE for path in plan.paths for each in path.waypoints)


def plan_from_file(path):
    started = time.monotonic()
    plan = plan_mission(load_mission(path), Effort(5))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{time.monotonic() - started:.1f} s | {megabytes:.0f} MB | {rides_in(plan)} | {plan.chance:.3f}"


def scale():
    """Floors of 90 by 60 m, with two robots for each. All start in the lobby, and have 20 minutes."""
    print("| floors | robots | files to plan | memory | rides | chance |\n" + "|---" * 6 + "|")
    for floors in (5, 10, 20):
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as process:
            path = write_building(Path(folder, "building.yaml"), floors, (90, 60), 2 * floors, budget=1200)
            print(f"| {floors} | {2 * floors} | {process.submit(plan_from_file, path).result()} |", flush=True)


def drive(paths):
    print("| mission | planned | rides | driven ÷ planned | least gap |\n" + "|---" * 5 + "|")
    for path in paths:
        simulation = Simulation(load_mission(path), Effort(10))
        driven, plan = simulation.run(), simulation.first_plan
        figures = f"{driven.chance / plan.chance:.3f} | {least_gap(driven.paths, simulation.mission.robots):.2f} m"
        print(f"| {Path(path).stem} | {plan.chance:.3f} | {rides_in(plan)} | {figures} |", flush=True)


if __name__ == "__main__":
    logging.disable()
    scale() if sys.argv[1:] == ["scale"] else drive(sys.argv[1:])
