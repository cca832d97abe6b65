"""What the hierarchy adds: the planner beside the same local search with no tree at all, on graphs of each size."""

import numpy as np

import sites
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search.decomposition.tree import PartTree
from fractal_search_planner.search.problem import Problem, Searcher, cheapest_arcs
from fractal_search_planner.search.refinement import refine
from fractal_search_planner.search.solver import solve_problem
from fractal_search_planner.search.travel import Travel, reward_of
from graphs import graph_of
from tables import Table

ROBOTS, HOT_SPOTS, EDGE_COST, VERTEX_COST = 32, 12, 1.0, 2.0


def grid_problem(vertices, seed=0):
    """With hot spots. Its robots start at random, and can together search a third of it."""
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
    return Problem(edges, (reward / reward.sum())[:, None], np.full((side**2, 1), VERTEX_COST), robots, True)


def without_hierarchy(problem, effort):
    return reward_of(problem, Travel(problem).stitch(refine(problem, PartTree(problem.size, (), 0), [()], effort)))


def tables(data):
    rows, office = [], graph_of(sites.missions(data)["large office"])
    grids = [("grid", grid_problem(vertices), vertices * 4e-5) for vertices in (10_000, 100_000)]
    for name, problem, seconds in (("large office", office, 0.1), ("large office", office, 1), *grids):
        solution, flat = solve_problem(problem, Effort(seconds)), without_hierarchy(problem, Effort(seconds))
        figures = solution.lower_bound, solution.reward, flat, solution.upper_bound
        rows.append([name, f"{problem.size:,}", f"{seconds:g}", *(f"{each:.3f}" for each in figures)])
    header = ["graph", "vertices", "seconds", "lower bound", "reward", "without the tree", "upper bound"]
    yield Table("hierarchy", header, rows)
