"""Both cost models as one: distances that include the vertices on the way, and routes built from them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from fractal_search_planner.search.problem import (
    Floats,
    GraphRoute,
    Indices,
    Mask,
    Problem,
    Searcher,
    cheapest_arcs,
    tails_of,
    terminals_of,
)
from fractal_search_planner.search.shortest_paths import ShortestPaths, StraightLines

ROUNDING = 1e-12  # The share by which a sum of costs may pass a budget, so that 0.1 + 0.2 fits in 0.3.


class Travel:
    """What it costs to move and to search.

    Every visit pays a vertex's toll: its cost in the paper's model, nothing with `pass_through`. Searching pays a
    surcharge on top. Each arc carries half the toll of both its ends, so that undirected distances stay symmetric,
    and a route pays the other half where it starts and ends.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        edges = problem.edges
        self.toll: Floats = np.zeros(problem.size) if problem.pass_through else problem.cost[:, 0]
        self.surcharge: Floats = problem.cost - self.toll[:, None]
        self.tails = tails_of(edges)
        costs = edges.data + (self.toll[self.tails] + self.toll[edges.indices]) / 2
        self.arcs = csr_matrix((costs, edges.indices, edges.indptr), shape=edges.shape)
        self.paths = ShortestPaths(self.arcs) if problem.positions is None else StraightLines(problem.positions)

    @cached_property
    def paths_back(self) -> ShortestPaths:
        return self.paths if self.symmetric else ShortestPaths(self.arcs.T.tocsr())

    @cached_property
    def symmetric(self) -> bool:
        ahead, back = self.arcs.sorted_indices(), self.arcs.T.tocsr()
        return all(np.array_equal(getattr(ahead, name), getattr(back, name)) for name in ("indptr", "indices", "data"))

    @cached_property
    def useful(self) -> Mask:
        """For each vertex and occupancy, whether a best plan might search it so."""
        reward, cost = self.problem.reward, self.problem.cost
        useful = (reward > reward[:, :1]) | ((cost < cost[:, :1]) & ((reward > 0) | (self.surcharge < 0)))
        useful[:, 0] = reward[:, 0] > 0
        useful[:, len(self.problem.robots) :] = False
        return useful

    def spendable(self, robot: Searcher) -> float:
        """The budget less the half tolls of a fixed start and end."""
        tolls = sum(float(self.toll[vertex]) for vertex in terminals_of([robot]))
        return robot.budget * (1 + ROUNDING) - tolls / 2

    def can_finish(self, robot: Searcher) -> bool:
        """Whether the budget covers a route that searches nothing."""
        left = self.spendable(robot)
        if robot.start is not None and robot.end is not None:
            return self.paths.measure(robot.start, robot.end, left) <= left
        only = robot.end if robot.start is None else robot.start
        return only is None or bool(self.toll[only] / 2 <= left)

    def with_free_point(self, distances: Floats, points: Indices) -> Floats:
        """`distances` between `points`, with a last row and column that stand for a free start or end."""
        table = np.zeros((len(points) + 1, len(points) + 1))
        table[:-1, :-1] = distances
        table[-1, :-1] = table[:-1, -1] = self.toll[points] / 2
        return table

    def links_between(self, points: Indices, renumbered: bool = True) -> csr_matrix:
        """Real paths between neighbouring points. On a large graph, chains of them are nearly the shortest paths.

        Each arc joins the point nearest before it to the point nearest after it.
        """
        ahead, source = ShortestPaths(self.arcs).spread(points)
        back, target = (ahead, source) if self.symmetric else self.paths_back.spread(points)
        source, target = source[self.tails], target[self.arcs.indices]
        arcs = np.flatnonzero((source != target) & (source >= 0) & (target >= 0))
        costs = ahead[self.tails[arcs]] + self.arcs.data[arcs] + back[self.arcs.indices[arcs]]
        names = np.arange(len(points)) if renumbered else points
        return cheapest_arcs(names[source[arcs]], names[target[arcs]], costs, len(points) if renumbered else len(ahead))

    def stitch(self, stops: Sequence[Sequence[int]]) -> tuple[GraphRoute, ...]:
        """Join each robot's start, stops and end by shortest paths, as in the proof of Theorem 1."""
        walks = []
        for robot, own in zip(self.problem.robots, stops, strict=True):
            through = [vertex for vertex in (robot.start, *own, robot.end) if vertex is not None]
            walks.append(self.paths.walk(through) if own or self.can_finish(robot) else [])
        return self.routes_along(walks, stops)

    def routes_along(self, walks: Sequence[Sequence[int]], stops: Sequence[Sequence[int]]) -> tuple[GraphRoute, ...]:
        """Price the walks. A vertex that nobody stops at goes to the first robot that can search it for nothing."""
        occupancy = _occupancy(stops, self.problem.size)
        unclaimed = (occupancy == 0) & (self.surcharge[:, 0] == 0)
        if self.problem.pass_through:
            unclaimed &= self.problem.reward[:, 0] > 0
        routes = []
        for walk, own in zip(walks, stops, strict=True):
            path, paid = np.array(walk, int), np.array(own, int)
            distinct = path[np.sort(np.unique(path, return_index=True)[1])]
            extra = distinct[unclaimed[distinct]]
            searched = distinct[unclaimed[distinct] | np.isin(distinct, paid)] if len(extra) else paid
            unclaimed[extra] = False
            cost = (
                self.problem.length_of(path) + self.toll[path].sum() + self.surcharge[paid, occupancy[paid] - 1].sum()
            )
            routes.append(GraphRoute(tuple(path.tolist()), tuple(searched.tolist()), float(cost)))
        return tuple(routes)


def _occupancy(stops: Sequence[Sequence[int]], size: int) -> Indices:
    return np.bincount(np.array([vertex for own in stops for vertex in own], int), minlength=size)


def reward_of(problem: Problem, routes: Sequence[GraphRoute]) -> float:
    """The team's reward (equation 3)."""
    occupancy = _occupancy([route.searched for route in routes], problem.size)
    searched = np.flatnonzero(occupancy)
    return float(problem.reward[searched, occupancy[searched] - 1].sum())
