from fractal_search_planner.core.random_numbers cimport Random
from fractal_search_planner.maps.legs cimport LegFinder
from fractal_search_planner.maps.space cimport Point
from fractal_search_planner.mission.viewpoints.tours cimport Draft, Stop, Tours


cdef struct Change:
    Draft drafts[2]
    int count
    int dropped  # The node that would no longer be searched, or -1,
    int added  # and the one that would be.
    Stop new_stop


cdef struct Place:
    int robot
    int index


cdef class Changes:
    cdef Tours tours
    cdef LegFinder leg_finder
    cdef const unsigned char[::1] is_stop
    cdef double reach
    cdef Random random
    cdef Change change

    cdef bint propose(self, int robot) noexcept nogil
    cdef bint shift(self, Place place) noexcept nogil
    cdef bint insert(self, Place place) noexcept nogil
    cdef bint remove(self, Place place) noexcept nogil
    cdef bint exchange(self, Place place) noexcept nogil
    cdef bint toggle(self, Place place) noexcept nogil
    cdef bint reconnect(self, Place one, Place other) noexcept nogil
    cdef bint relocate(self, Place source, Place target) noexcept nogil
    cdef void rewrite(self, int robot, int first, int end, int node, bint searches) noexcept nogil
    cdef Place place_near(self, Place place, bint alone) noexcept nogil
    cdef int node_beside(self, Place place) noexcept nogil
    cdef int wander(self, int node, Point target, double scatter) noexcept nogil
