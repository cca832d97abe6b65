from libc.stdint cimport int64_t

from fractal_search_planner.maps.legs cimport LegFinder
from fractal_search_planner.mission.viewpoints.motion cimport UnitTimes


cdef struct Leg:
    float length  # Infinite if no leg was found.
    float turning  # At its bends.
    float depart
    float arrive


cdef struct KnownLeg:
    int64_t ends
    Leg leg


cdef struct Tally:
    double seconds
    double turning


cdef struct Stop:
    int node
    bint searches  # If not, it only keeps the legs on either side short.
    Leg leg  # From the stop before.
    Tally setting_off  # Since the tour began, on starting along that leg,
    Tally done  # and on being done here.


cdef struct Tour:
    Stop* stops  # The first is the start.
    int count
    int capacity
    int home  # Or -1.
    double budget
    Tally total


cdef struct Subpath:
    Stop* low
    Stop* high
    bint backwards
    Leg entry


cdef struct Draft:
    # A possible new tour for a robot, spliced from subpaths of the present ones.
    int robot
    int count
    Subpath subpaths[5]
    Tally total


cdef class Tours:
    cdef LegFinder leg_finder
    cdef UnitTimes unit_times
    cdef Tour* tours
    cdef int count
    cdef Tour[2] spare
    cdef KnownLeg* known
    cdef int known_bits
    cdef int patience

    cdef int find_leg(self, int start, int end, Leg* leg) except -1 nogil
    cdef int travel(self, Tally* tally, double* heading, Leg leg) noexcept nogil
    cdef double least_seconds(self, Draft* draft) noexcept nogil
    cdef int measure(self, Draft* draft) except -1 nogil
    cdef int write_out(self, Draft* draft, Tour* tour) except -1 nogil
    cdef int adopt(self, Draft* drafts, int count) except -1 nogil


cdef inline void begin(Draft* draft, int robot) noexcept nogil:
    draft.robot, draft.count = robot, 0


cdef inline void splice(Draft* draft, Stop* stops, int first, int end, bint backwards) noexcept nogil:
    """Go on with `stops[first:end]`, which may be empty."""
    if first < end:
        draft.subpaths[draft.count].low, draft.subpaths[draft.count].high = stops + first, stops + end - 1
        draft.subpaths[draft.count].backwards = backwards
        draft.count += 1
