"""The linear program that every plan satisfies: how often the team drives each arc and searches each vertex.

- Flow is balanced, from the starts to the ends, within the sum of the budgets.
- A set of vertices without a start is entered at least as often as any vertex in it is searched.
- The budget itself is a second flow. It sets out from each start, shrinks by what is spent, and on each arc is at
  most what a robot there can have left. So no robot spends another's budget.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix, vstack

from fractal_search_planner.search.bounds.knapsack import fractional_knapsack
from fractal_search_planner.search.bounds.relaxation import Relaxation
from fractal_search_planner.search.problem import Floats, Indices

FUEL_UNIT = 0.1  # As a share of the largest budget. It changes how fast the program converges, not its value.


class FlowNetwork:
    """The arcs and vertices that some robot can afford, and two more vertices where free starts and free ends lie."""

    def __init__(self, relaxed: Relaxation) -> None:
        travel, robots = relaxed.travel, relaxed.robots
        passable = np.flatnonzero(relaxed.left_on_arrival >= relaxed.needed_to_finish)
        self.size = len(passable) + 2
        free_start, free_end = self.size - 2, self.size - 1
        number = np.full(len(relaxed.reward), -1)
        number[passable] = np.arange(len(passable))
        self.starts = np.array([free_start if robot.start is None else number[robot.start] for robot in robots])
        self.ends = np.array([free_end if robot.end is None else number[robot.end] for robot in robots])
        self.budgets = np.array([travel.spendable(robot) for robot in robots])
        self.reward = np.append(relaxed.reward[passable], [0, 0])
        self.searchers = np.append(relaxed.searchers[passable], [1, 1])
        self.surcharge = np.append(relaxed.surcharge[passable], [0, 0]) * (self.reward > 0)
        self.most_left = np.append(relaxed.left_on_arrival[passable], [self.budgets.max(), 0])
        self.least_needed = np.append(relaxed.needed_to_finish[passable], [0, 0])
        # A best walk on an undirected graph needs no arc twice. On a directed one, once between each two stops.
        self.most_uses = len(robots) + (0 if travel.symmetric else np.ceil(self.searchers[self.reward > 0]).sum())

        groups = [(number[travel.tails], number[travel.arcs.indices], travel.arcs.data)]
        inner, half_tolls = np.arange(len(passable)), travel.toll[passable] / 2
        if free_start in self.starts:
            groups.append((np.full(len(inner), free_start), inner, half_tolls))
        if free_end in self.ends:
            groups.append((inner, np.full(len(inner), free_end), half_tolls))
        if len(groups) == 3:  # A robot that stays out of the search.
            groups.append((np.array([free_start]), np.array([free_end]), np.zeros(1)))
        tail, head, length = (np.concatenate(field) for field in zip(*groups, strict=True))
        spare = self.most_left[tail] - length - self.least_needed[head]
        usable = (tail >= 0) & (head >= 0) & (tail != head) & (spare >= 0)
        self.tail, self.head, self.length, self.spare = tail[usable], head[usable], length[usable], spare[usable]

    def at_vertices(self, places: Indices, amounts: Floats | None = None) -> Floats:
        return np.bincount(places, amounts, self.size).astype(float)


@dataclass(frozen=True, eq=False)
class FlowProgram:
    """Maximise gain . x, with 0 <= x <= upper and rows . x >= right. The columns are the arcs, then the vertices.

    The first rows, equations, balance the flow. The next keeps `cost` within the pooled budget. Then each vertex
    without a start is entered as often as it is searched; cuts will say the same of sets of vertices.
    """

    network: FlowNetwork
    gain: Floats
    upper: Floats
    cost: Floats
    budget: float
    rows: csr_matrix
    right: Floats
    reward_unit: float

    @classmethod
    def over(cls, network: FlowNetwork) -> "FlowProgram":
        size, arcs, rewarding = network.size, np.arange(len(network.tail)), network.reward > 0
        cost = np.append(network.length, network.surcharge)
        reward_unit, cost_unit = network.reward[rewarding].mean(), cost[cost > 0].mean() if cost.any() else 1.0
        gain = np.append(np.zeros(len(arcs)), network.reward / network.searchers / reward_unit)
        upper = np.append(np.full(len(arcs), float(network.most_uses)), network.searchers * rewarding)
        budget = min(network.budgets.sum(), (cost * upper).sum()) / cost_unit

        must_enter = rewarding & (network.at_vertices(network.starts) == 0)
        entry_row, entering, entered = (
            size + must_enter.cumsum(),
            arcs[must_enter[network.head]],
            np.flatnonzero(must_enter),
        )
        rows = _matrix(
            (size + 1 + len(entered), len(cost)),
            (network.head, arcs, 1),
            (network.tail, arcs, -1),
            (size, np.arange(len(cost)), -cost / cost_unit),
            (entry_row[network.head[entering]], entering, 1),
            (entry_row[entered], len(arcs) + entered, -1),
        )
        balance = network.at_vertices(network.ends) - network.at_vertices(network.starts)
        right = np.concatenate([balance, [-budget], np.zeros(len(entered))])
        return cls(network, gain, upper, cost / cost_unit, budget, rows, right, reward_unit)

    def with_fuel(self) -> "FlowProgram":
        """More columns and rows, at the ends, so that one robot cannot spend another's budget.

        Each arc gains a column: the budget that robots carry over it beyond what they need to finish. It sets out
        from the starts, shrinks by what is spent, and is at most what a robot on that arc can have to spare.
        """
        network, arcs = self.network, np.arange(len(self.network.tail))
        size, needed, unit = network.size, network.least_needed, FUEL_UNIT * network.budgets.max()
        fuel, vertices = len(self.gain) + arcs, np.arange(size)
        detour = network.length + needed[network.head] - needed[network.tail]
        added = _matrix(
            (size + len(arcs), len(self.gain) + len(arcs)),
            (network.head, fuel, 1),
            (network.tail, fuel, -1),
            (network.tail, arcs, -detour / unit),
            (vertices, len(arcs) + vertices, -network.surcharge / unit),
            (size + arcs, arcs, network.spare / unit),
            (size + arcs, fuel, -1),
        )
        setting_out = network.at_vertices(network.starts, network.budgets - needed[network.starts])
        zeros = np.zeros(len(arcs))
        return replace(
            self,
            gain=np.append(self.gain, zeros),
            upper=np.append(self.upper, network.most_uses * network.spare / unit),
            cost=np.append(self.cost, zeros),
            rows=vstack([widened(self.rows, added.shape[1]), added], format="csr"),
            right=np.concatenate([self.right, -setting_out / unit, zeros]),
        )

    def bound_from(self, rows: csr_matrix, right: Floats, dual: Floats) -> float:
        """The Lagrangian bound, which holds for any prices that are not negative on the inequalities.

        The pooled budget is kept as a constraint, so that the bound has the best price for it.
        """
        prices = dual.copy()
        prices[self.network.size] = 0
        worth = self.gain + rows.T @ prices
        collected = fractional_knapsack(worth * self.upper, self.cost * self.upper, self.budget)
        return float((collected - (prices * right).sum()) * self.reward_unit)


def widened(rows: csr_matrix, columns: int) -> csr_matrix:
    return csr_matrix((rows.data, rows.indices, rows.indptr), shape=(rows.shape[0], columns))


def _matrix(shape: tuple[int, int], *blocks: Sequence[Indices | Floats | float]) -> csr_matrix:
    """Each block is rows, columns and entries, which are broadcast together."""
    row, column, entry = map(np.concatenate, zip(*(np.broadcast_arrays(*block) for block in blocks), strict=True))
    return csr_matrix((entry, (row, column)), shape=shape, dtype=float)
