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
    cdef uint64_t[:, ::1] shapes  # in the order of tracing, so that little of this memory is touched
    cdef int shape_count
    cdef uint64_t[64] difference
    cdef int[::1] traced  # each node's row of `shapes` plus one, or zero
    cdef unsigned short[:, ::1] looks
    cdef unsigned char[:, ::1] unseen, seen_once

    cdef const uint64_t* shape(self, int node) except NULL nogil
    cdef double change(self, int dropped, int added) except? -1e300 nogil
    cdef int swap(self, int dropped, int added) except -1 nogil
    cdef const uint64_t* outside(self, int node, int other) except NULL nogil
    cdef double weigh(self, int node, int other, const unsigned char* plane) except -1e300 nogil
    cdef int count(self, int node, int other, int step) except -1 nogil
