"""A solution of a meta-problem: the plan taken at each site, and each robot's tour of visits to their subpaths."""

cimport cython
from libc.string cimport memcpy, memmove

import numpy as np

_TOUR = np.dtype("i4,i4,f8,i8,i8")


@cython.final
cdef class Choice:
    def __init__(self, int robots, int sites):
        self.tours = np.zeros(robots, _TOUR)
        self.visits = np.empty((robots, sites), np.intc)
        self.taken = np.empty(sites, np.intc)

    cdef void copy(self, Choice other, int robots, int sites) noexcept nogil:
        cdef int robot
        for robot in range(robots):
            self.tours[robot] = other.tours[robot]
            memcpy(&self.visits[robot, 0], &other.visits[robot, 0], other.tours[robot].length * sizeof(int))
        memcpy(&self.taken[0], &other.taken[0], sites * sizeof(int))
        self.reward, self.cost = other.reward, other.cost

    cdef bint beats(self, Choice other) noexcept nogil:
        return self.reward > other.reward or (self.reward == other.reward and self.cost < other.cost)

    cdef void insert(self, int robot, int position, int visit) noexcept nogil:
        cdef int* slot = &self.visits[robot, position]
        memmove(slot + 1, slot, (self.tours[robot].length - position) * sizeof(int))
        slot[0] = visit
        self.tours[robot].length += 1

    cdef void reverse(self, int robot, int first, int end) noexcept nogil:
        cdef int* visits = &self.visits[robot, 0]
        while first < end:
            end -= 1
            visits[first], visits[end] = visits[end] ^ 1, visits[first] ^ 1
            first += 1
