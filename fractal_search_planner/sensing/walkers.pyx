"""Samples of a walking target, in pixels. Each has its own random numbers, so its way is the same whoever asks."""

cimport cython
from libc.math cimport INFINITY, M_PI, atan2, cos, fabs, log, sin
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free

from fractal_search_planner.core.random_numbers cimport random_bits, uniform

import numpy as np

cdef double STOPS_SHORT = 0.25  # of a wall
cdef double SHORTEST_STRETCH = 0.5  # A turn at a wall takes the time for this, so that a corner holds nothing up.


@cython.final
cdef class Walkers:
    """`rows` are a free place and a heading for each. Times must not fall from one call to the next."""

    def __init__(self, free_pixels, const double[:, ::1] rows, double speed, double turn_time, uint64_t seed):
        self.free, self.speed, self.turn_time, self.count = free_pixels, speed, turn_time, rows.shape[0]
        self.walkers = <Walker*>calloc(self.count + 1, sizeof(Walker))
        if self.walkers == NULL:
            raise MemoryError
        cdef Random seeds = Random(seed)
        cdef int index
        with nogil:
            for index in range(self.count):
                self.walkers[index].start = Place(rows[index, 0], rows[index, 1])
                self.walkers[index].random.state = random_bits(&seeds) << 32
                self.walkers[index].random.state |= random_bits(&seeds)
                self.set_off(&self.walkers[index], rows[index, 2])

    def __dealloc__(self):
        free(self.walkers)

    def poses(self, double time):
        """A row of x, y and heading for each."""
        table = np.empty((self.count, 3))
        cdef double[:, ::1] rows = table
        cdef Place place
        cdef int index
        with nogil:
            for index in range(self.count):
                place = place_at(self, index, time)
                rows[index, 0], rows[index, 1] = place.x, place.y
                rows[index, 2] = atan2(self.walkers[index].velocity.y, self.walkers[index].velocity.x)
        return table

    def pixels(self, const double[::1] times, int first=0, int end=-1):
        """A row of flat indices for each time. Threads may ask for different ranges of the walkers at once."""
        end = self.count if end < 0 else end
        table = np.empty((times.shape[0], end - first), np.intc)
        cdef int[:, ::1] pixels = table
        cdef Place place
        cdef int index, moment
        with nogil:
            for index in range(first, end):
                for moment in range(times.shape[0]):
                    place = place_at(self, index, times[moment])
                    pixels[moment, index - first] = <int>place.y * self.free.shape[1] + <int>place.x
        return table

    def density(self, double time, const double[::1] weights, int reach):
        """Their weights on the grid, each shared out for up to `reach` pixels, but never across a wall."""
        cdef int height = self.free.shape[0], width = self.free.shape[1], index, x, y
        result = np.zeros((height, width))
        cdef double[:, ::1] along_rows = np.zeros((height, width)), grid = result
        cdef Place place
        with nogil:
            for index in range(self.count):
                if weights[index]:
                    place = place_at(self, index, time)
                    self.share_out(along_rows, <int>place.x, <int>place.y, False, reach, weights[index])
            for y in range(height):
                for x in range(width):
                    if along_rows[y, x]:
                        self.share_out(grid, x, y, True, reach, along_rows[y, x])
        return result

    cdef void share_out(self, double[:, ::1] grid, int x, int y, bint upwards, int reach, double amount) noexcept nogil:
        cdef int across = not upwards, low = 0, high = 0, step
        while low > -reach and self.is_free(x + (low - 1) * across, y + (low - 1) * upwards):
            low -= 1
        while high < reach and self.is_free(x + (high + 1) * across, y + (high + 1) * upwards):
            high += 1
        amount /= high - low + 1
        for step in range(low, high + 1):
            grid[y + step * upwards, x + step * across] += amount

    cdef void turn(self, Walker* walker) noexcept nogil:
        walker.start = on_stretch(walker, walker.until)
        walker.since = walker.until
        self.set_off(walker, 2 * M_PI * uniform(&walker.random))

    cdef void set_off(self, Walker* walker, double heading) noexcept nogil:
        cdef Place step = Place(cos(heading), sin(heading))
        cdef double wanted = max(-self.speed * self.turn_time * log(uniform(&walker.random)), SHORTEST_STRETCH)
        cdef double room = self.room_ahead(walker.start, step, wanted + STOPS_SHORT) - STOPS_SHORT
        walker.velocity = Place(self.speed * step.x, self.speed * step.y)
        walker.seconds = max(min(wanted, room), 0.0) / self.speed
        walker.until = walker.since + walker.seconds + (room < wanted) * SHORTEST_STRETCH / self.speed

    cdef double room_ahead(self, Place start, Place step, double most) noexcept nogil:
        """Pixel by pixel through their sides, so that no wall is passed at a corner. Infinite beyond `most`."""
        cdef int x = <int>start.x, y = <int>start.y, right = 1 if step.x > 0 else -1, up = 1 if step.y > 0 else -1
        cdef double per_column = 1 / max(fabs(step.x), 1e-12), per_row = 1 / max(fabs(step.y), 1e-12), reached
        cdef double next_column = fabs(x + (right > 0) - start.x) * per_column
        cdef double next_row = fabs(y + (up > 0) - start.y) * per_row
        cdef bint is_across
        while True:
            is_across, reached = next_column < next_row, min(next_column, next_row)
            if reached > most:
                return INFINITY
            x, next_column = x + right * is_across, next_column + per_column * is_across
            y, next_row = y + up * (1 - is_across), next_row + per_row * (1 - is_across)
            if not self.is_free(x, y):
                return reached

    cdef inline bint is_free(self, int x, int y) noexcept nogil:
        return 0 <= x < self.free.shape[1] and 0 <= y < self.free.shape[0] and self.free[y, x]
