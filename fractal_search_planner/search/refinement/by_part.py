"""Refining a long plan on a tier of the tree, where whole parts move between robots in microseconds.

Each part becomes a vertex, with the reward and the estimated cost of sweeping it. An estimate proves nothing, so the
result is only an outline for refinement on the graph itself.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search import tuning
from fractal_search_planner.search.decomposition.tree import PartTree
from fractal_search_planner.search.problem import Floats, Indices, Mask, Problem
from fractal_search_planner.search.refinement import refine
from fractal_search_planner.search.travel import Travel


def refine_by_part(
    travel: Travel, tree: PartTree, plan: Sequence[Sequence[int]], effort: Effort
) -> list[list[int]] | None:
    """Stops along each robot's way through its parts. None for one robot or a short plan, or if no tier fits."""
    if len(plan) < 2:
        return None
    timer, problem = effort.start(), travel.problem
    cost = travel.surcharge[:, 0] + _typical_edge(travel.arcs) + 1e-200
    rate = problem.reward[:, 0] / cost
    richest = np.argsort(-rate, kind="stable")[: np.count_nonzero(rate)]
    stops = int(np.searchsorted(np.cumsum(cost[richest]), sum(robot.budget for robot in problem.robots)))
    shrink = stops / max(tuning.PART_STOPS, tuning.PART_STOPS_PER_ROBOT * len(problem.robots))
    tier = tree.tier_with(tree.size / max(shrink, 1))
    if shrink < tuning.LEAST_SHRINK or tier == 0 or tree.counts[tier] * shrink < tree.size / 3:
        return None
    parts = tree.parts(tier)
    rate_of_part = np.bincount(parts, problem.reward[:, 0]) / np.bincount(parts, cost)
    swept = (rate > 0) & (rate >= tuning.SKIPPED_RATE * np.minimum(rate[richest[stops - 1]], rate_of_part[parts]))
    centres = _centres(travel, parts)
    meta_problem = _estimated_problem(travel, parts, centres, swept, cost)
    tours = refine(meta_problem, tree.above(tier), [[parts[list(own)].tolist() for own in plan]], timer.left())
    outlines = []
    for robot, tour in zip(problem.robots, tours, strict=True):
        through = [vertex for vertex in (robot.start, *centres[tour].tolist(), robot.end) if vertex is not None]
        walk = np.array(travel.paths.walk(through if tour else [], skip_unreachable=True), int)
        outlines.append(walk[(travel.surcharge[walk, 0] == 0) | (swept[walk] & np.isin(parts[walk], tour))].tolist())
    return outlines


def _centres(travel: Travel, parts: Indices) -> Indices:
    """The vertex of each part with most arcs that stay in it."""
    inside = np.bincount(travel.tails, parts[travel.tails] == parts[travel.arcs.indices], len(parts))
    return np.lexsort((inside, parts))[np.cumsum(np.bincount(parts)) - 1]


def _estimated_problem(travel: Travel, parts: Indices, centres: Indices, swept: Mask, cost: Floats) -> Problem:
    problem, edges = travel.problem, travel.links_between(centres)
    sweeping = np.bincount(parts, cost * swept) - _typical_edge(edges)  # The way to the next part is in the sweep.
    cost = np.maximum(sweeping, np.bincount(parts, travel.surcharge[:, 0] * swept))
    reward = np.bincount(parts, problem.reward[:, 0] * swept).astype(float)
    robots = tuple(robot.among(parts) for robot in problem.robots)
    positions = None if problem.positions is None else problem.positions[centres]
    return Problem(edges, reward[:, None], cost[:, None], robots, True, positions)


def _typical_edge(edges: csr_matrix) -> Floats:
    """For each vertex, midway between its shortest edge and its mean one, since a good route picks the short."""
    degree, typical = np.diff(edges.indptr), np.zeros(edges.shape[0])
    if len(rows := edges.indptr[:-1][degree > 0]):
        mean = np.add.reduceat(edges.data, rows) / degree[degree > 0]
        typical[degree > 0] = (np.minimum.reduceat(edges.data, rows) + mean) / 2
    return typical
