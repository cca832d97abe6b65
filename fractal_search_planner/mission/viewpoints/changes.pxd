from fractal_search_planner.core.random_numbers cimport Random
from fractal_search_planner.maps.legs cimport LegFinder
from fractal_search_planner.maps.space cimport Point
from fractal_search_planner.mission.viewpoints.fan cimport Fan
from fractal_search_planner.mission.viewpoints.tours cimport Draft, Stop, Tour, Tours


cdef struct Change:
    Draft drafts[2]
    int count
    Stop* dropped  # Or NULL.
    Stop new_stop  # Without looks if there is none.
    bint takes_its_place


cdef struct Place:
    int robot
    int index


cdef class Changes:
    cdef Tours tours
    cdef LegFinder leg_finder
    cdef const unsigned char[::1] is_stop, may_look
    cdef const int[::1] robots, rich_nodes
    cdef double reach, share_for_looks
    cdef Random random
    cdef Change change

    cdef bint propose(self, int robot) noexcept nogil
    cdef Place begin_change(self, int robot) noexcept nogil
    cdef bint shift(self, Place place) noexcept nogil
    cdef bint insert(self, Place place) noexcept nogil
    cdef bint leap(self, int robot) noexcept nogil
    cdef bint remove(self, Place place) noexcept nogil
    cdef bint exchange(self, Place place) noexcept nogil
    cdef bint toggle(self, Place place) noexcept nogil
    cdef bint alter_looks(self, Place place) noexcept nogil
    cdef bint one_look_fewer(self, Place place) noexcept nogil
    cdef bint reconnect(self, Place one, Place other) noexcept nogil
    cdef bint relocate(self, Place source, Place target) noexcept nogil
    cdef void rewrite(self, int robot, int first, int end, int node, Fan fan) noexcept nogil
    cdef void splice_in(self, int robot, int first, int end) noexcept nogil
    cdef void set_stops_changed(self, Stop* dropped, int node, Fan fan) noexcept nogil
    cdef Fan new_fan(self, Place place, int node) noexcept nogil
    cdef Fan better_way_round(self, Tour* tour, int before, int after, int node, Fan fan) noexcept nogil
    cdef Place place_near(self, Place place, bint alone) noexcept nogil
    cdef int index_near(self, Tour* tour, Point here, int but) noexcept nogil
    cdef int node_beside(self, Place place) noexcept nogil
    cdef int wander(self, int node, Point target, double scatter) noexcept nogil
