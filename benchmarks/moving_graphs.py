"""A moving target on graphs: against the best known plans, and on a large grid against a greedy planner.

python benchmarks/moving_graphs.py DATA
python benchmarks/moving_graphs.py --side 100
"""

import argparse
import resource
import time
from pathlib import Path

import networkx as nx
import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search.conversion import build_problem
from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.graph_files import read_node_link
from fractal_search_planner.search.library import solve_named
from runs import rows_of


def published_cases(data, effort, method):
    print("| case | best known | reward | difference | upper bound | seconds |\n" + "|---" * 6 + "|")
    for row in rows_of(data / "reference.csv"):
        if row["problem"].startswith("moving/") and row["by"] == "best_known":
            named, best, started = read_node_link(data / row["problem"]), float(row["value"]), time.monotonic()
            result = solve_named(named, effort, method, Decomposition())
            print(
                f"| {Path(row['problem']).stem} | {best:.6f} | {result.reward:.6f} | {result.reward - best:+.6f} "
                f"| {result.upper_bound:.4f} | {time.monotonic() - started:.2f} |",
                flush=True,
            )


def grid_with_hot_spots(side, robots, periods, seed):
    """The robots set off together from a random place."""
    rng, graph = np.random.default_rng(seed), nx.grid_2d_graph(side, side)
    places = np.array(list(graph))
    spots = zip(rng.uniform(0, side, (8, 2)), rng.uniform(0.02, 0.08, 8) * side, rng.random(8), strict=True)
    weights = sum(w / s**2 * np.exp(-((places - at) ** 2).sum(axis=1) / (2 * s**2)) for at, s, w in spots)
    robot = {"start": tuple(rng.integers(side, size=2).tolist()), "budget": periods, "detection_probability": 0.8}
    settings = {"robots": [robot] * robots, "target": {"stay": 0.6}}
    nodes = [{"reward": each} for each in (weights / weights.sum()).tolist()]
    return build_problem(list(graph), nodes, graph.edges(data=True), False, settings), places


def greedy(problem, places):
    """Each robot in turn steps towards the most weight for each period that it takes to get there."""
    left, walks, moves = problem.prior.copy(), problem.no_walks(), problem.transitions
    for period in range(1, problem.horizon + 1):
        unclaimed = left.copy()
        for walk, detection in zip(walks, problem.detection, strict=True):
            here = walk[period - 1]
            goal = (unclaimed / np.abs(places - places[here]).sum(axis=1).clip(min=1)).argmax()
            steps = moves.indices[moves.indptr[here] : moves.indptr[here + 1]]
            walk[period] = max(steps, key=lambda step: (-np.abs(places[step] - places[goal]).sum(), left[step]))
            left[walk[period]] *= 1 - detection
            unclaimed[list({goal, walk[period]})] *= 1 - detection
        left = moves.T @ left
    return problem.reward_of(walks)


def large_grids(arguments, effort):
    print(
        "| seed | greedy | reward | ratio | without the tree | upper bound | seconds | peak MB |\n" + "|---" * 8 + "|"
    )
    for seed in range(arguments.grids):
        named, places = grid_with_hot_spots(arguments.side, arguments.robots, arguments.periods, seed)
        baseline, started = greedy(named.moving, places), time.monotonic()
        result = solve_named(named, effort, arguments.method, Decomposition())
        seconds, peak = time.monotonic() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        flat = solve_named(named, effort, arguments.method, Decomposition(levels=0))
        print(
            f"| {seed} | {baseline:.3f} | {result.reward:.3f} | {result.reward / baseline:.2f} | {flat.reward:.3f} "
            f"| {result.upper_bound:.3f} | {seconds:.1f} | {peak:.0f} |",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?", help="holds reference.csv and the folder moving")
    parser.add_argument("--time-limit", type=float, help="2 s for the cases in DATA, and else 10 s")
    parser.add_argument("--method", default="refined")
    parser.add_argument("--seed", type=int, default=0)
    for name, default in (("side", 100), ("robots", 10), ("periods", 200), ("grids", 4)):
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    effort = Effort(arguments.time_limit or (2 if arguments.data else 10), seed=arguments.seed)
    if arguments.data:
        published_cases(arguments.data, effort, arguments.method)
    else:
        large_grids(arguments, effort)


if __name__ == "__main__":
    main()
