cimport cython

from fractal_search_planner.search.shortest_paths cimport ShortestPaths


@cython.final
cdef class Distances:
    cdef ShortestPaths paths
    cdef const int[::1] parts
    cdef const double[::1] toll
    cdef double reach
    cdef const int* points
    cdef int count
    cdef double[::1] table
    cdef unsigned char[::1] known

    cdef void begin(self, const int* points, int count) noexcept nogil
    cdef void fill(self, int point) noexcept nogil


cdef inline const double* row_of(Distances distances, int point) noexcept nogil:
    if not distances.known[point]:
        distances.fill(point)
    return &distances.table[point * (distances.count + 1)]
