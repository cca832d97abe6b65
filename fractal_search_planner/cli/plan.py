"""`fractal-search plan`: a mission or a map in, timed paths out."""

import argparse
import math
from itertools import groupby
from pathlib import Path

from fractal_search_planner.cli.options import add_search_options, effort_from, progress_bar
from fractal_search_planner.core.files import locate, parse_yaml, write_json
from fractal_search_planner.core.outputs import write_outputs
from fractal_search_planner.mission.coverage import horizon_of
from fractal_search_planner.mission.mission_file import MISSION_KEYS, Mission, load_mission
from fractal_search_planner.mission.plan import Plan, RobotPath, Travel
from fractal_search_planner.mission.planner import plan_mission
from fractal_search_planner.mission.settings import SETTING_DESCRIPTIONS, Settings

MOST_ROOMS = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_arguments(parser)
    add_search_options(parser)


def run(arguments: argparse.Namespace) -> None:
    effort = effort_from(arguments)
    mission = mission_from(arguments)
    with progress_bar(effort):
        plan = plan_mission(mission, effort)

    def draw(path: Path) -> None:
        from fractal_search_planner.plot import draw_plan  # matplotlib is slow to load.

        draw_plan(path, mission, plan)

    write_outputs({arguments.out: lambda path: write_json(path, plan.to_json()), arguments.plot: draw})
    print(_summary(plan, mission))
    for path in filter(None, (arguments.out, arguments.plot)):
        print(f"Wrote {path}")
    if not (arguments.out or arguments.plot):
        print("Add --plot plan.png for a picture, or --out plan.json for the paths.")


def _summary(plan: Plan, mission: Mission) -> str:
    graph, width = plan.graph, max(len(path.name) for path in plan.paths)
    lines = [
        f"Chance of finding the target: {plan.chance:.1%} ({plan.unreachable:.1%} is out of every robot's sight)",
        f"Mean time to find it: {plan.mean_time:.1f} s, counting {horizon_of(mission.robots):g} s if it is not found",
    ]
    if plan.probability > plan.chance + 5e-4 and not mission.settings.walk:
        lines.append(f"In view at least once: {plan.probability:.1%}")
    for path in plan.paths:
        start = path.waypoints[0]
        lines.append(f"  {path.name:<{width}}  {describe_path(path)}  from {mission.floor.describe(start.x, start.y)}")
        lines += describe_floors_visited(path, mission)
    lines += describe_rooms(plan)
    is_ideal = all(mission.settings.for_robot(robot).sensor.needs_one_look for robot in mission.robots)
    if graph.reward > 0 and is_ideal and not mission.settings.walk:
        lines.append(
            f"On the graph of {graph.vertices} cells, the plan collected {graph.reward:.1%}, and it is proven that "
            f"none there collects more than {_rounded_up(graph.upper_bound):.1%}.\n"
            "The paths above may stop anywhere, so they can see more than that. No bound is proven for them."
        )
    if mission.settings.explore:
        lines.append("This plan knows the whole map. To search without it, as explore asks, use simulate.")
    lines.append(f"Took {plan.graph_seconds:.1f} s to build the graph and {plan.search_seconds:.1f} s to search.")
    return "\n".join(lines + [f"Note: {note}." for note in plan.notes if note not in plan.warnings])


def describe_floors_visited(path: RobotPath, mission: Mission) -> list[str]:
    building, rides = mission.floor.building, [each for each in path.waypoints if each.travel is Travel.RIDE]
    return [
        f"    to {building.storey_at(each.x, each.y).name} by {building.nearest_stop((each.x, each.y))[0].name}, "
        f"arriving at {each.t:.0f} s"
        for each in rides
        if building
    ]


