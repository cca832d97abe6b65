"""The linear program that every plan satisfies: how often the team drives each arc and searches each vertex."""

import numpy as np
from scipy.sparse import csr_matrix

from fractal_search_planner.search.bounds.knapsack import fractional_knapsack
from fractal_search_planner.search.bounds.relaxation import Relaxation
from fractal_search_planner.search.problem import Floats, Indices


class FlowProgram:
    """Maximise the reward, such that flow is balanced, the pooled budget holds, and no set of vertices without a
    start is entered less often than any vertex in it is searched. The rows here hold the last for single vertices.

    The columns are the arcs, then the vertices. Two extra vertices are where free starts and free ends lie.
    """

    def __init__(self, relaxed: Relaxation) -> None:
        passable = np.flatnonzero(relaxed.left_on_arrival >= relaxed.needed_to_finish)
        self.size = len(passable) + 2
        free_start, free_end = self.size - 2, self.size - 1
        number = np.full(len(relaxed.reward), -1)
        number[passable] = np.arange(len(passable))
        starts = [free_start if robot.start is None else number[robot.start] for robot in relaxed.robots]
        ends = [free_end if robot.end is None else number[robot.end] for robot in relaxed.robots]
        self.tail, self.head, lengths = _arcs(relaxed, passable, number, free_start in starts, free_end in ends)
        self.roots = np.isin(np.arange(self.size), starts)

        reward = np.append(relaxed.reward[passable], [0, 0])
        self.reward_unit = float(reward[reward > 0].mean())
        self.gain = np.append(np.zeros(len(lengths)), reward / self.reward_unit)
        # A best walk on an undirected graph needs no arc twice. On a directed one, once between each two stops.
        uses = len(relaxed.robots) + (0 if relaxed.travel.symmetric else np.count_nonzero(reward))
        self.upper = np.append(np.full(len(lengths), float(uses)), reward > 0)

        cost = np.concatenate([lengths, relaxed.surcharge[passable] * (reward[:-2] > 0), [0, 0]])
        cost_unit = cost[cost > 0].mean() if cost.any() else 1.0
        self.cost, self.budget = cost / cost_unit, relaxed.budget / cost_unit
        balance = np.bincount(ends, minlength=self.size) - np.bincount(starts, minlength=self.size)
        self.rows = self._rows(np.flatnonzero((reward > 0) & ~self.roots))
        self.right = np.zeros(self.rows.shape[0])
        self.right[: self.size + 1] = np.append(balance, -min(self.budget, (self.cost * self.upper).sum()))

    def _rows(self, entered: Indices) -> csr_matrix:
        """Flow balance at each vertex, then the budget, then the entries into each of `entered`."""
        arcs, columns = np.arange(len(self.tail)), np.arange(len(self.cost))
        entry_row = np.full(self.size, -1)
        entry_row[entered] = self.size + 1 + np.arange(len(entered))
        entering = arcs[entry_row[self.head] >= 0]
        blocks = [
            (self.head, arcs, np.ones(len(arcs))),
            (self.tail, arcs, -np.ones(len(arcs))),
            (np.full(len(columns), self.size), columns, -self.cost),
            (entry_row[self.head[entering]], entering, np.ones(len(entering))),
            (entry_row[entered], len(arcs) + entered, -np.ones(len(entered))),
        ]
        row, column, entry = (np.concatenate(field) for field in zip(*blocks, strict=True))
        return csr_matrix((entry, (row, column)), shape=(self.size + 1 + len(entered), len(columns)))

    def bound_from(self, rows: csr_matrix, right: Floats, dual: Floats) -> float:
        """The Lagrangian bound, which holds for any prices that are not negative on the inequalities.

        The budget is kept as a constraint, so that the bound has the best price for it.
        """
        prices = dual.copy()
        prices[self.size] = 0
        worth = self.gain + rows.T @ prices
        collected = fractional_knapsack(worth * self.upper, self.cost * self.upper, self.budget)
        return (collected - float((prices * right).sum())) * self.reward_unit


def _arcs(
    relaxed: Relaxation, passable: Indices, number: Indices, free_starts: bool, free_ends: bool
) -> tuple[Indices, Indices, Floats]:
    """The tails, heads and costs of the arcs that some robot can afford to drive."""
    travel, count = relaxed.travel, len(passable)
    tails, heads, costs = travel.tails, travel.arcs.indices, travel.arcs.data
    usable = relaxed.left_on_arrival[tails] >= costs + relaxed.needed_to_finish[heads]
    usable &= (number[tails] >= 0) & (number[heads] >= 0) & (tails != heads)
    groups = [(number[tails[usable]], number[heads[usable]], costs[usable])]
    if free_starts:
        groups.append((np.full(count, count), np.arange(count), travel.toll[passable] / 2))
    if free_ends:
        groups.append((np.arange(count), np.full(count, count + 1), travel.toll[passable] / 2))
    if free_starts and free_ends:  # A robot that stays out of the search.
        groups.append((np.array([count]), np.array([count + 1]), np.zeros(1)))
    tail, head, cost = (np.concatenate(field) for field in zip(*groups, strict=True))
    return tail, head, cost
