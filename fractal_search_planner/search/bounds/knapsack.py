"""The instant bound: every search costs at least the cheapest way in, out of one pooled budget."""

import numpy as np

from fractal_search_planner.search.bounds.relaxation import Relaxation
from fractal_search_planner.search.problem import Floats


def knapsack_bound(relaxed: Relaxation) -> float:
    problem = relaxed.travel.problem
    way_in = np.full(problem.size, max((robot.budget for robot in relaxed.robots), default=0.0))
    np.minimum.at(way_in, problem.edges.indices, problem.edges.data)
    starts = [robot.start for robot in relaxed.robots if robot.start is not None]
    way_in[starts] = 0
    # A robot with a free start needs no way into its first vertex.
    first_ways_in = np.repeat(way_in, np.ceil(relaxed.searchers).astype(int) * (relaxed.reward > 0))
    refund = np.sort(first_ways_in)[::-1][: len(relaxed.robots) - len(starts)].sum()
    budget = sum(robot.budget for robot in relaxed.robots) + refund
    weights = relaxed.searchers * (way_in + problem.cost[:, 0])
    return relaxed.proven(fractional_knapsack(relaxed.reward, weights, budget))


def fractional_knapsack(values: Floats, weights: Floats, capacity: float) -> float:
    """The most value within `capacity`, when any share of an item may be taken."""
    paid = (values > 0) & (weights > 0)
    free = values[(values > 0) & ~paid].sum()
    values, weights = values[paid], weights[paid]
    order = np.argsort(weights / values)
    return float(
        free + np.interp(capacity, np.append(0, weights[order].cumsum()), np.append(0, values[order].cumsum()))
    )
