"""`make gazebo`: what `simulation.launch.py` starts, on a machine that need not have ROS or Gazebo installed."""

import argparse
import os
import signal
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_count, as_flag, locate
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.starts import check_start
from fractal_search_planner.ros.launching.display import without_impossible_windows
from fractal_search_planner.ros.launching.launch_processes import REPORTER, WINDOW, LaunchPlan
from fractal_search_planner.ros.launching.processes import ChildProcess
from fractal_search_planner.ros.launching.runner import Runner, private_network, ros_executable
from fractal_search_planner.sim.bundled import BUNDLED_MISSION
from fractal_search_planner.sim.gazebo.installation import Gazebo, conda_folder, provide_gazebo

ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
LINES_OF_A_FAILURE = 15
FLAGS = ("headless", "target", "distributed", "false_alarms", "console")


def get_gazebo() -> Gazebo:
    has_bridge = ros_executable("ros_gz_bridge", "parameter_bridge") is not None
    return provide_gazebo(has_bridge, conda_folder() or Path(".gazebo"))


def search(options: dict[str, str], stack: ExitStack) -> int:
    _check(options)
    gazebo = get_gazebo()
    options, notes = without_impossible_windows(options)
    headless = as_flag(options["headless"], "headless")
    for note in notes:
        print(note)
    stack.enter_context(private_network())
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fractal-search-")))
    print(f"Building the world of {options['mission']}.", flush=True)
    launch_plan = LaunchPlan(options, folder)
    launch_plan.add_simulation(gazebo, until_done=headless)
    print(f"Starting {gazebo.tool.words[0]} and the team, on ROS_DOMAIN_ID {os.environ['ROS_DOMAIN_ID']}.")
    print("Press Ctrl-C to end early." if headless else "To end, close Gazebo's window or press Ctrl-C.", flush=True)
    runner = Runner(launch_plan, stack)
    stack.callback(_ignore_ending_signals)  # A second Ctrl-C must not cut the tidying short.
    return _explain_end(runner.wait())


def _check(options: dict[str, str]) -> None:
    """Bad input must show before gigabytes are installed."""
    as_count(options["seed"], "seed")
    for key in FLAGS:
        as_flag(options[key], key)
    mission = load_mission(options["mission"])
    for robot in mission.robots:
        check_start(mission.floor, robot)


def _explain_end(ended: ChildProcess) -> int:
    if ended.process.returncode == 0 and ended.name in (WINDOW, REPORTER):
        return 0
    last_lines = "".join(f"\n  {line}" for line in ended.output().splitlines()[-LINES_OF_A_FAILURE:])
    print(f"gazebo: {ended.name} ended with status {ended.process.returncode}.{last_lines}", file=sys.stderr)
    if ended.name == WINDOW:
        print("The window needs OpenGL 3.3. Try LIBGL_ALWAYS_SOFTWARE=1, or HEADLESS=true.", file=sys.stderr)
    return 1


def _ignore_ending_signals() -> None:
    for number in ENDING_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Show a search in Gazebo, which is installed if need be.")
    parser.add_argument("--mission", default="", metavar="FILE", help="a mission or a map (default: the bundled one)")
    parser.add_argument("--seed", default="0", metavar="N", help="draws the target's place (default 0)")
    parser.add_argument("--headless", default="false", help="true: no window, and end with the search")
    parser.add_argument("--target", default="true", help="false: hide no target, so the team uses its whole budget")
    parser.add_argument("--distributed", default="false", help="true: give every robot a planner of its own")
    parser.add_argument("--false-alarms", default="false", help="true: detectors err, and sightings get checked")
    parser.add_argument("--console", default="false", help="true: serve the operator's web page too")
    parser.add_argument("--install-only", action="store_true", help="only see to it that there is a Gazebo")
    arguments = parser.parse_args(argv)
    for number in ENDING_SIGNALS:
        signal.signal(number, signal.default_int_handler)
    try:
        if arguments.install_only:
            print(f"Using {get_gazebo().tool.words[0]}")
            return 0
        options = {key: getattr(arguments, key) for key in ("seed", *FLAGS)}
        options["mission"] = str(locate(arguments.mission or BUNDLED_MISSION))
        with ExitStack() as stack:
            return search(options | {"simulator": "gazebo", "rviz": "false", "params_file": ""}, stack)
    except (InputError, OSError) as error:
        print(f"gazebo: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("\nStopped.")
        return 130


if __name__ == "__main__":
    sys.exit(main())
