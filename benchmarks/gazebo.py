"""Whole searches in headless Gazebo, scored from the simulator's own poses. `make test-gazebo` installs it.

python benchmarks/gazebo.py                      # the bundled mission
python benchmarks/gazebo.py DATA hospital intel  # DATA/missions/hospital.yaml, and so on
"""

import argparse
import sys
from contextlib import redirect_stdout
from pathlib import Path

from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.ros.launching.gazebo import get_gazebo
from fractal_search_planner.sim.bundled import BUNDLED_MISSION
from measured_search import measure_search


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?", help="holds the folder missions")
    parser.add_argument("names", nargs="*", help="of the missions to run (default: all)")
    arguments = parser.parse_args()
    files = [BUNDLED_MISSION]
    if arguments.data:
        folder = arguments.data / "missions"
        files = [folder / f"{name}.yaml" for name in arguments.names] or sorted(folder.glob("*.yaml"))
    missions, gazebo = [load_mission(file) for file in files], get_gazebo()

    print("| mission | robots | first plan | seen | share | least gap to a wall | to a robot | real-time factor |")
    print("|---" * 8 + "|", flush=True)
    for mission in missions:
        with redirect_stdout(sys.stderr):
            run = measure_search(gazebo, mission)
        print(
            f"| {mission.path.stem} | {len(mission.robots)} | {run.planned:.3f} | {run.seen:.3f} "
            f"| {run.seen / run.planned:.0%} | {run.wall_gap:.2f} m | {run.robot_gap:.2f} m "
            f"| {run.real_time_factor:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
