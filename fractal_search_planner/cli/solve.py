"""`fractal-search solve`: plan a search of a graph or a team orienteering file."""

import argparse
import logging
import math
import time
from dataclasses import replace
from pathlib import Path

from fractal_search_planner.cli.options import add_search_options, effort_from, progress_bar
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import locate, write_json
from fractal_search_planner.core.outputs import write_outputs
from fractal_search_planner.search.conversion import NamedProblem
from fractal_search_planner.search.graph_files import is_orienteering, read_node_link, read_orienteering
from fractal_search_planner.search.graphml import read_robots
from fractal_search_planner.search.library import SearchResult, SearchRoute, decomposition_of, solve_named
from fractal_search_planner.search.solver import METHODS

FORMAT = 1
ROUTES_SHOWN = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", type=locate, metavar="GRAPH", help="node-link JSON, GraphML or team orienteering")
    parser.add_argument("--robots", metavar="LIST", help="in place of the graph's own: '[{budget: 900, start: 17}]'")
    parser.add_argument(
        "--method",
        choices=METHODS,
        default=METHODS[0],
        help="refined (the default) improves on fractal, the decomposition alone; exact is for small problems",
    )
    add_search_options(parser)
    group = parser.add_argument_group("decomposition", "Chosen automatically if left out. Lists go from the top down.")
    group.add_argument("--levels", metavar="N", help="depth of the recursion, from 0 to log2 log2 of the vertices")
    group.add_argument("--branching", nargs="+", default=(), metavar="K", help="parts at each tier, as in 7 8")
    group.add_argument(
        "--allocations", nargs="+", default=(), metavar="COST", help="a part's costs at each tier, as in 120 25/15"
    )
    group.add_argument("--occupancy", metavar="N", help="the most robots that search one part")
    group.add_argument("--partition", metavar="KEY", help="the node attribute that names each node's part, as in room")


def run(arguments: argparse.Namespace) -> None:
    effort = effort_from(arguments)
    started = time.monotonic()
    orienteering = is_orienteering(arguments.graph)
    robots = None if arguments.robots is None else read_robots(arguments.robots, "--robots")
    if orienteering and robots is not None:
        raise InputError("a team orienteering file gives its own robots, so leave out --robots")
    named = read_orienteering(arguments.graph) if orienteering else read_node_link(arguments.graph, robots)
    allocations = [tier.split("/") for tier in arguments.allocations]
    choices = decomposition_of(
        named, arguments.levels, arguments.branching, allocations, arguments.occupancy, arguments.partition
    )
    built = time.monotonic()
    with progress_bar(effort):
        result = solve_named(named, effort, arguments.method, choices)
    seconds = {"graph": round(built - started, 4), "search": round(time.monotonic() - built, 4)}
    if orienteering:
        routes = tuple(route if route.searched else SearchRoute((), (), 0.0) for route in result.routes)
        result = replace(result, routes=routes)

    def draw(path: Path) -> None:
        from fractal_search_planner.cli.graph_plot import draw_search  # matplotlib is slow to import

        draw_search(path, named, result, arguments.graph.name)

    write_outputs({arguments.out: lambda path: write_json(path, _document(result, seconds)), arguments.plot: draw})
    print(_summary(named, result, seconds["search"]))
    for note in result.notes:
        logging.warning("%s", note)


def _document(result: SearchResult, seconds: dict[str, float]) -> dict[str, object]:
    return {
        "format": FORMAT,
        "reward": result.reward,
        "lower_bound": result.lower_bound,
        "upper_bound": result.upper_bound,
        "seconds": seconds,
        "routes": [vars(route) for route in result.routes],
        "notes": result.notes,
    }


def _summary(named: NamedProblem, result: SearchResult, seconds: float) -> str:
    problem = named.problem
    lines = [
        f"Reward {result.reward:.6g} on {problem.size:,} vertices, found in {seconds:.2f} s. {_verdict(result)}",
        f"Lower bound {result.lower_bound:.6g}, upper bound {result.upper_bound:.6g}.",
    ]
    for number, (robot, route) in enumerate(zip(problem.robots[:ROUTES_SHOWN], result.routes, strict=False)):
        work = f"searches {len(route.searched):,}, cost {route.cost:.6g} of {robot.budget:g}"
        if named.moving:
            work = f"looks at {len(set(route.searched)):,} vertices in {robot.budget:g} periods"
        lines.append(f"  robot {number}: {work}")
    if len(result.routes) > ROUTES_SHOWN:
        lines.append(f"  and {len(result.routes) - ROUTES_SHOWN} more")
    return "\n".join(lines)


def _verdict(result: SearchResult) -> str:
    if result.gap < 1e-8:
        return "No plan on this graph can do better."
    if result.reward == 0:
        return "No plan with a reward was found."
    percent = math.ceil(1000 * (result.upper_bound / result.reward - 1)) / 10  # Rounded up, so that it stays true.
    return f"No plan on this graph can do more than {percent:g}% better."
