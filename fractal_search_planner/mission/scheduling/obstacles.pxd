from fractal_search_planner.maps.space cimport Point


cdef struct Motion:
    # Another robot, moving evenly from `origin` at time `start`. Ours must keep `gap` from its centre.
    double start
    double end
    Point origin
    Point velocity
    double gap


cdef struct Window:
    double start
    double end


cdef class Obstacles:
    cdef const double[:, ::1] table
    cdef const Motion* motions
    cdef const int[::1] first_motion
    cdef double step
    cdef Window* windows
    cdef int window_count, window_capacity

    cdef int find_safe_windows(self, Point place) except -1 nogil
    cdef int close(self, Window busy) except -1 nogil
    cdef double first_departure(self, const Motion* moves, int count, Window allowed) noexcept nogil
    cdef const Motion* first_in_the_way(self, Motion ours) noexcept nogil
