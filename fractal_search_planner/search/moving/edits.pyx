"""Random edits to the robots' walks, for the annealer to judge."""

cimport cython
from libc.string cimport memcpy

from fractal_search_planner.core.random_numbers cimport below

import numpy as np

cdef int BRIDGE_TRIES = 6


@cython.final
cdef class Edits:
    """`edited` is a copy of `walks`, but for the periods from `low` up to `high` of the first `count` of `robots`."""

    def __init__(self, Moves moves, walks, periods, seed):
        self.moves, self.periods, self.random.state = moves, periods, seed
        self.walks, self.edited = np.array(walks, np.intc), np.array(walks, np.intc)

    cdef bint propose(self, const double[:, ::1] weights) noexcept nogil:
        """False if the edit leaves no walk. `weights` say where the target is in each period."""
        cdef int robot = below(&self.random, self.walks.shape[0]), kind = below(&self.random, 20)
        cdef int end = min(self.high, self.periods[robot] + 1)
        self.robots[0], self.count = robot, 1
        if end <= self.low:
            return False
        cdef int first = self.low + below(&self.random, end - self.low)
        cdef int* walk = &self.edited[robot, 0]
        if kind < 6:
            end = min(first + 1 + below(&self.random, 1 + below(&self.random, 4)), end)
            return self.bridge(walk, first, end, walk[end])
        if kind < 14:
            return self.shift(robot, first, end)
        if kind < 16:
            self.regrow(walk, first, end, weights)
            return self.moves.allows(walk[end - 1], walk[end])
        if below(&self.random, 2):
            end = first + 1 + below(&self.random, end - first)
        return self.reverse(robot, first, end) if kind < 18 else self.trade(robot, first, end)

    cdef void settle(self, bint is_kept) noexcept nogil:
        cdef int index
        cdef int* walk
        cdef int* edited
        for index in range(self.count):
            walk, edited = &self.walks[self.robots[index], self.low], &self.edited[self.robots[index], self.low]
            memcpy(walk if is_kept else edited, edited if is_kept else walk, (self.high - self.low) * sizeof(int))

    cdef bint shift(self, int robot, int first, int end) noexcept nogil:
        """Walk a stretch a period or two earlier or later, with new steps on either side of it."""
        cdef int* walk = &self.edited[robot, 0]
        cdef int delay = (1 + below(&self.random, 2)) * (2 * below(&self.random, 2) - 1)
        if walk[end] >= 0 or below(&self.random, 2):
            end = first + 1 + below(&self.random, end - first)
        cdef int begins = first + max(delay, 0) + below(&self.random, 2)
        cdef int ends = end + min(delay, 0) - below(&self.random, 2)
        if ends <= begins:
            return False
        memcpy(walk + begins, &self.walks[robot, begins - delay], (ends - begins) * sizeof(int))
        return self.bridge(walk, first, begins, walk[begins]) and self.bridge(walk, ends, end, walk[end])

    cdef bint bridge(self, int* walk, int first, int end, int onward) noexcept nogil:
        """Fill `walk[first:end]` with random steps that lead to `onward`."""
        cdef int _attempt, period
        for _attempt in range(BRIDGE_TRIES if first < end else 1):
            for period in range(first, end):
                walk[period] = self.step(walk, period)
            if self.moves.allows(walk[end - 1], onward):
                return True
        return False

    cdef void regrow(self, int* walk, int first, int end, const double[:, ::1] weights) noexcept nogil:
        """Each step is the likeliest of a few."""
        cdef int period, _draw, rival, draws = 1 + below(&self.random, 4)
        for period in range(first, end):
            walk[period] = self.step(walk, period)
            for _draw in range(draws):
                rival = self.step(walk, period)
                if weights[period, rival] > weights[period, walk[period]]:
                    walk[period] = rival

    cdef bint reverse(self, int robot, int first, int end) noexcept nogil:
        cdef int* walk = &self.edited[robot, 0]
        cdef int period
        for period in range(first, end):
            walk[period] = self.walks[robot, first + end - 1 - period]
            if not self.moves.allows(walk[period - 1], walk[period]):
                return False
        return self.moves.allows(walk[end - 1], walk[end])

    cdef bint trade(self, int robot, int first, int end) noexcept nogil:
        """Two robots take each other's stretch. Between equals that gains nothing, but opens other edits."""
        cdef int other = below(&self.random, self.walks.shape[0]), index
        cdef int* walk
        if other == robot or self.periods[other] < end - 1:
            return False
        self.robots[1], self.count = other, 2
        for index in range(2):
            walk = &self.edited[self.robots[index], 0]
            memcpy(walk + first, &self.walks[self.robots[1 - index], first], (end - first) * sizeof(int))
            if not (self.moves.allows(walk[first - 1], walk[first]) and self.moves.allows(walk[end - 1], walk[end])):
                return False
        return True

    cdef inline int step(self, int* walk, int period) noexcept nogil:
        """A random vertex for this period. After a free start it is mostly near the present one."""
        cdef int tail = walk[period - 1]
        if tail < 0:
            tail = walk[period] if below(&self.random, 4) else below(&self.random, self.moves.size)
        cdef int first = self.moves.first[tail]
        return self.moves.head[first + below(&self.random, self.moves.first[tail + 1] - first)]
