from libc.math cimport sqrt

from fractal_search_planner.core.heap cimport Heap
from fractal_search_planner.maps.space cimport Point, Space


cdef struct Visit:
    int search  # The other fields hold only if this is the latest search.
    int came_from
    int level  # Of the line from there.
    bint settled
    double cost


cdef class LegFinder:
    cdef Space space
    cdef const double[:, ::1] coordinates
    cdef const Point* points
    cdef const int[::1] first_link, link_end, twins
    cdef const double[:, ::1] arcs
    cdef bint has_arcs, has_rides
    cdef object rides
    cdef const int[::1] parts, landing_at
    cdef const float[:, :, ::1] ride_table
    cdef const unsigned char[::1] link_level
    cdef Visit* visits
    cdef int search
    cdef Heap queue
    cdef int[::1] bends
    cdef int bend_count

    cdef inline int twin(self, int node) noexcept nogil:
        """The node at which the robot stands the other way round."""
        return self.twins[node] if self.has_arcs else node

    cdef inline bint needs_lift(self, int start, int end) noexcept nogil:
        return self.has_rides and self.parts[start] != self.parts[end]

    cdef inline const float* ride(self, int start, int end) noexcept nogil:
        """For two nodes that need a lift: their row of `Rides.table`, or NULL unless both are landings."""
        if self.landing_at[start] < 0 or self.landing_at[end] < 0:
            return NULL
        return &self.ride_table[self.landing_at[start], self.landing_at[end], 0]

    cdef bint can_head(self, int start, int end) noexcept nogil
    cdef bint is_straight(self, int start, int end) noexcept nogil
    cdef int find(self, int start, int end, int patience) except -1 nogil
    cdef int search_back(self, int start, int end, int patience) except -1 nogil
    cdef void straighten(self, int start, int end) noexcept nogil
    cdef double length(self) noexcept nogil


cdef inline double distance(Point a, Point b) noexcept nogil:
    return sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y))
