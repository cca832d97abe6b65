from fractal_search_planner.core.heap cimport Heap
from fractal_search_planner.core.memory cimport Arena


cdef class ShortestPaths:
    cdef readonly object arcs
    cdef readonly int size, arc_count
    cdef const int[::1] first_arc, head
    cdef const double[::1] cost
    cdef double[::1] distance
    cdef int[::1] parent, reached
    cdef int reached_count
    cdef const int* part  # of each vertex, if no path may leave the part that it begins in
    cdef Arena arena
    cdef Heap heap

    cdef void fill_row(self, int source, const int* points, int count, double* row, double limit) noexcept nogil
    cdef void _begin(self) noexcept nogil
    cdef int _settle_next(self, double limit) noexcept nogil
    cdef double _search(self, int source, int target, double limit) noexcept nogil
