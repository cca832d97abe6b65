"""A moving target on large grids, beside a greedy planner."""

import networkx as nx
import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search.conversion import build_problem
from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.library import solve_named
from tables import Table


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


def tables(_data):
    rows = []
    for side, robots, periods, seconds in ((15, 3, 20, 1), (100, 10, 200, 10)):
        named, places = grid_with_hot_spots(side, robots, periods, 0)
        result = solve_named(named, Effort(seconds), "refined", Decomposition())
        figures = greedy(named.moving, places), result.reward, result.upper_bound
        rows.append([f"{side**2:,}", robots, periods, seconds, *(f"{each:.3f}" for each in figures)])
    yield Table("moving", ["vertices", "robots", "periods", "seconds", "greedy", "reward", "upper bound"], rows)
