"""What a set of stops sees, with overlaps counted once, quick enough to try a million changes a second.

The map is sampled so that a row of a footprint fits in one machine word. Two bit planes mark the samples that
no stop and that exactly one stop sees, so a change is weighed with a few operations on each row.
"""

cimport cython
from libc.stdlib cimport abs
from libc.string cimport memcpy

from fractal_search_planner.maps.sight cimport Span

import math

import numpy as np

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(uint64_t bits) nogil

SAMPLES_PER_RANGE = 13
MOST_SAMPLES_PER_RANGE = 27  # A word read from any byte holds 57 usable bits.
WIDEST_STRIDE = 8  # Pixels, unless the range is too long for that.


class Samples:
    """The weights of square groups of pixels, each judged by its middle pixel. Threads may share them."""

    def __init__(self, const double[:, ::1] weights, reach):
        wanted = min(round(reach / SAMPLES_PER_RANGE), WIDEST_STRIDE)
        self.stride = max(wanted, math.ceil(reach / MOST_SAMPLES_PER_RANGE), 1)
        # Otherwise a robot with one thing to see stops where the middles are just in range, and the rest is not.
        self.reach = reach - self.stride // 2
        self.margin = int(reach / self.stride + 0.5 + 0.5 / self.stride)
        cdef int stride = self.stride, margin = self.margin, row, column, sample
        cdef int rows = (weights.shape[0] - 1) // stride + 1, columns = (weights.shape[1] - 1) // stride + 1
        self.running_weight = np.zeros((rows + 2 * margin, columns + 2 * margin + 1))
        cdef double[:, ::1] running = self.running_weight
        cdef double total
        with nogil:
            for row in range(weights.shape[0]):
                total = 0
                for sample in range(columns + margin):
                    for column in range(sample * stride, min((sample + 1) * stride, weights.shape[1])):
                        total += weights[row, column]
                    if total:  # Memory that is never written costs nothing.
                        running[row // stride + margin, sample + margin + 1] += total


@cython.final
cdef class Footprints:
    """One thread's count of the looks at each sample. `covered` is the weight that has had any."""

    def __init__(self, sight, points, samples):
        self.view, self.points = View(sight), points
        self.reach, self.stride, self.margin = samples.reach, samples.stride, samples.margin
        self.side = 2 * self.margin + 1
        self.running_weight = samples.running_weight
        self.corner = points.astype(np.intc) // self.stride
        self.shapes = np.zeros((len(points), self.side), np.uint64)
        self.traced = np.zeros(len(points), np.intc)
        rows, columns = samples.running_weight.shape
        self.looks = np.zeros((rows, columns), np.uint16)
        self.unseen = np.full((rows, columns // 8 + 9), 255, np.uint8)
        self.seen_once = np.zeros((rows, columns // 8 + 9), np.uint8)

    def replace(self, dropped, added):
        cdef const int[::1] nodes = np.array([*added, *dropped], np.intc)
        cdef int index, adding = len(added)
        with nogil:
            for index in range(nodes.shape[0]):
                self.swap(-1 if index < adding else nodes[index], nodes[index] if index < adding else -1)

    cdef const uint64_t* shape(self, int node) except NULL nogil:
        """A word for each row of the node's footprint, traced at first use."""
        if self.traced[node]:
            return &self.shapes[self.traced[node] - 1, 0]
        cdef uint64_t* rows = &self.shapes[self.shape_count, 0]
        cdef int middle = self.stride // 2, left = self.corner[node, 0] - self.margin, first, end
        cdef Span span
        self.view.look(self.points[node, 0], self.points[node, 1], self.reach)
        for span in self.view.spans[:self.view.count]:
            if span.row % self.stride == middle:
                first = (span.first - middle + self.stride - 1) // self.stride - left
                end = (span.end - middle + self.stride - 1) // self.stride - left
                rows[span.row // self.stride - self.corner[node, 1] + self.margin] |= (
                    (<uint64_t>1 << end) - (<uint64_t>1 << first)
                )
        self.traced[node] = self.shape_count = self.shape_count + 1
        return rows

    cdef double change(self, int dropped, int added) except? -1e300 nogil:
        """How `covered` would change if one stop were dropped and another added. Either may be -1."""
        cdef double gain = self.weigh(added, -1, &self.unseen[0, 0]) if added >= 0 else 0
        return gain - (self.weigh(dropped, added, &self.seen_once[0, 0]) if dropped >= 0 else 0)

    cdef int swap(self, int dropped, int added) except -1 nogil:
        """Make that change."""
        self.covered += self.change(dropped, added)
        if dropped >= 0:
            self.count(dropped, added, -1)
        if added >= 0:
            self.count(added, dropped, 1)
        return 0

    cdef const uint64_t* outside(self, int node, int other) except NULL nogil:
        """The rows of a node's footprint without the footprint of `other`. They last until the next call."""
        cdef const uint64_t* rows = self.shape(node)
        if other < 0 or abs(self.corner[other, 0] - self.corner[node, 0]) >= self.side:
            return rows
        cdef const uint64_t* other_rows = self.shape(other)
        cdef int right = self.corner[other, 0] - self.corner[node, 0], up = self.corner[other, 1] - self.corner[node, 1]
        cdef int row
        memcpy(self.difference, rows, self.side * sizeof(uint64_t))
        for row in range(max(up, 0), min(self.side + up, self.side)):
            self.difference[row] &= ~(other_rows[row - up] << right if right >= 0 else other_rows[row - up] >> -right)
        return self.difference

    cdef double weigh(self, int node, int other, const unsigned char* plane) except -1e300 nogil:
        """The weight that is set in `plane`, in a node's footprint and outside that of `other`."""
        cdef const uint64_t* rows = self.outside(node, other)
        cdef int x = self.corner[node, 0], y = self.corner[node, 1], row
        cdef uint64_t bits = 0, carried
        cdef const double* running
        cdef double total = 0
        for row in range(self.side):
            memcpy(&bits, plane + (y + row) * self.unseen.shape[1] + (x >> 3), 8)
            bits = bits >> (x & 7) & rows[row]
            running = &self.running_weight[y + row, x]
            while bits:  # Adding the lowest set bit carries to the end of its run.
                carried = bits + (bits & (~bits + 1))
                total += running[lowest_bit(carried)] - running[lowest_bit(bits)]
                bits &= carried
        return total

    cdef int count(self, int node, int other, int step) except -1 nogil:
        """Add `step` to the looks at what a node sees and `other` does not."""
        cdef const uint64_t* rows = self.outside(node, other)
        cdef int x = self.corner[node, 0], y = self.corner[node, 1], row, bit
        cdef uint64_t bits, none, one
        cdef unsigned short* looks
        for row in range(self.side):
            bits, none, one, looks = rows[row], 0, 0, &self.looks[y + row, x]
            while bits:
                bit = lowest_bit(bits)
                looks[bit] += step
                none |= <uint64_t>(looks[bit] == 0) << bit
                one |= <uint64_t>(looks[bit] == 1) << bit
                bits &= bits - 1
            overwrite(&self.unseen[y + row, x >> 3], rows[row] << (x & 7), none << (x & 7))
            overwrite(&self.seen_once[y + row, x >> 3], rows[row] << (x & 7), one << (x & 7))
        return 0


cdef inline void overwrite(unsigned char* place, uint64_t mask, uint64_t bits) noexcept nogil:
    cdef uint64_t word = 0
    memcpy(&word, place, 8)
    word = word & ~mask | bits
    memcpy(place, &word, 8)
