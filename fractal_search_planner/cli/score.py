"""`fractal-search score`: the chance and the faults of any planner's plan."""

import argparse
from collections import Counter

from fractal_search_planner.cli.plan import add_mission_arguments, describe_rooms, mission_from
from fractal_search_planner.core.errors import InputError, concerning, quoted
from fractal_search_planner.core.files import check_writable, locate, write_json
from fractal_search_planner.mission.coverage import detection_along, horizon_of
from fractal_search_planner.mission.faults import faults_of
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.plan import Plan, RobotPath
from fractal_search_planner.mission.plan_file import read_paths

LONGEST_OVERRUN = 10  # times the budget. Scoring a plan in the wrong units could take hours.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_arguments(parser)
    parser.add_argument(
        "plan", type=locate, metavar="PLAN.json", help="it needs format, and each robot's name and path"
    )
    parser.add_argument("--out", type=locate, metavar="FILE.json", help="write the figures and the faults here")


def run(arguments: argparse.Namespace) -> None:
    if out := arguments.out:
        check_writable(out)
    mission = mission_from(arguments)
    paths = read_paths(arguments.plan, mission.floor.building)
    if out and out.exists() and out.samefile(arguments.plan):
        raise InputError(f"--out would replace the plan {out}; choose another name")
    with concerning(arguments.plan):
        _check_fit(paths, mission)
    detection = detection_along(mission.floor, mission.weights, paths, mission.robots, mission.settings)
    plan = Plan(paths, 0.0).with_detection(detection, horizon_of(mission.robots), mission.rooms)
    named = {path.name for path in paths}
    faults = [
        *(f"{each.name} has no path" for each in mission.robots if each.name not in named),
        *faults_of(paths, mission),
    ]
    if out:
        figures = {"chance": plan.chance, "probability": plan.probability, "mean_time": plan.mean_time}
        write_json(out, figures | {"faults": faults, "rooms": [each.to_json() for each in plan.rooms]})
    print(f"Chance of finding the target: {plan.chance:.1%}\nMean time to find it: {plan.mean_time:.1f} s")
    print(*describe_rooms(plan), "Faults:" if faults else "No faults.", *(f"  {each}" for each in faults), sep="\n")
    if out:
        print(f"Wrote {out}")


def _check_fit(paths: tuple[RobotPath, ...], mission: Mission) -> None:
    """Without this, there is nothing to score."""
    names, frame = [robot.name for robot in mission.robots], mission.floor.frame
    for name, count in Counter(path.name for path in paths).items():
        if name not in names or count > 1:
            raise InputError(
                f"it has {count} of a robot {quoted(name)}, and the mission's robots are {', '.join(names)}"
            )
    for path in paths:
        if outside := next((place for place in path.points.tolist() if not frame.contains(place)), None):
            raise InputError(
                f"{path.name} is off the map at {mission.floor.describe(*outside)}; {frame.describe_bounds()}"
            )
        if (last := max(max(each.t, each.leave) for each in path.waypoints)) > LONGEST_OVERRUN * (
            horizon_of(mission.robots) + 60
        ):
            raise InputError(f"{path.name} takes {last:g} s, far more than any budget; times are in seconds from 0")
