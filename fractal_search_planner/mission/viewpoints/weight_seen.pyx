"""The objective for sensors that never miss, when time does not count: a million changes are weighed in a second.

Two bit planes mark the samples that no stop and that exactly one stop sees, so a change takes a few operations on
each row.
"""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from fractal_search_planner.mission.viewpoints.footprints cimport Footprint, lowest_bit, rows_outside
from fractal_search_planner.mission.viewpoints.objective cimport Objective, Cover

import numpy as np


@cython.final
cdef class WeightSeen(Objective):
    cdef double seen
    cdef unsigned short[:, ::1] looks
    cdef unsigned char[:, ::1] unseen, seen_once

    def __init__(self, samples):
        Objective.__init__(self, samples)
        rows, columns = samples.running_weight.shape
        self.looks = np.zeros((rows, columns), np.uint16)
        self.unseen = np.full((rows, columns // 8 + 9), 255, np.uint8)
        self.seen_once = np.zeros((rows, columns // 8 + 9), np.uint8)

    def worth(self):
        return self.seen

    cdef double change(self, Cover* dropped, Cover* added) noexcept nogil:
        return self.net_gain(dropped, added)

    cdef inline double net_gain(self, Cover* dropped, Cover* added) noexcept nogil:
        """Apart from `change`, since Cython 0.29 writes bad C for a call to an override in a final class."""
        cdef double gain = self.weigh(&added.footprint, added.footprint.rows, &self.unseen[0, 0])
        cdef const uint64_t* lost = rows_outside(&dropped.footprint, &added.footprint, self.room)
        return gain - self.weigh(&dropped.footprint, lost, &self.seen_once[0, 0])

    cdef int swap(self, Cover* dropped, Cover* added) except -1 nogil:
        self.seen += self.net_gain(dropped, added)
        self.count(&dropped.footprint, rows_outside(&dropped.footprint, &added.footprint, self.room), -1)
        self.count(&added.footprint, rows_outside(&added.footprint, &dropped.footprint, self.room), 1)
        return 0

    cdef double weigh(self, Footprint* place, const uint64_t* rows, const unsigned char* plane) noexcept nogil:
        """The weight that is set both in `rows` and in `plane`."""
        cdef int x = place.x, y = place.y, row
        cdef uint64_t bits = 0, carried
        cdef const double* running
        cdef double total = 0
        for row in range(place.side):
            memcpy(&bits, plane + (y + row) * self.unseen.shape[1] + (x >> 3), 8)
            bits = bits >> (x & 7) & rows[row]
            running = &self.running_weight[y + row, x]
            while bits:  # Adding the lowest set bit carries to the end of its run.
                carried = bits + (bits & (~bits + 1))
                total += running[lowest_bit(carried)] - running[lowest_bit(bits)]
                bits &= carried
        return total

    cdef void count(self, Footprint* place, const uint64_t* rows, int step) noexcept nogil:
        """Add `step` to the looks at the samples in `rows`."""
        cdef int x = place.x, y = place.y, row, bit
        cdef uint64_t bits, none, one
        cdef unsigned short* looks
        for row in range(place.side):
            bits, none, one, looks = rows[row], 0, 0, &self.looks[y + row, x]
            while bits:
                bit = lowest_bit(bits)
                looks[bit] += step
                none |= <uint64_t>(looks[bit] == 0) << bit
                one |= <uint64_t>(looks[bit] == 1) << bit
                bits &= bits - 1
            overwrite(&self.unseen[y + row, x >> 3], rows[row] << (x & 7), none << (x & 7))
            overwrite(&self.seen_once[y + row, x >> 3], rows[row] << (x & 7), one << (x & 7))


cdef inline void overwrite(unsigned char* place, uint64_t mask, uint64_t bits) noexcept nogil:
    cdef uint64_t word = 0
    memcpy(&word, place, 8)
    word = word & ~mask | bits
    memcpy(place, &word, 8)
