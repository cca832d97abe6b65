from libc.stdint cimport uint64_t

from fractal_search_planner.maps.sight cimport View


cdef class Footprints:
    cdef readonly double covered
    cdef View view
    cdef const double[:, ::1] points
    cdef const int[:, ::1] corner
    cdef const double[:, ::1] running_weight
    cdef double reach
    cdef int stride, margin, side
    cdef uint64_t[:, ::1] shapes
    cdef unsigned char[::1] traced
    cdef int[:, ::1] looks
    cdef unsigned char[:, ::1] unseen, seen_once

    cdef const uint64_t* shape(self, int node) except NULL nogil
    cdef double change(self, int dropped, int added) except? -1e300 nogil
    cdef double weigh(self, int node, unsigned char* plane, int other) except -1 nogil
    cdef int count(self, int node, int step) except -1 nogil
