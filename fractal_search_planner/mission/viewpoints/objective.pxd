from libc.stdint cimport uint64_t

from fractal_search_planner.mission.viewpoints.footprints cimport Footprint


cdef struct Attempt:
    # When the looks of a stop are taken, and how good they are.
    float time
    float miss
    float pass_seconds  # One robot's attempts within this time of each other count as one.
    int robot


cdef struct Sighting:
    Footprint footprint
    Attempt attempt
    int number  # The objective's own, for a sighting that it holds.


cdef class Objective:
    cdef readonly double delay_price
    cdef bint needs_times
    cdef double drift  # what `retime` has added to the worth, apart from the price of delay
    cdef const double[:, ::1] running_weight
    cdef uint64_t[64] room

    cdef double change(self, Sighting* dropped, Sighting* added) noexcept nogil
    cdef int swap(self, Sighting* dropped, Sighting* added) except -1 nogil
    cdef double finds(self, Sighting* sighting) noexcept nogil
    cdef int retime(self, int number, double time, int robot) except -1 nogil
