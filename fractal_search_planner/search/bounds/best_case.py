"""The paper's upper bound: the best-case meta-problem (section IV-B)."""

import numpy as np

from fractal_search_planner.search.bounds.knapsack import knapsack_bound
from fractal_search_planner.search.bounds.relaxation import Relaxation
from fractal_search_planner.search.exact import is_instant, optimal_stops
from fractal_search_planner.search.problem import Indices, Problem, cheapest_arcs
from fractal_search_planner.search.travel import reward_of


def best_case_problem(relaxed: Relaxation, parts: Indices) -> Problem:
    """A part's whole reward (equation 9) for its cheapest vertex (10) and the cheapest edge to it (8)."""
    problem, count = relaxed.travel.problem, int(parts.max()) + 1
    edges = cheapest_arcs(parts[relaxed.travel.tails], parts[problem.edges.indices], problem.edges.data, count)
    reward = np.bincount(parts, relaxed.reward, count).astype(float)
    cost = np.full(count, np.inf)
    np.minimum.at(cost, parts, problem.cost[:, 0])
    robots = tuple(robot.among(parts) for robot in relaxed.robots)
    return Problem(edges, reward[:, None], cost[:, None], robots, problem.pass_through)


def best_case_bound(relaxed: Relaxation, parts: Indices) -> float:
    """Only the optimum of the meta-problem or a bound on it will do: a heuristic's reward proves nothing."""
    meta = Relaxation(best_case_problem(relaxed, parts))
    useful = meta.reward[:, None] > 0
    if not is_instant(useful, len(meta.robots)):
        return relaxed.proven(knapsack_bound(meta))
    return relaxed.proven(reward_of(meta.travel.problem, meta.travel.stitch(optimal_stops(meta.travel, useful))))
