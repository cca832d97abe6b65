"""The costs of meta-edges (equation 7). A row is found when first needed, since most points are never on a tour."""

cimport cython
from libc.string cimport memset

import numpy as np


@cython.final
cdef class Distances:
    """One thread's distances between the points of one part at a time. One point more is a free start or end."""

    def __init__(self, ShortestPaths paths, problems, int most_points):
        self.paths, self.parts, self.toll, self.reach = paths.copy(), problems.parts, problems.toll, problems.reach
        self.paths.part = &self.parts[0]
        self.table, self.known = np.empty((most_points + 1) ** 2), np.empty(most_points + 1, np.uint8)

    cdef void begin(self, const int* points, int count) noexcept nogil:
        self.points, self.count = points, count
        memset(&self.known[0], False, count + 1)

    cdef void fill(self, int point) noexcept nogil:
        cdef double* row = &self.table[point * (self.count + 1)]
        cdef int other
        self.known[point] = True
        if point < self.count:
            self.paths.fill_row(self.points[point], self.points, self.count, row, self.reach)
            row[self.count] = self.toll[self.points[point]] / 2
        else:
            for other in range(self.count):
                row[other] = self.toll[self.points[other]] / 2
            row[self.count] = 0
