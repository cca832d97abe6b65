from libc.stdint cimport uint64_t

from fractal_search_planner.mission.viewpoints.footprints cimport Fading, Footprint, miss_at


cdef struct Attempt:
    # When the looks of a stop are taken, and how good they are at best.
    float time
    float miss
    float pass_seconds  # One robot's attempts within this time of each other count as one.
    int robot


cdef struct Cover:
    # What one stop sees, when, and how well.
    Footprint footprint
    Fading fading
    Attempt attempt
    int number  # The objective's own, for a cover that it holds.


cdef inline float miss_of(Cover* cover, int column, int row) noexcept nogil:
    """At a sample of its footprint."""
    return cover.attempt.miss if cover.fading.shape == NULL else miss_at(&cover.fading, column, row)


cdef class Objective:
    cdef readonly double delay_price
    cdef bint needs_times
    cdef double drift  # what `retime` has added to the worth, apart from the price of delay
    cdef const double[:, ::1] running_weight
    cdef uint64_t[64] room

    cdef double change(self, Cover* dropped, Cover* added) noexcept nogil
    cdef int swap(self, Cover* dropped, Cover* added) except -1 nogil
    cdef double finds(self, Cover* cover) noexcept nogil
    cdef int retime(self, int number, double time, int robot) except -1 nogil
