"""Exact line of sight, in pixel coordinates.

Wedges of light sweep away from the eye a row at a time, and are cut by the row's runs of free pixels. A look
therefore costs time for each row, not for each pixel, and no light passes between pixels that share a corner.
"""

cimport cython
from libc.math cimport M_PI, ceil, fabs, floor, sqrt
from libc.stdlib cimport free
from libc.string cimport memmove

from fractal_search_planner.core.memory cimport grown
from fractal_search_planner.maps.sector cimport Columns, columns_between_edges, sector_of

import numpy as np

cdef double HAIR = 1e-9


@cython.final
cdef class Sight:
    """The runs of free pixels in each row of a map. Threads may share it."""

    def __init__(self, is_free):
        self.height, self.width = is_free.shape
        changes = np.flatnonzero(np.diff(is_free, axis=1, prepend=False, append=False))
        rows, columns = np.divmod(changes, self.width + 1)
        self.run_first = columns[0::2].astype(np.intc)
        self.run_end = columns[1::2].astype(np.intc)
        self.row_runs = np.searchsorted(rows[0::2], np.arange(self.height + 1)).astype(np.intc)

    def indices(self, double x, double y, double reach, double heading=0, double field_of_view=2 * M_PI):
        cdef View view = View(self)
        cdef Sector sector = sector_of(heading, field_of_view)
        view.look(x, y, reach)
        if field_of_view < 2 * M_PI:
            view.narrow(&sector)
        return view.indices()

    cdef inline int first_run_past(self, int row, double column) noexcept nogil:
        cdef int low = self.row_runs[row], high = self.row_runs[row + 1], middle
        while low < high:
            middle = (low + high) >> 1
            if self.run_end[middle] > column:
                high = middle
            else:
                low = middle + 1
        return low


