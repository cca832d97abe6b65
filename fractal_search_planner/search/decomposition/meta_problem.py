"""A search problem whose sites are vertices or meta-vertices, with the edge costs of equation 7."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fractal_search_planner.search.decomposition.selection import Selector
from fractal_search_planner.search.problem import Floats, Indices, Mask, Searcher, cheapest_arcs, tails_of, terminals_of
from fractal_search_planner.search.shortest_paths import ShortestPaths
from fractal_search_planner.search.travel import Travel

MOST_PIECES = 2000  # Caps the table of distances. A larger problem keeps its richest sites.
FEWEST_OFFERS = 3
EXACT_DISTANCE_WORK = 500_000  # Points times arcs.


@dataclass(frozen=True)
class Piece:
    """One robot's stops, and its cost from the first to the last."""

    stops: list[int]
    cost: float


@dataclass(frozen=True)
class Offer:
    """A way to search a meta-vertex, with a piece for each robot: its reward and cost (equations 5 and 6)."""

    reward: float
    pieces: Sequence[Piece]

    @property
    def cost(self) -> float:
        return max(piece.cost for piece in self.pieces)


@dataclass(frozen=True)
class Menu:
    """The offers of all sites, as columns: `site`, `reward` and `occupancy` by offer, the others by piece."""

    site: Indices
    reward: Floats
    occupancy: Indices
    stops: Sequence[list[int]]
    ends: Indices
    cost: Floats

    @classmethod
    def of_vertices(cls, travel: Travel, vertices: Indices, useful: Mask) -> "Menu":
        reward = travel.problem.reward
        room = MOST_PIECES // sum(range(reward.shape[1] + 1)) or 1
        vertices = vertices[useful[vertices].any(axis=1)]
        if len(vertices) > room:
            vertices = vertices[np.argsort(-reward[vertices].max(axis=1), kind="stable")[:room]]
        site, column = np.nonzero(useful[vertices])
        vertex, occupancy = vertices[site], column + 1
        stops = np.repeat(vertex, occupancy)[:, None]
        cost = np.repeat(travel.surcharge[vertex, column], occupancy)
        return cls(site, reward[vertex, column], occupancy, stops.tolist(), np.hstack([stops, stops]), cost)

    @classmethod
    def of_parts(cls, sites: Sequence[Sequence[Offer]]) -> "Menu":
        sites = _fitting([offers for offers in sites if offers])
        offers = [offer for own in sites for offer in own]
        pieces = [piece for offer in offers for piece in offer.pieces]
        return cls(
            np.repeat(np.arange(len(sites)), np.array([len(own) for own in sites], int)),
            np.array([offer.reward for offer in offers]),
            np.array([len(offer.pieces) for offer in offers], int),
            [piece.stops for piece in pieces],
            np.array([(piece.stops[0], piece.stops[-1]) for piece in pieces], int),
            np.array([piece.cost for piece in pieces]),
        )


def _fitting(sites: list[Sequence[Offer]]) -> list[Sequence[Offer]]:
    """While there are too many pieces, leave out every second offer, and in the end the poorest sites."""
    sites = sorted(sites, key=lambda offers: -max(offer.reward for offer in offers))
    while True:
        pieces = np.cumsum([sum(len(offer.pieces) for offer in offers) for offers in sites])
        room = max(1, int(np.searchsorted(pieces, MOST_PIECES, side="right")))
        if room >= len(sites) or max(map(len, sites)) <= FEWEST_OFFERS:
            return sites[:room]
        sites = [offers[::2] if len(offers) > FEWEST_OFFERS else offers for offers in sites]


class MetaProblem:
    """The offers of a menu on the subgraph of `vertices`, ready for `robots` or any with free starts and ends."""

    def __init__(self, travel: Travel, vertices: Indices, menu: Menu, robots: Sequence[Searcher], seed: int) -> None:
        self._travel, self._menu = travel, menu
        terminals = terminals_of(robots)
        points = np.unique(np.append(menu.ends, np.array(terminals, int)))
        self._point_of: dict[int | None, int] = {None: len(points)}
        self._point_of.update((vertex, int(np.searchsorted(points, vertex))) for vertex in terminals)
        subgraph = travel.paths if len(vertices) == travel.paths.size else travel.paths.within(vertices)
        distances = edge_costs(subgraph, np.searchsorted(vertices, points), travel.symmetric)
        self._selector = Selector(
            travel.with_free_point(distances, points),
            np.searchsorted(points, menu.ends),
            menu.cost,
            np.append(0, np.cumsum(menu.occupancy)),
            menu.site,
            menu.reward,
            travel.symmetric,
            seed,
        )

    def solve(self, robots: Sequence[Searcher], rounds: int, work: int) -> Offer:
        """The best plan found, with a piece for each robot; that of an idle robot has no stops."""
        starts = [self._point_of[robot.start] for robot in robots]
        ends = [self._point_of[robot.end] for robot in robots]
        budgets = [self._travel.spendable(robot) for robot in robots]
        reward, tours = self._selector.solve(starts, ends, budgets, rounds, work)
        return Offer(reward, [Piece(self._stops(tour), cost) for tour, cost in tours])

    def _stops(self, tour: Sequence[int]) -> list[int]:
        stops: list[int] = []
        for visit in tour:
            own = self._menu.stops[visit >> 1]
            stops += own[::-1] if visit & 1 else own
        return stops


def edge_costs(graph: ShortestPaths, points: Indices, symmetric: bool) -> Floats:
    """The cost of a real path between each two points (equation 7): the shortest, or nearly so in a large graph."""
    if len(points) * graph.arc_count <= EXACT_DISTANCE_WORK or 2 * len(points) > graph.size:
        return graph.between(points)
    # Each arc joins the point nearest before it to the point nearest after it. Paths then go from point to point.
    arcs = graph.matrix()
    ahead, source = graph.spread(points)
    back, target = (ahead, source) if symmetric else ShortestPaths.over(arcs.T.tocsr()).spread(points)
    tails, heads = tails_of(arcs), arcs.indices
    costs = ahead[tails] + arcs.data + back[heads]
    real = np.isfinite(costs)
    links = cheapest_arcs(source[tails[real]], target[heads[real]], costs[real], len(points))
    return ShortestPaths.over(links).between(np.arange(len(points)))
