"""Giving each pixel to a stop that sees it."""

cimport cython
from libc.stdint cimport uint64_t
from libc.stdlib cimport free

from fractal_search_planner.core.heap cimport Heap, grow_and_push, pop
from fractal_search_planner.maps.sight cimport Sight, Span, View

import numpy as np

cdef extern from *:
    int count_bits "__builtin_popcountll"(uint64_t bits) nogil


@cython.final
cdef class Claims:
    """`owners` holds the stop of each pixel, as an index into `points`, or -1."""

    cdef readonly object owners
    cdef int[:, ::1] owner
    cdef uint64_t[:, ::1] unowned  # A bit for each pixel, to count 64 at a time.
    cdef const double[:, ::1] points
    cdef View view
    cdef Heap queue

    def __init__(self, Sight sight, const double[:, ::1] points, owners):
        self.owner = self.owners = owners
        self.points, self.view = points, View(sight)

    def __dealloc__(self):
        free(self.queue.entries)

    def give_to_nearest(self, const int[::1] stops, double reach):
        cdef int index, stop, column
        cdef int* owner
        cdef Span span
        with nogil:
            for index in range(stops.shape[0]):
                stop = stops[index]
                self.view.look(self.points[stop, 0], self.points[stop, 1], reach)
                for span in self.view.spans[:self.view.count]:
                    for column in range(span.first, span.end):
                        owner = &self.owner[span.row, column]
                        if owner[0] < 0 or self.gap(stop, column, span.row) < self.gap(owner[0], column, span.row):
                            owner[0] = stop

    def give_the_rest(self, const int[::1] candidates, double reach):
        """Again and again, the candidate that sees most of the unowned pixels takes them."""
        cdef int index, stop, unowned
        bits = np.packbits(self.owners < 0, axis=1, bitorder="little")
        self.unowned = np.ascontiguousarray(np.pad(bits, ((0, 0), (0, -bits.shape[1] % 8)))).view("<u8")
        with nogil:
            for index in range(candidates.shape[0]):
                unowned = self.count_unowned(candidates[index], reach)
                if unowned:
                    grow_and_push(&self.queue, -unowned, candidates[index])
            while self.queue.size:
                stop = pop(&self.queue).item
                unowned = self.count_unowned(stop, reach)
                # Counts only fall, so one that nearly matches the best of the stale ones is nearly the best.
                if self.queue.size == 0 or unowned >= -0.8 * self.queue.entries[0].key:
                    self.take_unowned(stop)
                elif unowned:
                    grow_and_push(&self.queue, -unowned, stop)

    def totals(self, const double[:, ::1] weights):
        """The number of pixels that each point owns, and their weight."""
        cdef double[:, ::1] totals = np.zeros((2, self.points.shape[0]))
        cdef int row, column
        with nogil:
            for row in range(weights.shape[0]):
                for column in range(weights.shape[1]):
                    if self.owner[row, column] >= 0:
                        totals[0, self.owner[row, column]] += 1
                        totals[1, self.owner[row, column]] += weights[row, column]
        return np.asarray(totals)

    cdef inline double gap(self, int stop, int column, int row) noexcept nogil:
        cdef double dx = column + 0.5 - self.points[stop, 0], dy = row + 0.5 - self.points[stop, 1]
        return dx * dx + dy * dy

    cdef int count_unowned(self, int stop, double reach) except -1 nogil:
        cdef int count = 0, word
        cdef uint64_t bits, every = ~<uint64_t>0
        cdef Span span
        self.view.look(self.points[stop, 0], self.points[stop, 1], reach)
        for span in self.view.spans[:self.view.count]:
            for word in range(span.first >> 6, (span.end + 63) >> 6):
                bits = self.unowned[span.row, word]
                bits &= every << max(span.first - 64 * word, 0) & every >> max(64 * word + 64 - span.end, 0)
                if bits:
                    count += count_bits(bits)
        return count

    cdef void take_unowned(self, int stop) noexcept nogil:
        cdef int column
        cdef Span span
        for span in self.view.spans[:self.view.count]:
            for column in range(span.first, span.end):
                if self.owner[span.row, column] < 0:
                    self.owner[span.row, column] = stop
                    self.unowned[span.row, column >> 6] ^= <uint64_t>1 << (column & 63)
