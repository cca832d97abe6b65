from libc.stdint cimport int64_t

from fractal_search_planner.maps.legs cimport LegFinder
from fractal_search_planner.mission.viewpoints.fan cimport Fan, SensorModel
from fractal_search_planner.mission.viewpoints.motion cimport UnitTimes

cdef enum:
    NO_ROBOT = -1


cdef struct Leg:
    float length  # Infinite if no leg was found, and 0 between two stops at one node.
    float turning  # At its bends.
    float depart
    float arrive
    float riding  # Seconds in a lift.


cdef struct KnownLeg:
    int64_t ends
    Leg leg


cdef struct Tally:
    # Since the tour began.
    double seconds
    double finds
    double lateness  # the sum of each stop's finds times the time of its looks
    float turning
    float heading  # The present one.
    float boards_at  # for its first ride, or 0 before that


cdef struct Stop:
    int node
    int robot  # NO_ROBOT for a stop that is only proposed
    int cover  # The objective's number for it.
    Fan fan  # A stop without looks only keeps the legs on either side short.
    float finds  # The chance that it is the first to find the target, if that matters.
    float look_time  # When it does so, on average.
    float first_turn  # Seconds of turning before its leg,
    Leg leg  # which comes from the stop before.
    Tally done


cdef struct Tour:
    Stop* stops  # The first is the start.
    int count
    int capacity
    int home  # Or -1.
    double heading  # at the start
    double budget
    double slot  # It has a lift from then on for its first ride,
    double late_cost  # and each second later counts so many times more, for the robots that queue behind it.
    UnitTimes unit_times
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
    double new_look_time  # of the proposed stop, by the estimate


cdef class Tours:
    cdef LegFinder leg_finder
    cdef SensorModel sensor
    cdef Tour* tours
    cdef int count
    cdef Tour[2] spare
    cdef KnownLeg* known
    cdef int known_bits
    cdef int64_t legs_sought
    cdef int patience

    cdef int find_leg(self, int start, int end, Leg* leg) except -1 nogil
    cdef Leg guess_leg(self, int start, int end) noexcept nogil
    cdef void estimate(self, Draft* draft) noexcept nogil
    cdef int measure(self, Draft* draft) except -1 nogil
    cdef int adopt(self, Draft* drafts, int count) except -1 nogil
    cdef void trade_with_spares(self, Draft* drafts, int count) noexcept nogil
    cdef int recount(self, int robot) except -1 nogil
    cdef void follow(self, Subpath* subpath, Tour* tour, Tally* tally) noexcept nogil
    cdef int go_home(self, Tour* tour, int node, Tally* tally) except -1 nogil
    cdef int write_out(self, Draft* draft, Tour* written) except -1 nogil
    cdef void visit(self, Stop* stop, UnitTimes* times, Tally* tally) noexcept nogil


cdef inline void begin(Draft* draft, int robot) noexcept nogil:
    draft.robot, draft.count = robot, 0


cdef inline void splice(Draft* draft, Stop* stops, int first, int end, bint backwards) noexcept nogil:
    """Go on with `stops[first:end]`, which may be empty."""
    if first < end:
        draft.subpaths[draft.count].low, draft.subpaths[draft.count].high = stops + first, stops + end - 1
        draft.subpaths[draft.count].backwards = backwards
        draft.count += 1
