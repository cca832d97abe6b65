"""The objective for any sensor and any price of delay. Each sample lists the attempts on it, and Bayes' rule follows.

An attempt gains what the earlier ones have missed, less what the later ones would have made of that.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.stdlib cimport free

from fractal_search_planner.core.memory cimport grown
from fractal_search_planner.mission.viewpoints.footprints cimport Footprint, lowest_bit, rows_outside
from fractal_search_planner.mission.viewpoints.objective cimport Attempt, Objective, Sighting

import numpy as np

cdef enum:
    MOST_IN_ORDER = 64  # Of more attempts on one sample, only the earliest count.


cdef struct Link:
    int number  # of an attempt
    int next  # 0 ends a list.


cdef struct Prospect:
    double missed_before
    double worth_after


@cython.final
cdef class ExpectedWorth(Objective):
    """`has_passes` says that some attempts have `pass_seconds`."""

    cdef int[:, ::1] first_link
    cdef Link* links
    cdef Attempt* attempts  # One that is not in use holds the next such in place of its robot.
    cdef int link_count, link_capacity, free_link, attempt_count, attempt_capacity, free_attempt
    cdef bint has_passes
    cdef Attempt[MOST_IN_ORDER + 1] in_order

    def __init__(self, samples, double delay_price, bint has_passes):
        Objective.__init__(self, samples)
        self.delay_price, self.has_passes, self.needs_times = delay_price, has_passes, delay_price > 0 or has_passes
        self.first_link = np.zeros(samples.running_weight.shape, np.intc)
        self.link_count = self.attempt_count = 1

    def __dealloc__(self):
        free(self.links)
        free(self.attempts)

    def worth(self):
        return self.total(self.delay_price)

    def chance(self):
        return self.total(0)

    cdef double change(self, Sighting* dropped, Sighting* added) noexcept nogil:
        cdef int skipped = dropped.number if dropped.footprint.side else 0
        if not skipped or dropped.attempt.time != added.attempt.time or dropped.attempt.miss != added.attempt.miss:
            return self.gain(added, added.footprint.rows, skipped) - self.gain(dropped, dropped.footprint.rows, skipped)
        cdef double gain = self.gain(added, rows_outside(&added.footprint, &dropped.footprint, self.room), skipped)
        return gain - self.gain(dropped, rows_outside(&dropped.footprint, &added.footprint, self.room), skipped)

    cdef int swap(self, Sighting* dropped, Sighting* added) except -1 nogil:
        """What is added takes over the number of what is dropped, so the samples that both see need no change."""
        cdef int number = dropped.number if dropped.footprint.side else self.new_attempt()
        self.unlink(&dropped.footprint, rows_outside(&dropped.footprint, &added.footprint, self.room), number)
        self.link(&added.footprint, rows_outside(&added.footprint, &dropped.footprint, self.room), number)
        self.attempts[number], added.number = added.attempt, number
        if not added.footprint.side:
            self.attempts[number].robot, self.free_attempt = self.free_attempt, number
        return 0

    cdef double finds(self, Sighting* sighting) noexcept nogil:
        return self.weigh(sighting, sighting.footprint.rows, sighting.number, 1, 0)

    cdef void retime(self, int number, double time, int robot) noexcept nogil:
        self.attempts[number].time, self.attempts[number].robot = time, robot

    cdef inline double gain(self, Sighting* sighting, const uint64_t* rows, int skipped) noexcept nogil:
        return self.weigh(sighting, rows, skipped, worth_at(sighting.attempt.time, self.delay_price), 1)

    cdef double weigh(
        self, Sighting* sighting, const uint64_t* rows, int skipped, double now, double later
    ) noexcept nogil:
        """What an attempt finds in `rows`, at `now` for each find, less `later` times what it leaves the later ones."""
        cdef Footprint* place = &sighting.footprint
        cdef const double* running
        cdef const int* first_link
        cdef Prospect prospect
        cdef double total = 0, weight
        cdef uint64_t bits
        cdef int row, bit
        for row in range(place.side):
            bits = rows[row]
            running, first_link = &self.running_weight[place.y + row, place.x], &self.first_link[place.y + row, place.x]
            while bits:
                bit = lowest_bit(bits)
                bits &= bits - 1
                weight = running[bit + 1] - running[bit]
                if weight:
                    prospect = self.prospect(first_link[bit], &sighting.attempt, skipped)
                    total += weight * prospect.missed_before * (now - later * prospect.worth_after)
        return total * (1 - sighting.attempt.miss)

    cdef inline Prospect prospect(self, int link, Attempt* attempt, int skipped) noexcept nogil:
        cdef double missed = 1, worth = 0
        cdef Attempt* other
        cdef int index
        cdef int first = link, later = 0
        while link and not self.has_passes:  # Order matters only among later attempts, and most samples have few.
            other = &self.attempts[self.links[link].number]
            if self.links[link].number == skipped:
                pass
            elif other.time <= attempt.time or not self.needs_times:
                missed *= other.miss
            else:
                worth, later = (1 - other.miss) * worth_at(other.time, self.delay_price), later + 1
            link = self.links[link].next
        if (later < 2 or missed == 0) and not self.has_passes:
            return Prospect(missed, worth)
        missed, worth = 1, 0
        for index in range(self.put_in_order(first, skipped) - 1, -1, -1):
            other = &self.in_order[index]
            if self.has_passes and is_same_pass(other, attempt):
                return Prospect(0, 0)
            if other.time <= attempt.time:
                missed *= other.miss
            else:
                worth = (1 - other.miss) * worth_at(other.time, self.delay_price) + other.miss * worth
        return Prospect(missed, worth)

    cdef inline int put_in_order(self, int link, int skipped) noexcept nogil:
        """Fill `in_order` from a list, and return how many there are. Only the first attempt of a pass can find."""
        cdef int count = 0, index, earlier
        cdef Attempt* attempt
        while link:
            if self.links[link].number != skipped:
                attempt, index = &self.attempts[self.links[link].number], count
                while index and self.in_order[index - 1].time > attempt.time:
                    self.in_order[index] = self.in_order[index - 1]
                    index -= 1
                self.in_order[index] = attempt[0]
                count += count < MOST_IN_ORDER
            link = self.links[link].next
        for index in range(1, count * self.has_passes):
            for earlier in range(index - 1, -1, -1):
                if is_same_pass(&self.in_order[earlier], &self.in_order[index]):
                    self.in_order[index].miss = 1
                    break
        return count

    cdef double total(self, double delay_price) noexcept:
        cdef double total = 0, left
        cdef int row, column, index
        cdef Attempt* attempt
        with nogil:
            for row in range(self.first_link.shape[0]):
                for column in range(self.first_link.shape[1] - 1):
                    for index in range(self.put_in_order(self.first_link[row, column], 0)):
                        if index == 0:
                            left = self.running_weight[row, column + 1] - self.running_weight[row, column]
                        attempt = &self.in_order[index]
                        total += left * (1 - attempt.miss) * worth_at(attempt.time, delay_price)
                        left *= attempt.miss
        return total

    cdef int new_attempt(self) except -1 nogil:
        cdef int number = self.free_attempt
        if number:
            self.free_attempt = self.attempts[number].robot
            return number
        self.attempts = <Attempt*>grown(self.attempts, &self.attempt_capacity, self.attempt_count + 1, sizeof(Attempt))
        self.attempt_count += 1
        return self.attempt_count - 1

    cdef int link(self, Footprint* place, const uint64_t* rows, int number) except -1 nogil:
        cdef int row, link, most = self.link_count + place.side * place.side
        cdef int* first
        cdef uint64_t bits
        self.links = <Link*>grown(self.links, &self.link_capacity, most, sizeof(Link))
        for row in range(place.side):
            bits = rows[row]
            while bits:
                first = &self.first_link[place.y + row, place.x + lowest_bit(bits)]
                bits &= bits - 1
                link = self.free_link or self.link_count
                if self.free_link:
                    self.free_link = self.links[link].next
                else:
                    self.link_count += 1
                self.links[link], first[0] = Link(number, first[0]), link
        return 0

    cdef void unlink(self, Footprint* place, const uint64_t* rows, int number) noexcept nogil:
        cdef int row, link
        cdef int* pointer
        cdef uint64_t bits
        for row in range(place.side):
            bits = rows[row]
            while bits:
                pointer = &self.first_link[place.y + row, place.x + lowest_bit(bits)]
                bits &= bits - 1
                while self.links[pointer[0]].number != number:
                    pointer = &self.links[pointer[0]].next
                link = pointer[0]
                pointer[0] = self.links[link].next
                self.links[link].next, self.free_link = self.free_link, link


cdef inline double worth_at(double time, double delay_price) noexcept nogil:
    return max(1 - delay_price * time, 0.0)


cdef inline bint is_same_pass(Attempt* one, Attempt* other) noexcept nogil:
    return one.robot == other.robot and fabs(one.time - other.time) < one.pass_seconds
