from fractal_search_planner.core.random_numbers cimport Random
from fractal_search_planner.search.moving.moves cimport Moves


cdef class Edits:
    cdef Moves moves
    cdef int[:, ::1] walks, edited
    cdef const int[::1] periods
    cdef Random random
    cdef int[2] robots
    cdef int count, low, high

    cdef bint propose(self, const double[:, ::1] weights) noexcept nogil
    cdef void settle(self, bint is_kept) noexcept nogil
    cdef bint shift(self, int robot, int first, int end) noexcept nogil
    cdef bint bridge(self, int* walk, int first, int end, int onward) noexcept nogil
    cdef void regrow(self, int* walk, int first, int end, const double[:, ::1] weights) noexcept nogil
    cdef bint reverse(self, int robot, int first, int end) noexcept nogil
    cdef bint trade(self, int robot, int first, int end) noexcept nogil
    cdef int step(self, int* walk, int period) noexcept nogil
