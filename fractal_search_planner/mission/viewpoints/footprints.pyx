"""What one stop sees. The map is sampled so that a row of a footprint fits in one machine word."""

cimport cython
from libc.string cimport memset

from fractal_search_planner.maps.sector cimport Columns, Sector, columns_between_edges
from fractal_search_planner.maps.sight cimport Span
from fractal_search_planner.sensing.shape cimport MOST_ARCS

import math

import numpy as np

MOST_SAMPLES_PER_RANGE = 27  # A word read from any byte holds 57 usable bits.
WIDEST_STRIDE = 8  # Pixels, unless the range is too long for that.
SPIKY = 0.15  # Weights are, if this share of them is lost by taking the lesser of each two neighbours in a row.
HEADING_ERROR = 0.04  # radians, of a robot that holds a look


def margin_for(reach, stride):
    """The samples that a footprint reaches to each side of its own."""
    return int(reach / stride + 0.5 + 0.5 / stride)


class Samples:
    """The weights of square groups of pixels, each judged by its middle pixel. Threads may share them.

    The shortest of the sensors' `reaches` spans about `per_range` of them. An empty `border` runs all round.
    Weights that lie in a few pixels are sampled as finely as can be, since the edge of a view then matters.
    `is_smooth` says that any spikes are only noise.
    """

    def __init__(self, weights, reaches, per_range, is_smooth=False):
        finest = max(math.ceil(max(reaches) / MOST_SAMPLES_PER_RANGE), 1)
        self.is_spiky = not is_smooth and _is_spiky(weights)
        self.stride = finest if self.is_spiky else max(min(round(min(reaches) / per_range), WIDEST_STRIDE), finest)
        self.border = margin_for(max(reaches), self.stride)
        self._add_up(weights)

    def _add_up(self, const double[:, ::1] weights):
        cdef int stride = self.stride, border = self.border, row, column, sample
        cdef int rows = (weights.shape[0] - 1) // stride + 1, columns = (weights.shape[1] - 1) // stride + 1
        self.running_weight = np.zeros((rows + 2 * border, columns + 2 * border + 1))
        cdef double[:, ::1] running = self.running_weight
        cdef double total
        with nogil:
            for row in range(weights.shape[0]):
                total = 0
                for sample in range(columns + border):
                    for column in range(sample * stride, min((sample + 1) * stride, weights.shape[1])):
                        total += weights[row, column]
                    if total:  # Memory that is never written costs nothing.
                        running[row // stride + border, sample + border + 1] += total


cdef bint _is_spiky(const double[:, ::1] weights):
    cdef double total = 0, shared = 0
    cdef int row, column
    with nogil:
        for row in range(weights.shape[0]):
            for column in range(weights.shape[1] - 1):
                if weights[row, column]:
                    total += weights[row, column]
                    shared += min(weights[row, column], weights[row, column + 1])
    return shared < (1 - SPIKY) * total


@cython.final
cdef class Footprints:
    """One thread's footprints of one sensor, at the `points` of a roadmap."""

    def __init__(self, sight, points, samples, Shape shape, turn_per_look):
        self.view, self.points, self.shape, reach = View(sight), points, shape, shape.reach
        self.stride, self.border, self.margin = samples.stride, samples.border, margin_for(reach, samples.stride)
        # Otherwise a robot with one thing to see stops where the middles are just in range, and the rest is not.
        self.reach = reach - self.stride // 2
        if samples.is_spiky:  # Likewise at the sides.
            self.side_margin = min(HEADING_ERROR + 4 * (self.stride // 2) / reach, turn_per_look / 4)
        self.side = 2 * self.margin + 1
        self.corner = points.astype(np.intc) // self.stride
        self.shapes = np.empty((len(points), self.side), np.uint64)
        self.traced = np.zeros(len(points), np.intc)

    cdef int find(self, int node, Fan* fan, uint64_t* room, Footprint* footprint, Fading* fading) except -1 nogil:
        """Fill in the footprint of a fan. Its rows may be written into `room`."""
        cdef int inset = self.border - self.margin, row
        cdef const uint64_t* rows = self.all_round(node)
        footprint[0] = Footprint(rows, self.corner[node, 0] + inset, self.corner[node, 1] + inset, self.side)
        cdef double middle = self.stride // 2 + 0.5
        cdef double x = (self.points[node, 0] - middle) / self.stride - self.corner[node, 0] + self.margin
        cdef double y = (self.points[node, 1] - middle) / self.stride - self.corner[node, 1] + self.margin
        fading[0] = Fading(NULL, x, y, self.stride, fan.repeats)
        if self.shape.fades:
            fading.shape = <PyObject*>self.shape
        cdef Sector[MOST_ARCS] sectors
        cdef Columns columns
        cdef uint64_t between
        cdef int sector
        for sector in range(self.shape.sectors(fan.first, fan.sweep, self.side_margin, sectors)):
            for row in range(self.side):
                columns = columns_between_edges(&sectors[sector], row - y, self.margin + 2)
                between = bits_up_to(x + columns.high) & ~bits_up_to(x + columns.low)
                room[row] = footprint.rows[row] & (~between if sectors[sector].is_reflex else between)
            footprint.rows = room
        return 0

    cdef const uint64_t* all_round(self, int node) except NULL nogil:
        """Traced at first use."""
        if self.traced[node]:
            return &self.shapes[self.traced[node] - 1, 0]
        cdef uint64_t* rows = &self.shapes[self.shape_count, 0]
        cdef int middle = self.stride // 2, left = self.corner[node, 0] - self.margin, first, end
        cdef Span span
        memset(rows, 0, self.side * sizeof(uint64_t))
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


cdef inline uint64_t bits_up_to(double column) noexcept nogil:
    return (<uint64_t>1 << <int>max(column + 1, 0.0)) - 1
