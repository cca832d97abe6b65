"""The objective for a target that walks. A look covers the walkers that are in its view in the snapshot of its time."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

cimport fractal_search_planner.mission.viewpoints.attempts as lists
from fractal_search_planner.core.memory cimport grown
from fractal_search_planner.mission.viewpoints.footprints cimport Footprint, leading_zeros, lowest_bit
from fractal_search_planner.mission.viewpoints.objective cimport Attempt, Objective, Cover, miss_of

import numpy as np

MOST_BLOCKS = 20_000_000
cdef double SLACK = 1.0  # intervals by which a look may be off its snapshot before it moves to another
cdef uint32_t ONE_ATTEMPT = 1 << 20  # above any attempt's number


cdef struct Held:
    Cover cover  # The pointer to its rows is stale.
    uint64_t rows[64]
    int snapshot


@cython.final
cdef class Snapshots:
    """The walkers of each time, sorted by row of samples and then by block of columns. Threads may share them."""

    cdef int count, blocks, shift
    cdef double interval, weight
    cdef int[:, ::1] first_entry  # of each block
    cdef uint32_t[:, ::1] entries  # a walker's number, and then a byte with the last bits of its column

    def __init__(self, forecast, samples):
        cdef const int[:, ::1] pixels = forecast.pixels
        cdef int width = forecast.weights.shape[1], stride = samples.stride, border = samples.border
        rows, columns = samples.running_weight.shape
        self.count, self.interval, self.weight, self.shift = pixels.shape[0], forecast.interval, forecast.weight, 3
        while self.shift < 6 and self.count * rows * (columns >> self.shift) > MOST_BLOCKS:
            self.shift += 1
        self.blocks = (columns >> self.shift) + 1
        self.first_entry = np.zeros((self.count, rows * self.blocks + 2), np.intc)
        self.entries = np.empty((self.count, pixels.shape[1]), np.uint32)
        cdef int[::1] row_block = (np.arange(len(forecast.weights), dtype=np.intc) // stride + border) * self.blocks
        cdef int[::1] column_of = np.arange(width, dtype=np.intc) // stride + border
        cdef int[:, ::1] places = np.empty((pixels.shape[1], 2), np.intc)
        cdef int snapshot, walker, block
        cdef int* first
        with nogil:
            for snapshot in range(self.count):  # a counting sort
                first = &self.first_entry[snapshot, 0]
                for walker in range(pixels.shape[1]):
                    places[walker, 1] = column_of[pixels[snapshot, walker] % width]
                    places[walker, 0] = row_block[pixels[snapshot, walker] // width] + (places[walker, 1] >> self.shift)
                    first[places[walker, 0] + 2] += 1
                for block in range(2, self.first_entry.shape[1]):
                    first[block] += first[block - 1]
                for walker in range(pixels.shape[1]):
                    self.entries[snapshot, first[places[walker, 0] + 1]] = walker << 8 | places[walker, 1] & 255
                    first[places[walker, 0] + 1] += 1

    cdef inline int at(self, double time, int present) noexcept nogil:
        """The snapshot for a time. The `present` one is kept for a little longer, since moving is dear."""
        if present >= 0 and fabs(time / self.interval - present - 0.5) <= SLACK:
            return present
        return <int>min(time / self.interval, self.count - 1.0)

    cdef int find(self, Cover* cover, int snapshot, int* walkers, float* misses) noexcept nogil:
        """List those in its footprint, and return how many they are. `misses` are filled in only if they differ."""
        cdef Footprint* place = &cover.footprint
        cdef const uint32_t* entries = &self.entries[snapshot, 0]
        cdef const int* first
        cdef int row, index, count = 0
        cdef uint32_t offset
        cdef uint64_t bits
        for row in range(place.side):
            bits = place.rows[row]
            if bits:
                first = &self.first_entry[snapshot, (place.y + row) * self.blocks]
                for index in range(
                    first[(place.x + lowest_bit(bits)) >> self.shift],
                    first[((place.x + 63 - leading_zeros(bits)) >> self.shift) + 1],
                ):
                    offset, walkers[count] = (entries[index] - <uint32_t>place.x) & 255, entries[index] >> 8
                    if cover.fading.shape != NULL:
                        misses[count] = miss_of(cover, offset, row)
                    count += (bits >> (offset & 63)) & (offset < 64)
        return count


@cython.final
cdef class WalkersFound(Objective):
    """A walker's tally sums ONE_ATTEMPT and the number of each attempt on it, which tells at once if there is no other.

    Only where a second attempt can be worth something are they also listed.
    """

    cdef Snapshots snapshots
    cdef lists.Attempts attempts
    cdef Held* held
    cdef int held_capacity
    cdef bint has_lists
    cdef uint32_t[::1] tallies
    cdef int[::1] first_link, in_view
    cdef float[::1] misses
    cdef bint fades

    def __init__(self, samples, Snapshots snapshots, double delay_price, bint can_miss, bint has_passes):
        Objective.__init__(self, samples)
        self.snapshots, self.needs_times, self.has_lists = snapshots, True, can_miss or delay_price > 0
        self.delay_price = self.attempts.delay_price = delay_price
        self.attempts.has_passes, self.attempts.needs_times = has_passes, delay_price > 0 or has_passes
        self.tallies = np.zeros(snapshots.entries.shape[1], np.uint32)
        self.first_link, self.in_view = np.zeros((2, snapshots.entries.shape[1] + 1), np.intc)
        self.misses = np.zeros(snapshots.entries.shape[1] + 1, np.float32)

    def __dealloc__(self):
        lists.free_attempts(&self.attempts)
        free(self.held)

    def worth(self):
        return self.total(self.delay_price)

    def chance(self):
        return self.total(0)

    cdef double change(self, Cover* dropped, Cover* added) noexcept nogil:
        cdef int number = dropped.number if dropped.footprint.side else 0
        cdef int present = self.held[number].snapshot if number else -1
        cdef int count = self.find(added, self.snapshots.at(added.attempt.time, present))
        cdef double gain = self.gain(count, &added.attempt, number)
        return gain - self.gain(self.find(dropped, present), &dropped.attempt, number)

    cdef int swap(self, Cover* dropped, Cover* added) except -1 nogil:
        cdef int number = dropped.number if dropped.footprint.side else lists.new_attempt(&self.attempts)
        self.held = <Held*>grown(self.held, &self.held_capacity, number + 1, sizeof(Held))
        cdef Held* held = &self.held[number]
        cdef int present = held.snapshot if dropped.footprint.side else -1
        self.uncount(self.find(dropped, present), number)
        self.attempts.items[number], added.number = added.attempt, number
        if not added.footprint.side:
            lists.end_attempt(&self.attempts, number)
            return 0
        held.cover, held.snapshot = added[0], self.snapshots.at(added.attempt.time, present)
        memcpy(held.rows, added.footprint.rows, added.footprint.side * sizeof(uint64_t))
        return self.count(self.find(added, held.snapshot), number)

    cdef double finds(self, Cover* cover) noexcept nogil:
        if not cover.footprint.side:
            return 0
        cdef int count = self.find(cover, self.held[cover.number].snapshot)
        return self.weigh(count, &cover.attempt, cover.number, 1, 0)

    cdef int retime(self, int number, double time, int robot) except -1 nogil:
        cdef Attempt* attempt = &self.attempts.items[number]
        cdef Held* held = &self.held[number]
        cdef int snapshot = self.snapshots.at(time, held.snapshot), count
        attempt.time, attempt.robot = time, robot
        if snapshot == held.snapshot:
            return 0
        held.cover.footprint.rows = held.rows
        count = self.find(&held.cover, held.snapshot)
        self.drift -= self.gain(count, attempt, number)
        self.uncount(count, number)
        count, held.snapshot = self.find(&held.cover, snapshot), snapshot
        self.drift += self.gain(count, attempt, 0)
        return self.count(count, number)

    cdef inline int find(self, Cover* cover, int snapshot) noexcept nogil:
        """The walkers that the next few methods are about."""
        self.fades = cover.fading.shape != NULL
        if not cover.footprint.side:
            return 0
        return self.snapshots.find(cover, snapshot, &self.in_view[0], &self.misses[0])

    cdef inline double gain(self, int count, Attempt* attempt, int skipped) noexcept nogil:
        return self.weigh(count, attempt, skipped, lists.worth_at(attempt.time, self.delay_price), 1)

    cdef double weigh(self, int count, Attempt* attempt, int skipped, double now, double later) noexcept nogil:
        """What an attempt finds, at `now` for each find, less `later` times what it leaves the later ones."""
        cdef uint32_t tally, own = ONE_ATTEMPT + skipped
        cdef int index, walker, untried = 0
        cdef double total = 0
        cdef float miss
        cdef lists.Prospect prospect
        for index in range(count * (not self.fades)):
            tally = self.tallies[self.in_view[index]]
            untried += (tally == 0) | (tally == own)
        for index in range(count * self.has_lists):
            walker = self.in_view[index]
            if self.fades or (self.tallies[walker] and self.tallies[walker] != own):
                miss = self.misses[index] if self.fades else attempt.miss
                prospect = lists.prospect(&self.attempts, self.first_link[walker], attempt, miss, skipped)
                total += prospect.found * (now - later * prospect.worth_after)
        return (total + untried * now * (1 - attempt.miss)) * self.snapshots.weight

    cdef int count(self, int count, int number) except -1 nogil:
        cdef float miss
        cdef int index
        for index in range(count):
            self.tallies[self.in_view[index]] += ONE_ATTEMPT + number
        lists.reserve_links(&self.attempts, count * self.has_lists)
        for index in range(count * self.has_lists):
            miss = self.misses[index] if self.fades else self.attempts.items[number].miss
            lists.add_link(&self.attempts, &self.first_link[self.in_view[index]], number, miss)
        return 0

    cdef void uncount(self, int count, int number) noexcept nogil:
        cdef int index
        for index in range(count):
            self.tallies[self.in_view[index]] -= ONE_ATTEMPT + number
        for index in range(count * self.has_lists):
            lists.remove_link(&self.attempts, &self.first_link[self.in_view[index]], number)

    cdef double total(self, double delay_price) noexcept:
        cdef double total = 0
        cdef int walker
        with nogil:
            for walker in range(self.tallies.shape[0]):
                if self.has_lists:
                    total += lists.worth_of(&self.attempts, self.first_link[walker], delay_price)
                else:
                    total += self.tallies[walker] > 0
        return total * self.snapshots.weight
