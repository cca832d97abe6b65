"""The optimum of equation 4, for small problems."""

import math
import threading
from collections.abc import Sequence

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.search.problem import Floats, Indices, Mask, Searcher, terminals_of
from fractal_search_planner.search.subsets import TeamTable, path_costs
from fractal_search_planner.search.travel import Travel

MOST_VERTICES = 18
MOST_ROBOTS = 32
INSTANT_SIZE = 11  # Up to this size, the optimum takes a few milliseconds.

# A vertex's digit is one of these, or a higher one for a joint search that still lacks robots.
UNTOUCHED, SEARCHED = 0, 1


def exact_size(useful: Mask) -> float:
    """Each robot takes up to 3 ** size steps. A vertex counts 1, or more if searching it jointly can pay."""
    rows = useful[useful.any(axis=1)]
    ways = 2 + rows.sum(axis=1) + 2 * (rows * np.arange(rows.shape[1])).sum(axis=1)
    return round(float(np.log(ways).sum() / math.log(3)), 6)


def is_instant(useful: Mask, robots: int) -> bool:
    return robots <= MOST_ROBOTS and exact_size(useful) <= INSTANT_SIZE


def refuse_if_large(useful: Mask, robots: int) -> None:
    size, count = exact_size(useful), int(useful.any(axis=1).sum())
    if size > MOST_VERTICES or robots > MOST_ROBOTS:
        weight = f" (which count as {size:,.1f} with their occupancies)" if size > count else ""
        raise InputError(
            f"too large for the exact method, which takes up to {MOST_VERTICES} vertices with a reward within reach "
            f"and {MOST_ROBOTS} robots: this has {count:,}{weight} and {robots}; use the refined method"
        )


def optimal_stops(travel: Travel, useful: Mask, cancel: threading.Event | None = None) -> list[list[int]]:
    """Each robot's stops in a best plan. After `cancel`, the robots not yet placed stay idle."""
    robots, vertices = travel.problem.robots, np.flatnonzero(useful.any(axis=1))
    stops: list[list[int]] = [[] for _ in robots]
    if len(vertices) == 0:
        return stops
    tours = _Tours(travel, vertices)
    radix, table = _team_table(travel, useful, vertices)
    all_searched = np.ravel_multi_index((SEARCHED,) * len(radix), tuple(radix), order="F")
    everything = (travel.problem.reward * useful).max(axis=1).sum() * (1 - 1e-14)
    parents = []
    for robot in robots:
        parents.append(table.add_robot(tours.cost_by_subset(robot), travel.spendable(robot)))
        if table.reward[all_searched] >= everything or (cancel is not None and cancel.is_set()):
            break
    digits = np.array(np.unravel_index(np.arange(len(table.reward)), tuple(radix), order="F"), np.int16).T
    state = int(np.argmax(np.where((digits <= SEARCHED).all(axis=1), table.reward, -np.inf)))
    for index in reversed(range(len(parents))):
        earlier = parents[index][state]
        order = tours.best_order(robots[index], np.flatnonzero(digits[state] != digits[earlier]))
        stops[index], state = vertices[order].tolist(), earlier
    return stops


def _team_table(travel: Travel, useful: Mask, vertices: Indices) -> tuple[Indices, TeamTable]:
    moves = [_moves((np.flatnonzero(useful[vertex]) + 1).tolist()) for vertex in vertices]
    radix = np.array([len(by_digit) for by_digit in moves], np.intc)
    shape = (len(vertices), radix.max(), useful.shape[1])
    jump, surcharge, gain = np.zeros(shape, np.intc), np.zeros(shape), np.zeros(shape)
    for index, vertex in enumerate(vertices):
        for digit, own in enumerate(moves[index]):
            for move, (following, occupancy) in enumerate(own):
                jump[index, digit, move] = (following - digit) * radix[:index].prod()
                surcharge[index, digit, move] = travel.surcharge[vertex, occupancy - 1]
                gain[index, digit, move] = travel.problem.reward[vertex, occupancy - 1] * (following == SEARCHED)
    return radix, TeamTable(radix, jump, surcharge, gain)


def _moves(occupancies: Sequence[int]) -> list[list[tuple[int, int]]]:
    """For each digit, the digits that one more searcher leads to, each with the occupancy that it aims at."""
    moves: list[list[tuple[int, int]]] = [[], []]
    for occupancy in occupancies:
        digit = UNTOUCHED
        for _ in range(occupancy - 1):
            moves[digit].append((len(moves), occupancy))
            digit = len(moves)
            moves.append([])
        moves[digit].append((SEARCHED, occupancy))
    return moves


class _Tours:
    """One robot's cheapest tours through subsets of `vertices`."""

    def __init__(self, travel: Travel, vertices: Indices) -> None:
        robots = travel.problem.robots
        points = list(dict.fromkeys([*vertices.tolist(), *terminals_of(robots)]))
        refund = -travel.surcharge[vertices].min(axis=1, initial=0).sum()  # A joint search can cost less than a visit.
        distances = travel.paths.between(points, max(travel.spendable(robot) for robot in robots) + refund)
        self._distance = travel.with_free_point(distances, np.array(points))
        self._point_of = {vertex: index for index, vertex in enumerate([*points, None])}
        self._count = len(vertices)

    def cost_by_subset(self, robot: Searcher) -> Floats:
        members = np.arange(self._count)
        costs = self._paths(robot, members)
        costs += self._distance[members, self._point_of[robot.end]]
        return costs.min(axis=1)

    def best_order(self, robot: Searcher, members: Indices) -> list[int]:
        paths = self._paths(robot, members)
        subset, following = len(paths) - 1, self._point_of[robot.end]
        order: list[int] = []
        while subset:
            last = int(np.argmin(paths[subset] + self._distance[members, following]))
            subset, following = subset ^ 1 << last, int(members[last])
            order.insert(0, following)
        return order

    def _paths(self, robot: Searcher, members: Indices) -> Floats:
        among = np.ascontiguousarray(self._distance[np.ix_(members, members)])
        return path_costs(among, self._distance[self._point_of[robot.start], members])
