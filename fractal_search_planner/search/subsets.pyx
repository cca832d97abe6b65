"""The exact solver's two dynamic programs over subsets of vertices."""

cimport cython
from libc.math cimport INFINITY

import numpy as np


def path_costs(const double[:, ::1] distance, const double[::1] from_start):
    """Held and Karp's table: the cheapest path from the start through each subset, by its last vertex."""
    cdef int count = from_start.shape[0], subset, last, before
    costs = np.full((1 << count, count), np.inf)
    cdef double[:, ::1] cost = costs
    cdef double least
    with nogil:
        for subset in range(1, 1 << count):
            for last in range(count):
                if subset >> last & 1:
                    least = from_start[last] if subset == 1 << last else INFINITY
                    for before in range(count):
                        if cost[subset ^ 1 << last, before] + distance[before, last] < least:
                            least = cost[subset ^ 1 << last, before] + distance[before, last]
                    cost[subset, last] = least
    return costs


@cython.final
cdef class TeamTable:
    """The best reward for each state of the search, as robots are added one by one.

    A state has a digit for each vertex, and a move is one more robot searching it. For each vertex, digit and move,
    `jump` is the change of the state's number (0 for no such move), with the move's `surcharge` and `gain`.
    """

    cdef const int[::1] radix
    cdef const int[:, :, ::1] jump
    cdef const double[:, :, ::1] surcharge, gain
    cdef const double[::1] travel
    cdef double[::1] refund, next_reward, next_cost
    cdef int[::1] digit, parent
    cdef int origin
    cdef double budget, cost_so_far
    cdef readonly object reward, cost

    def __init__(self, radix, jump, surcharge, gain):
        self.radix, self.jump, self.surcharge, self.gain = radix, jump, surcharge, gain
        self.digit = np.zeros(len(radix), np.intc)
        # The most that searching the vertices from each one on can lower a cost.
        self.refund = np.append(np.cumsum(-surcharge.min(axis=(1, 2), initial=0)[::-1])[::-1], 0)
        self.reward, self.cost = np.full(np.prod(radix), -np.inf), np.zeros(np.prod(radix))
        self.reward[0] = 0

    def add_robot(self, travel, double budget):
        """`travel` is the robot's cost of visiting each subset. Returns the state that each state came from."""
        cdef const double[::1] reward = self.reward, cost = self.cost
        cdef int state
        self.next_reward, self.next_cost = self.reward, self.cost = self.reward.copy(), self.cost.copy()
        self.parent = parents = np.arange(reward.shape[0], dtype=np.intc)
        self.travel, self.budget = travel, budget
        with nogil:
            for state in range(reward.shape[0]):
                if reward[state] >= 0:
                    self._start_from(state)
                    self.cost_so_far = cost[state]
                    self._extend(0, 0, state, 0, reward[state])
        return parents

    cdef void _start_from(self, int state) noexcept nogil:
        cdef int vertex
        self.origin = state
        for vertex in range(self.radix.shape[0]):
            self.digit[vertex] = state % self.radix[vertex]
            state //= self.radix[vertex]

    cdef void _extend(self, int first, int subset, int state, double paid, double reward) noexcept nogil:
        cdef int vertex, digit, move, larger, following
        cdef double surcharges, gained
        for vertex in range(first, self.radix.shape[0]):
            digit, larger = self.digit[vertex], subset | 1 << vertex
            for move in range(self.jump.shape[2]):
                if self.jump[vertex, digit, move] == 0:
                    break
                surcharges = paid + self.surcharge[vertex, digit, move]
                if self.travel[larger] + surcharges - self.refund[vertex + 1] <= self.budget:
                    following, gained = state + self.jump[vertex, digit, move], reward + self.gain[vertex, digit, move]
                    self._record(following, gained, self.travel[larger] + surcharges)
                    self._extend(vertex + 1, larger, following, surcharges, gained)

    cdef inline void _record(self, int state, double reward, double cost) noexcept nogil:
        """Of two rewards that differ only by rounding, keep the one that costs less."""
        cdef double known = self.next_reward[state]
        if cost > self.budget or reward < known * (1 - 1e-14):
            return
        if reward * (1 - 1e-14) > known or self.cost_so_far + cost < self.next_cost[state]:
            self.next_reward[state], self.next_cost[state] = reward, self.cost_so_far + cost
            self.parent[state] = self.origin
