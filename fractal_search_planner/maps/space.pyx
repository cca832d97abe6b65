"""Where a round robot can be, in pixel coordinates.

Each pixel's centre gets a level from its exact distance to the obstacles. Inside the square between four
centres, the distance to any obstacle is least at a corner. A line that stays between centres where the robot
fits is therefore safe along its whole length, not only at samples.
"""

cimport cython
from libc.math cimport ceil, floor
from libc.stdlib cimport abs
from libc.string cimport memset

import numpy as np

cdef double HAIR = 1e-5


@cython.final
cdef class Space:
    """`levels` is 0 where the robot does not fit, and 1 to 3 as it has none, half or all of its margin.

    It fits only where it has the `least` of that margin.
    """

    def __init__(self, passable, double radius, double margin, double least=0):
        self.height, self.width = passable.shape
        self.level = self.levels = np.full(passable.shape, ROOMY, np.uint8)
        # A ring of obstacles stands for everything off the map.
        changes = np.flatnonzero(np.diff(~np.pad(passable, 1), axis=1, prepend=False, append=False))
        cdef Py_ssize_t[::1] rows = changes[0::2] // (self.width + 3) - 1, columns = changes % (self.width + 3) - 1
        cdef const int[::1] half_widths
        cdef int level, run
        for level in range(ROOMY - 1, BLOCKED - 1, -1):
            distance = radius + max(margin * level / (ROOMY - TIGHT), min(least, margin)) - HAIR
            if 2 * distance > min(self.width, self.height):
                self.levels[:] = level
                continue
            half_widths = _half_widths(distance)
            with nogil:
                for run in range(rows.shape[0]):
                    self.lower_around(rows[run], columns[2 * run], columns[2 * run + 1], half_widths, level)

    cdef void lower_around(self, int row, int first, int end, const int[::1] half_widths, int level) noexcept nogil:
        cdef int other, left, right, reach = half_widths.shape[0] - 1
        for other in range(max(row - reach, 0), min(row + reach + 1, self.height)):
            left = max(first - half_widths[abs(other - row)], 0)
            right = min(end + half_widths[abs(other - row)], self.width)
            if left < right:
                memset(&self.level[other, left], level, right - left)

    cdef int room(self, Point start, Point end, int needed) noexcept nogil:
        """The least level along a straight line, or BLOCKED if that is below `needed`."""
        if start.y > end.y:
            start, end = end, start
        start, end = Point(start.x - 0.5, start.y - 0.5), Point(end.x - 0.5, end.y - 0.5)
        if min(start.x, end.x, start.y) < -HAIR / 2:
            return BLOCKED
        if max(start.x, end.x) > self.width - 1 + HAIR / 2 or end.y > self.height - 1 + HAIR / 2:
            return BLOCKED
        cdef int bottom = <int>floor(start.y + HAIR), top = max(<int>ceil(end.y - HAIR), bottom)
        cdef int row, column, above, least = ROOMY
        cdef double enters = start.x, leaves
        cdef double slope = (end.x - start.x) / (end.y - start.y) if top > bottom + 1 else 0
        for row in range(bottom, max(top, bottom + 1)):
            above = min(row + 1, top)
            leaves = end.x if above == top else start.x + slope * (above - start.y)
            for column in range(<int>(min(enters, leaves) + HAIR), <int>(max(enters, leaves) + 1 - HAIR) + 1):
                least = min(least, self.level[row, column], self.level[above, column])
            if least < needed:
                return BLOCKED
            enters = leaves
        return least

    def rooms(self, const double[:, ::1] starts, const double[:, ::1] ends):
        """The least level along each of these lines."""
        cdef unsigned char[::1] levels = np.zeros(starts.shape[0] + 1, np.uint8)
        cdef int line
        with nogil:
            for line in range(starts.shape[0]):
                levels[line] = self.room((<const Point*>&starts[line, 0])[0], (<const Point*>&ends[line, 0])[0], TIGHT)
        return np.asarray(levels)[:starts.shape[0]]

    def fits(self, point):
        return self.room(Point(point[0], point[1]), Point(point[0], point[1]), TIGHT) >= TIGHT


def _half_widths(double distance):
    """For each row up from an obstacle pixel, how many columns aside a centre is nearer to it than `distance`."""
    gaps = (np.arange(int(distance + 0.5) + 1) - 0.5).clip(min=0)
    aside = np.sqrt((max(distance, 0) ** 2 - gaps**2).clip(min=0))
    return (np.ceil(aside + 0.5) - 1).astype(np.intc)
