"""Other robots as moving obstacles: when a place is safe, and when a straight line can be driven."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdlib cimport free
from libc.string cimport memmove

from fractal_search_planner.core.memory cimport grown

import numpy as np


cdef inline Point position(const Motion* motion, double time) noexcept nogil:
    time -= motion.start
    return Point(motion.origin.x + time * motion.velocity.x, motion.origin.y + time * motion.velocity.y)


cdef inline bint is_far(const Motion* motion, Point place) noexcept nogil:
    """A quick test that settles most motions."""
    cdef double seconds = motion.end - motion.start if motion.velocity.x else 0
    return fabs(place.x - motion.origin.x) > motion.gap + fabs(motion.velocity.x) * seconds


cdef Window too_close(const Motion* ours, const Motion* theirs) noexcept nogil:
    """When the two are nearer than their gap. It is empty, ending no later than it starts, if they never are."""
    cdef Window both = Window(max(ours.start, theirs.start), min(ours.end, theirs.end))
    cdef Point here = position(ours, both.start), there = position(theirs, both.start)
    cdef double x = there.x - here.x, y = there.y - here.y
    cdef double dx = theirs.velocity.x - ours.velocity.x, dy = theirs.velocity.y - ours.velocity.y
    cdef double a = dx * dx + dy * dy, b = x * dx + y * dy, c = x * x + y * y - theirs.gap * theirs.gap
    if a < 1e-18:
        return both if c < 0 else Window(0, 0)
    if b * b - a * c <= 0 or theirs.gap <= 0:
        return Window(0, 0)
    c = sqrt(b * b - a * c)
    return Window(both.start + max((-b - c) / a, 0), min(both.start + (-b + c) / a, both.end))


@cython.final
cdef class Obstacles:
    """Each track has a row (start, end, x, y, vx, vy, gap) for each motion, in order of time.

    A robot that has to wait tries again every `step` seconds.
    """

    def __init__(self, tracks, double step):
        self.table = np.vstack([*tracks, np.zeros((1, 7))])  # The spare row gives an empty table an address.
        self.motions = <const Motion*>&self.table[0, 0]
        self.first_motion = np.cumsum([0, *map(len, tracks)], dtype=np.intc)
        self.step = step

    def __dealloc__(self):
        free(self.windows)

    cdef int find_safe_windows(self, Point place) except -1 nogil:
        """Fill `windows` with the times, in order, at which a robot may stand at a place."""
        cdef Motion standing = Motion(0, INFINITY, place, Point(0, 0), 0)
        cdef Window busy
        cdef int index
        self.windows = <Window*>grown(self.windows, &self.window_capacity, 1, sizeof(Window))
        self.windows[0], self.window_count = Window(0, INFINITY), 1
        for index in range(self.table.shape[0] - 1):
            if is_far(&self.motions[index], place):
                continue
            busy = too_close(&standing, &self.motions[index])
            if busy.start < busy.end:
                self.close(busy)
        return 0

    cdef int close(self, Window busy) except -1 nogil:
        cdef int index, kept
        cdef Window safe
        self.windows = <Window*>grown(self.windows, &self.window_capacity, self.window_count + 1, sizeof(Window))
        for index in range(self.window_count - 1, -1, -1):
            safe = self.windows[index]
            if safe.start < busy.end and busy.start < safe.end:
                kept = (safe.start < busy.start) + (busy.end < safe.end)
                memmove(
                    self.windows + index + kept,
                    self.windows + index + 1,
                    (self.window_count - index - 1) * sizeof(Window),
                )
                self.window_count += kept - 1
                if safe.start < busy.start:
                    self.windows[index] = Window(safe.start, busy.start)
                if busy.end < safe.end:
                    self.windows[index + kept - 1] = Window(busy.end, safe.end)
        return 0

    cdef double first_departure(self, const Motion* moves, int count, Window allowed) noexcept nogil:
        """The first allowed time from which these moves, timed from 0, meet no one. Else infinity."""
        cdef double time = allowed.start
        cdef const Motion* blocker
        cdef Motion move
        cdef int index = 0
        while time <= allowed.end and time < INFINITY:
            if index == count:
                return time
            move = moves[index]
            blocker = self.first_in_the_way(Motion(time + move.start, time + move.end, move.origin, move.velocity, 0))
            index += 1
            if blocker != NULL:
                time, index = time + self.step, 0
                if blocker.velocity.x == 0 and blocker.velocity.y == 0:
                    time = max(time, blocker.end - move.end)
        return INFINITY

    cdef const Motion* first_in_the_way(self, Motion ours) noexcept nogil:
        cdef int track, low, high, middle
        cdef Window busy
        for track in range(self.first_motion.shape[0] - 1):
            low, high = self.first_motion[track], self.first_motion[track + 1]
            while low < high:
                middle = (low + high) >> 1
                if self.motions[middle].end > ours.start:
                    high = middle
                else:
                    low = middle + 1
            while low < self.first_motion[track + 1] and self.motions[low].start < ours.end:
                busy = too_close(&ours, &self.motions[low])
                if busy.start < busy.end:
                    return &self.motions[low]
                low += 1
        return NULL