@cython.final
cdef class View:
    """One thread's eye. After `look`, `spans[:count]` hold each visible pixel once."""

    def __init__(self, Sight sight):
        self.sight = sight

    def __dealloc__(self):
        free(self.spans)
        free(self.wedges)

    def indices(self):
        cdef Py_ssize_t count = 0
        cdef int column
        cdef Span span
        for span in self.spans[:self.count]:
            count += span.end - span.first
        seen = np.empty(count, np.intp)
        cdef Py_ssize_t[::1] flat = seen
        count = 0
        for span in self.spans[:self.count]:
            for column in range(span.first, span.end):
                flat[count] = <Py_ssize_t>span.row * self.sight.width + column
                count += 1
        return seen

    cdef int look(self, double x, double y, double reach) except -1 nogil:
        self.x, self.y, self.reach, self.count = x, y, reach, 0
        if not (0 <= x < self.sight.width and 0 <= y < self.sight.height):
            return 0
        cdef Row row
        row.index = <int>y
        cdef int run = self.sight.first_run_past(row.index, x)
        if run == self.sight.row_runs[row.index + 1] or self.sight.run_first[run] > x:
            return 0
        self.find_columns(&row)
        self.add_span(&row, self.sight.run_first[run], self.sight.run_end[run])
        self.sweep(run, 1)
        return self.sweep(run, -1)

    cdef int narrow(self, Sector* sector) except -1 nogil:
        """Keep only the pixels whose centres are in it."""
        if self.count == 0:
            return 0
        cdef int index, first, end, all_round = self.count
        cdef Columns columns
        cdef Span span
        for index in range(all_round):
            span = self.spans[index]
            columns = columns_between_edges(sector, span.row + 0.5 - self.y, self.reach + 2)
            first, end = <int>ceil(self.x + columns.low - 0.5), <int>floor(self.x + columns.high + 0.5)
            if sector.is_reflex:
                self.keep(span, span.first, first)
                self.keep(span, max(first, end), span.end)
            else:
                self.keep(span, first, end)
        self.count -= all_round
        memmove(self.spans, self.spans + all_round, self.count * sizeof(Span))
        return 0

    cdef inline int keep(self, Span span, int first, int end) except -1 nogil:
        """Add the part of a span that lies between two columns."""
        if max(first, span.first) < min(end, span.end):
            self.spans = <Span*>grown(self.spans, &self.span_capacity, self.count + 1, sizeof(Span))
            self.spans[self.count] = Span(span.row, max(first, span.first), min(end, span.end))
            self.count += 1
        return 0

    cdef int sweep(self, int eye_run, int step) except -1 nogil:
        cdef int entering, wedge
        cdef Row row
        row.index = <int>self.y + step
        row.far = max(fabs(row.index + (step < 0) - self.y), HAIR)
        row.per_far = 1 / row.far
        self.wedge_count = 0
        self.add_wedge(
            (self.sight.run_first[eye_run] - self.x) * row.per_far, (self.sight.run_end[eye_run] - self.x) * row.per_far
        )
        while self.wedge_count and 0 <= row.index < self.sight.height and row.far + 0.5 <= self.reach + HAIR:
            row.near, row.per_near, row.far, row.per_far = row.far, row.per_far, row.far + 1, 1 / (row.far + 1)
            self.find_columns(&row)
            entering = self.wedge_count
            for wedge in range(entering):
                self.cross_row(self.wedges[wedge], &row)
            self.wedge_count -= entering
            for wedge in range(self.wedge_count):
                self.wedges[wedge] = self.wedges[entering + wedge]
            row.index += step
        return 0

    cdef inline void find_columns(self, Row* row) noexcept nogil:
        cdef double rise = row.index + 0.5 - self.y, squared = self.reach * self.reach - rise * rise
        cdef double half_chord = sqrt(squared) if squared >= 0 else -1
        row.first, row.end = <int>(self.x - half_chord + 0.5 - HAIR), <int>(self.x + half_chord + 0.5 + HAIR)

    cdef inline int cross_row(self, Wedge wedge, Row* row) except -1 nogil:
        """Light what the wedge touches in this row, and add the wedges that come out on its far side."""
        cdef double left, right, low, high
        cdef double last = min(self.x + wedge.high * row.near, row.end + 2)
        cdef int run = self.sight.first_run_past(row.index, max(self.x + wedge.low * row.near, row.first - 2))
        while run < self.sight.row_runs[row.index + 1] and self.sight.run_first[run] < last:
            left, right = self.sight.run_first[run] - self.x, self.sight.run_end[run] - self.x
            low, high = max(wedge.low, left * row.per_near), min(wedge.high, right * row.per_near)
            if high - low > HAIR:
                self.add_span(
                    row,
                    self.x + max(min(low * row.near, low * row.far), left),
                    self.x + min(max(high * row.near, high * row.far), right),
                )
                self.add_wedge(max(low, left * row.per_far), min(high, right * row.per_far))
            run += 1
        return 0

    cdef inline int add_span(self, Row* row, double left, double right) except -1 nogil:
        cdef int first = max(<int>(left + HAIR), row.first), end = min(<int>(right + 1 - HAIR), row.end)
        if first >= end:
            return 0
        if self.count and self.spans[self.count - 1].row == row.index and self.spans[self.count - 1].end >= first:
            self.spans[self.count - 1].end = max(end, self.spans[self.count - 1].end)
            return 0
        self.spans = <Span*>grown(self.spans, &self.span_capacity, self.count + 1, sizeof(Span))
        self.spans[self.count] = Span(row.index, first, end)
        self.count += 1
        return 0

    cdef inline int add_wedge(self, double low, double high) except -1 nogil:
        if high - low > HAIR:
            self.wedges = <Wedge*>grown(self.wedges, &self.wedge_capacity, self.wedge_count + 1, sizeof(Wedge))
            self.wedges[self.wedge_count] = Wedge(low, high)
            self.wedge_count += 1
        return 0