def describe_rooms(plan: Plan) -> list[str]:
    """Those with the most probability left."""
    rooms = sorted(plan.rooms, key=lambda each: -each.poa * (1 - each.pod))
    width = max((len(each.room.full_name) for each in rooms[:MOST_ROOMS]), default=0)
    lines = [f"  {each.room.full_name:<{width}}  holds {each.poa:5.1%}, searched {each.pod:4.0%}" for each in rooms]
    title = f"The {MOST_ROOMS} of {len(rooms)} rooms with most left in them:" if rooms[MOST_ROOMS:] else "Rooms:"
    return [title, *lines[:MOST_ROOMS]] if rooms else []


def _rounded_up(bound: float) -> float:
    """So that it stays true. A sum of weights can exceed 1 in its last digit."""
    return min(math.ceil(1000 * bound) / 1000, 1.0)


def describe_path(path: RobotPath) -> str:
    places = sum(1 for _ in groupby(path.stops, key=lambda stop: (stop.x, stop.y)))
    looks = f", with {len(path.stops)} looks" if len(path.stops) > places else ""
    return f"{places:3} {'stop ' if places == 1 else 'stops'} {path.length:7.1f} m {path.duration:7.1f} s{looks}"


def add_mission_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", type=locate, metavar="MISSION.yaml", help="a mission, or a map's own YAML")
    group = parser.add_argument_group("mission keys, which replace those in the file")
    group.add_argument("--map", metavar="MAP.yaml", help="A map_server file.")
    group.add_argument("--probability", metavar="FILE", help="Image, CSV, .npy, YAML or '[{x: 1, y: 2, sigma: 3}]'.")
    group.add_argument(
        "--probability-scale",
        "--probability_scale",
        metavar="SCALE",
        help="What is likely in an image: dark, light, or the high end of a colour map such as jet.",
    )
    group.add_argument("--keep-out", "--keep_out", metavar="MASK.yaml", help="A Nav2 keep-out mask.")
    group.add_argument("--area", metavar="AREA", help="Only this counts: '[[0, 0], [8, 0], [8, 5]]' or 'hall, lab'.")
    group.add_argument("--rooms", metavar="FILE", help="A file, or '[{name: hall, polygon: [...], weight: 2}]'.")
    group.add_argument("--last-seen", "--last_seen", metavar="PLACE", help="'{x: 1, y: 2, ago: 240, speed: 1}'.")
    group.add_argument("--floors", metavar="LIST", help="In place of a map: '[{name: L1, map: l1.yaml}, ...]'.")
    group.add_argument("--lifts", metavar="LIST", help="'[{name: east, stops: {L1: [0, 2], L2: [0, 2]}}]'.")
    group.add_argument("--building", metavar="FILE", help="An Open-RMF .building.yaml, in place of those two.")
    group.add_argument("--robots", metavar="N", help="A count (default 1), or '[{name: a, x: 1, y: 2}]'.")
    group.add_argument("--home", metavar="POSE", help="Where a lone robot returns to, if not its start: '[1, 2, 0]'.")
    for name, description in SETTING_DESCRIPTIONS.items():
        default = getattr(Settings, name)
        flags = dict.fromkeys([f"--{name.replace('_', '-')}", f"--{name}"])
        if isinstance(default, bool):
            group.add_argument(*flags, nargs="?", const=True, metavar="true|false", help=description)
        elif isinstance(default, tuple):
            group.add_argument(*flags, metavar="LIST", help=description)
        elif isinstance(default, str):
            group.add_argument(*flags, metavar="WORD", help=description + f" Default {default}." * bool(default))
        else:
            group.add_argument(*flags, metavar="X", help=f"{description} Default {default:g}.")


def mission_from(arguments: argparse.Namespace) -> Mission:
    overrides = {key: getattr(arguments, key) for key in MISSION_KEYS}
    for key in ("robots", "probability", "home", "rooms", "last_seen", "floors", "lifts"):
        if overrides[key] and overrides[key][0] + overrides[key][-1] in ("[]", "{}"):
            overrides[key] = parse_yaml(overrides[key], f"--{key}")
    return load_mission(arguments.mission, **overrides)
