"""A plan of the selector: the offers taken, and each robot's tour of visits.

A visit is a piece with a direction: 2 * piece, plus 1 if it is walked backwards.
"""

cimport cython
from libc.string cimport memcpy, memmove

import numpy as np


@cython.final
cdef class Choice:
    def __init__(self, int robots, int sites):
        self.tours = np.zeros(robots, "i4,i4,f8,i8,i8")
        self.visits = np.empty((robots, sites), np.intc)
        self.taken = np.full(sites, -1, np.intc)

    cdef void copy(self, Choice other) noexcept nogil:
        cdef int robot
        for robot in range(self.tours.shape[0]):
            self.tours[robot] = other.tours[robot]
            memcpy(&self.visits[robot, 0], &other.visits[robot, 0], other.tours[robot].length * sizeof(int))
        memcpy(&self.taken[0], &other.taken[0], self.taken.shape[0] * sizeof(int))
        self.reward, self.cost = other.reward, other.cost

    cdef void add_up(self, const double* offer_reward) noexcept nogil:
        cdef int site, robot
        self.reward = self.cost = 0
        for site in range(self.taken.shape[0]):
            self.reward += offer_reward[self.taken[site]] if self.taken[site] >= 0 else 0
        for robot in range(self.tours.shape[0]):
            self.cost += self.tours[robot].cost

    cdef bint beats(self, Choice other) noexcept nogil:
        return self.reward > other.reward or (self.reward == other.reward and self.cost < other.cost)

    cdef void insert(self, int robot, int position, int visit) noexcept nogil:
        cdef int* slot = &self.visits[robot, position]
        memmove(slot + 1, slot, (self.tours[robot].length - position) * sizeof(int))
        slot[0] = visit
        self.tours[robot].length += 1

    cdef bint drop_untaken(self, int robot, const int* piece_site) noexcept nogil:
        """Whether the tour had a visit to a site that is no longer taken."""
        cdef int* visits = &self.visits[robot, 0]
        cdef int i, kept = 0, length = self.tours[robot].length
        for i in range(length):
            visits[kept] = visits[i]
            kept += self.taken[piece_site[visits[i] >> 1]] >= 0
        self.tours[robot].length = kept
        return kept < length
