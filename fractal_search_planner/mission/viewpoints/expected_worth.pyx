"""The objective for any sensor and any price of delay, for a target that stands still."""

cimport cython
from libc.stdint cimport uint64_t

cimport fractal_search_planner.mission.viewpoints.attempts as lists
from fractal_search_planner.mission.viewpoints.footprints cimport Footprint, lowest_bit, rows_outside
from fractal_search_planner.mission.viewpoints.objective cimport Objective, Cover, miss_of

import numpy as np


cdef inline bint miss_alike(Cover* one, Cover* other) noexcept nogil:
    """On the samples that both see."""
    if one.attempt.miss != other.attempt.miss or one.fading.shape != other.fading.shape:
        return False
    if one.fading.shape == NULL:
        return True
    cdef bint is_same_square = one.footprint.x == other.footprint.x and one.footprint.y == other.footprint.y
    cdef bint is_same_eye = one.fading.x == other.fading.x and one.fading.y == other.fading.y
    return is_same_square and is_same_eye and one.fading.repeats == other.fading.repeats


@cython.final
cdef class ExpectedWorth(Objective):
    """`has_passes` says that some attempts have `pass_seconds`."""

    cdef int[:, ::1] first_link
    cdef lists.Attempts attempts

    def __init__(self, samples, double delay_price, bint has_passes):
        Objective.__init__(self, samples)
        self.delay_price = self.attempts.delay_price = delay_price
        self.needs_times = self.attempts.needs_times = delay_price > 0 or has_passes
        self.attempts.has_passes = has_passes
        self.first_link = np.zeros(samples.running_weight.shape, np.intc)

    def __dealloc__(self):
        lists.free_attempts(&self.attempts)

    def worth(self):
        return self.total(self.delay_price)

    def chance(self):
        return self.total(0)

    cdef double change(self, Cover* dropped, Cover* added) noexcept nogil:
        cdef int skipped = dropped.number if dropped.footprint.side else 0
        if not skipped or dropped.attempt.time != added.attempt.time or not miss_alike(dropped, added):
            return self.gain(added, added.footprint.rows, skipped) - self.gain(dropped, dropped.footprint.rows, skipped)
        cdef double gain = self.gain(added, rows_outside(&added.footprint, &dropped.footprint, self.room), skipped)
        return gain - self.gain(dropped, rows_outside(&dropped.footprint, &added.footprint, self.room), skipped)

    cdef int swap(self, Cover* dropped, Cover* added) except -1 nogil:
        """What is added takes over the number of what is dropped, so the samples that both see alike need no change."""
        cdef int number = dropped.number if dropped.footprint.side else lists.new_attempt(&self.attempts)
        cdef Footprint* old = &dropped.footprint
        cdef Footprint* new = &added.footprint
        cdef bint is_alike = miss_alike(dropped, added)
        self.unlink(old, rows_outside(old, new, self.room) if is_alike else old.rows, number)
        self.link(added, rows_outside(new, old, self.room) if is_alike else new.rows, number)
        self.attempts.items[number], added.number = added.attempt, number
        if not added.footprint.side:
            lists.end_attempt(&self.attempts, number)
        return 0

    cdef double finds(self, Cover* cover) noexcept nogil:
        return self.weigh(cover, cover.footprint.rows, cover.number, 1, 0)

    cdef int retime(self, int number, double time, int robot) except -1 nogil:
        self.attempts.items[number].time, self.attempts.items[number].robot = time, robot
        return 0

    cdef inline double gain(self, Cover* cover, const uint64_t* rows, int skipped) noexcept nogil:
        return self.weigh(cover, rows, skipped, lists.worth_at(cover.attempt.time, self.delay_price), 1)

    cdef double weigh(
        self, Cover* cover, const uint64_t* rows, int skipped, double now, double later
    ) noexcept nogil:
        """What an attempt finds in `rows`, at `now` for each find, less `later` times what it leaves the later ones."""
        cdef Footprint* place = &cover.footprint
        cdef const double* running
        cdef const int* first_link
        cdef lists.Prospect prospect
        cdef double total = 0, weight
        cdef uint64_t bits
        cdef float miss
        cdef int row, bit
        for row in range(place.side):
            bits = rows[row]
            running, first_link = &self.running_weight[place.y + row, place.x], &self.first_link[place.y + row, place.x]
            while bits:
                bit = lowest_bit(bits)
                bits &= bits - 1
                weight = running[bit + 1] - running[bit]
                if weight:
                    miss = miss_of(cover, bit, row)
                    prospect = lists.prospect(&self.attempts, first_link[bit], &cover.attempt, miss, skipped)
                    total += weight * prospect.found * (now - later * prospect.worth_after)
        return total

    cdef double total(self, double delay_price) noexcept:
        cdef double total = 0, weight
        cdef int row, column
        with nogil:
            for row in range(self.first_link.shape[0]):
                for column in range(self.first_link.shape[1] - 1):
                    if self.first_link[row, column]:
                        weight = self.running_weight[row, column + 1] - self.running_weight[row, column]
                        total += weight * lists.worth_of(&self.attempts, self.first_link[row, column], delay_price)
        return total

    cdef int link(self, Cover* cover, const uint64_t* rows, int number) except -1 nogil:
        cdef Footprint* place = &cover.footprint
        cdef int* first_link
        cdef int row, bit
        cdef uint64_t bits
        lists.reserve_links(&self.attempts, place.side * place.side)
        for row in range(place.side):
            bits, first_link = rows[row], &self.first_link[place.y + row, place.x]
            while bits:
                bit = lowest_bit(bits)
                lists.add_link(&self.attempts, &first_link[bit], number, miss_of(cover, bit, row))
                bits &= bits - 1
        return 0

    cdef void unlink(self, Footprint* place, const uint64_t* rows, int number) noexcept nogil:
        cdef int row
        cdef uint64_t bits
        for row in range(place.side):
            bits = rows[row]
            while bits:
                lists.remove_link(&self.attempts, &self.first_link[place.y + row, place.x + lowest_bit(bits)], number)
                bits &= bits - 1
