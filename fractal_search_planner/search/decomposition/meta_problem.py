"""The meta-problems of one tier: in each part, which plans of its children to take, and in what order."""

import numpy as np

from fractal_search_planner.search.decomposition.part_plans import PartPlans
from fractal_search_planner.search.problem import Indices
from fractal_search_planner.search.shortest_paths import ShortestPaths
from fractal_search_planner.search.travel import ROUNDING, Travel

MOST_SUBPATHS = 2000  # in one part, which caps its table of distances
FEWEST_PLANS = 3  # of a child, while there are too many
FREE = -1


class MetaProblems:
    """The columns that the kernels read. `parents` gives the part of each child, and `parts` that of each vertex.

    A site is a child that has plans. A point is a vertex where a subpath or a robot starts or ends, numbered within
    its part. Each `first_` array has one entry more than it has owners.
    """

    def __init__(self, travel: Travel, plans: PartPlans, parents: Indices, parts: Indices, exact_work: float) -> None:
        self.plans = plans = plans.select(_in_order_of_parts(plans, parents))
        self.parts, self.count, size = parts, int(parts.max()) + 1, len(parts)
        self.symmetric, self.toll = travel.symmetric, np.ascontiguousarray(travel.toll)
        begins_site = np.diff(plans.part, prepend=-1) != 0
        self.first_plan = _small(np.flatnonzero(np.append(begins_site, True)))
        self.first_subpath = _small(np.append(0, np.cumsum(plans.occupancy)))
        self.first_site = _small(np.searchsorted(parents[plans.part[begins_site]], np.arange(self.count + 1)))

        robots = travel.problem.robots
        terminals = np.array([[FREE if end is None else end for end in (each.start, each.end)] for each in robots])
        vertices = np.append(plans.ends, terminals.clip(min=0))
        keys, numbers = np.unique(parts[vertices].astype(np.int64) * size + vertices, return_inverse=True)
        self.points = _small(keys % size)
        self.first_point = _small(np.searchsorted(keys, np.arange(self.count + 1) * size))
        numbers = numbers - self.first_point[parts[vertices]]
        self.entry = _small(numbers[: plans.ends.size])  # So a visit's exit is entry[visit ^ 1].
        self.terminals = _small(np.where(terminals == FREE, FREE, numbers[plans.ends.size :].reshape(-1, 2)))
        self.terminal_parts = _small(np.where(terminals == FREE, FREE, parts[terminals]))
        self.budget = np.array([travel.spendable(robot) for robot in robots])
        self.largest_budget = max(robot.budget for robot in robots)

        # A joint search can cost less than a visit, and so pay for a longer way.
        self.reach = self.largest_budget * (1 + 2 * ROUNDING) if plans.cost.min(initial=0) >= 0 else np.inf
        self.paths, self.paths_back = travel.paths, travel.paths_back
        is_slow = len(self.points) * travel.paths.arc_count / self.count > exact_work
        if is_slow and 2 * len(self.points) < size:
            links = travel.links_between(self.points, renumbered=False)
            self.paths = ShortestPaths(links)
            self.paths_back = self.paths if self.symmetric else ShortestPaths(links.T.tocsr())


def _small(numbers: Indices) -> Indices:
    return np.ascontiguousarray(numbers, np.intc)


def _in_order_of_parts(plans: PartPlans, parents: Indices) -> Indices:
    """Where a part has too many subpaths, every second plan is left out, and in the end the poorest children."""
    order = np.argsort(parents[plans.part], kind="stable")
    while True:
        child = plans.part[order]
        is_crowded = (np.bincount(parents[child], plans.occupancy[order]) > MOST_SUBPATHS)[parents[child]]
        if not is_crowded.any():
            return order
        is_spare = is_crowded & (np.bincount(child)[child] > FEWEST_PLANS) & (_running(child, 1) % 2 == 0)
        if not is_spare.any():
            break
        order = order[~is_spare]
    best = np.zeros(len(parents))
    np.maximum.at(best, child, plans.reward[order])
    order = order[np.lexsort((child, -best[child], parents[child]))]
    return order[_running(parents[plans.part[order]], plans.occupancy[order]) <= MOST_SUBPATHS]


def _running(groups: Indices, amounts: Indices | int) -> Indices:
    """The sum so far within each run of equal `groups`."""
    sums = np.cumsum(np.broadcast_to(amounts, len(groups)))
    return sums - np.maximum.accumulate(np.where(np.diff(groups, prepend=-1) != 0, sums - amounts, 0))
