"""Branch and bound, one look at a time.

The bound is the expected number of finds on each robot's best walk, less those that its own last look would have made
already: the DMEAN of Lau, Huang and Dissanayake (2008).
"""

cimport cython
from libc.string cimport memcpy

from fractal_search_planner.core.deadline cimport Deadline
from fractal_search_planner.search.moving.moves cimport Moves

import numpy as np

cdef double SAME_REWARD = 1 + 1e-12


@cython.final
cdef class BranchAndBound:
    """Starts from `walks`, which find the `reward`. A depth counts the looks so far, period by period."""

    cdef readonly object best_walks
    cdef Moves moves
    cdef Deadline deadline
    cdef int robots, horizon
    cdef double most
    cdef const int[::1] periods
    cdef const double[::1] detection
    cdef int[:, ::1] walks, best
    cdef double[:, ::1] left, bounds  # for each depth: the weight not yet found, and the bound if it looks at a vertex
    cdef double[:, ::1] ahead, to_go  # for each period: the weight with no more looks, and the most after a look there

    def __init__(self, problem, walks, double reward):
        self.moves, self.horizon, self.robots, self.most = problem.moves, problem.horizon, len(walks), reward
        self.periods, self.detection, self.walks = problem.periods, problem.detection, problem.no_walks()
        self.best = self.best_walks = np.array(walks, np.intc)
        self.left, self.bounds = np.zeros((2, self.robots * self.horizon + 1, problem.size))
        self.ahead, self.to_go = np.zeros((2, self.horizon + 2, problem.size))
        np.asarray(self.left)[0] = problem.prior

    def run(self, Deadline deadline):
        """True if `best_walks` are then proven to be the best."""
        cdef bint is_proven
        self.deadline = deadline
        with nogil:
            is_proven = self.branch(0, 0)
        return is_proven

    cdef bint branch(self, int depth, double found) noexcept nogil:
        cdef int period = depth // self.robots + 1, robot = depth % self.robots, vertex, choice
        if period > self.horizon:
            if found > self.most:
                self.most = found
                memcpy(&self.best[0, 0], &self.walks[0, 0], self.robots * self.best.shape[1] * sizeof(int))
            return True
        if self.deadline.passed():
            return False
        if period > self.periods[robot]:
            return self.branch(depth + 1, found + self.take_look(depth, -1))
        cdef double* bounds = &self.bounds[depth, 0]
        self.find_bounds(depth, found)
        while True:
            choice = 0
            for vertex in range(self.moves.size):
                choice = vertex if bounds[vertex] > bounds[choice] else choice
            if bounds[choice] <= self.most * SAME_REWARD:
                return True
            bounds[choice], self.walks[robot, period] = 0, choice
            if not self.branch(depth + 1, found + self.take_look(depth, choice)):
                return False

    cdef double take_look(self, int depth, int vertex) noexcept nogil:
        """Fill in the next depth's weights, and return what the look finds. There is none at -1."""
        cdef double* left = &self.ahead[0, 0]
        cdef double found = 0
        memcpy(left, &self.left[depth, 0], self.moves.size * sizeof(double))
        if vertex >= 0:
            found = left[vertex] * self.detection[depth % self.robots]
            left[vertex] -= found
        if (depth + 1) % self.robots:
            memcpy(&self.left[depth + 1, 0], left, self.moves.size * sizeof(double))
        else:
            self.moves.forward(left, &self.left[depth + 1, 0])
        return found

    cdef void find_bounds(self, int depth, double found) noexcept nogil:
        cdef int period = depth // self.robots + 1, mover = depth % self.robots, later, robot, vertex, tabled = -1
        cdef double* bounds = &self.bounds[depth, 0]
        memcpy(&self.ahead[period, 0], &self.left[depth, 0], self.moves.size * sizeof(double))
        for later in range(period, self.horizon):
            self.moves.forward(&self.ahead[later, 0], &self.ahead[later + 1, 0])
        for robot in range(self.robots):
            later = period + (robot < mover)  # its next period
            if later > self.periods[robot]:
                continue
            if tabled < 0 or not self.are_alike(robot, tabled):
                self.tabulate(robot, period)
                tabled = robot
            if robot != mover:
                found += self.most_from(robot, later)
                continue
            for vertex in range(self.moves.size):
                bounds[vertex] = self.total_at(robot, period, vertex)
        for vertex in range(self.moves.size):
            bounds[vertex] = (bounds[vertex] + found) * self.may_go(mover, period, vertex)

    cdef bint may_go(self, int robot, int period, int vertex) noexcept nogil:
        """Two robots that are alike and at one vertex could swap the rest of their walks, so one order is enough."""
        cdef int here = self.walks[robot, period - 1]
        if robot and self.are_alike(robot, robot - 1) and self.walks[robot - 1, period - 1] == here:
            if vertex < self.walks[robot - 1, period]:
                return False
        return self.moves.allows(here, vertex)

    cdef inline bint are_alike(self, int one, int other) noexcept nogil:
        return self.periods[one] == self.periods[other] and self.detection[one] == self.detection[other]

    cdef inline double total_at(self, int robot, int period, int vertex) noexcept nogil:
        return self.detection[robot] * self.ahead[period, vertex] + self.to_go[period, vertex]

    cdef double most_from(self, int robot, int period) noexcept nogil:
        cdef int here = self.walks[robot, period - 1], index
        cdef double most = 0
        if here < 0:
            for index in range(self.moves.size):
                most = max(most, self.total_at(robot, period, index))
            return most
        for index in range(self.moves.first[here], self.moves.first[here + 1]):
            most = max(most, self.total_at(robot, period, self.moves.head[index]))
        return most

    cdef void tabulate(self, int robot, int first_period) noexcept nogil:
        cdef int period, vertex, arc
        cdef double most, twice
        for vertex in range(self.moves.size):
            self.to_go[self.periods[robot], vertex] = 0
        for period in range(self.periods[robot] - 1, first_period - 1, -1):
            for vertex in range(self.moves.size):
                most, twice = 0, self.detection[robot] * self.detection[robot] * self.ahead[period, vertex]
                for arc in range(self.moves.first[vertex], self.moves.first[vertex + 1]):
                    most = max(
                        most, self.total_at(robot, period + 1, self.moves.head[arc]) - twice * self.moves.chance[arc]
                    )
                self.to_go[period, vertex] = most
