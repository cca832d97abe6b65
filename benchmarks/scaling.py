"""Quality and memory against size, with time in proportion: python benchmarks/scaling.py [VERTICES ...]

Each graph is a square grid with hot spots. Its 32 robots start at random and can together search a third of it.
Each size runs in a process of its own, so that peak memory is its own.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search.problem import Problem, Searcher, cheapest_arcs
from fractal_search_planner.search.solver import METHODS, solve_problem

ROBOTS, HOT_SPOTS, EDGE_COST, VERTEX_COST = 32, 12, 1.0, 2.0


def grid_problem(vertices, pass_through=True, seed=0):
    side, dice = round(vertices**0.5), np.random.default_rng(seed)
    number = np.arange(side * side).reshape(side, side)
    first = np.append(number[:-1], number[:, :-1])
    second = np.append(number[1:], number[:, 1:])
    edges = cheapest_arcs(
        np.append(first, second), np.append(second, first), np.full(2 * len(first), EDGE_COST), side**2
    )
    x, y = np.indices((side, side)).reshape(2, -1) / side
    reward = 0.05 + sum(np.exp(-((x - a) ** 2 + (y - b) ** 2) / 0.01) for a, b in dice.random((HOT_SPOTS, 2)))
    reward *= dice.uniform(0.5, 1.5, side**2)
    budget = side**2 / 3 * (EDGE_COST + VERTEX_COST) / ROBOTS
    robots = tuple(Searcher(budget, int(start)) for start in dice.integers(side**2, size=ROBOTS))
    return Problem(edges, (reward / reward.sum())[:, None], np.full((side**2, 1), VERTEX_COST), robots, pass_through)


def measure(vertices, method, time_limit):
    problem = grid_problem(vertices)
    started = time.monotonic()
    solution = solve_problem(problem, Effort(time_limit), method=method)
    seconds, megabytes = time.monotonic() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return problem.size, seconds, megabytes, solution.lower_bound, solution.reward, solution.upper_bound


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sizes", nargs="*", type=int, default=[10_000, 100_000])
    parser.add_argument("--method", choices=METHODS[:2], default=METHODS[0])
    parser.add_argument("--seconds-per-million", type=float, default=40, help="the time limit, by vertices")
    arguments = parser.parse_args()
    print("| vertices | seconds | times the row above | peak MB | lower bound | reward | upper bound |")
    print("|---|---|---|---|---|---|---|")
    before = None
    for vertices in arguments.sizes:
        with ProcessPoolExecutor(1) as pool:
            size, seconds, megabytes, *figures = pool.submit(
                measure, vertices, arguments.method, arguments.seconds_per_million * vertices / 1e6
            ).result()
        growth, before = f"{seconds / before:.1f}" if before else "", seconds
        print(f"| {size:,} | {seconds:.2f} | {growth} | {megabytes:.0f} |", *(f"{value:.3f} |" for value in figures))


if __name__ == "__main__":
    main()
