from cpython.object cimport PyObject
from libc.stdint cimport uint64_t

from fractal_search_planner.maps.sight cimport View
from fractal_search_planner.mission.viewpoints.fan cimport Fan
from fractal_search_planner.sensing.shape cimport Shape


cdef extern from *:
    int lowest_bit "__builtin_ctzll"(uint64_t bits) nogil
    int leading_zeros "__builtin_clzll"(uint64_t bits) nogil


cdef struct Footprint:
    # A word for each row of a square of samples, whose lower left corner is at (x, y). An empty one has no side.
    const uint64_t* rows
    int x
    int y
    int side


cdef struct Fading:
    # How the chance of a look falls off over its footprint.
    PyObject* shape  # NULL if it does not.
    float x  # The eye, in samples from the middle of the footprint's first.
    float y
    float stride
    int repeats


cdef class Footprints:
    cdef View view
    cdef Shape shape
    cdef const double[:, ::1] points
    cdef const int[:, ::1] corner
    cdef double reach, side_margin
    cdef int stride, margin, border, side
    cdef uint64_t[:, ::1] shapes  # in the order of tracing, so that little of this memory is touched
    cdef int shape_count
    cdef int[::1] traced  # each node's row of `shapes` plus one, or zero

    cdef int find(self, int node, Fan* fan, uint64_t* room, Footprint* footprint, Fading* fading) except -1 nogil
    cdef const uint64_t* all_round(self, int node) except NULL nogil


cdef inline float miss_at(Fading* fading, int column, int row) noexcept nogil:
    """The chance that all the repeats of a look miss a target at a sample of its footprint."""
    cdef double across = (column - fading.x) * fading.stride, up = (row - fading.y) * fading.stride
    cdef double once = 1 - (<Shape>fading.shape).chance_at(across, up), miss = 1
    cdef int repeats = fading.repeats
    while repeats:
        miss, once, repeats = miss * once if repeats & 1 else miss, once * once, repeats >> 1
    return miss


cdef inline const uint64_t* rows_outside(Footprint* one, Footprint* other, uint64_t* room) noexcept nogil:
    """The rows of one footprint without the other, which is empty or as large. They may be written into `room`."""
    cdef int right = other.x - one.x, up = other.y - one.y, row
    if other.side == 0 or right >= one.side or -right >= one.side:
        return one.rows
    for row in range(one.side):
        room[row] = one.rows[row]
    for row in range(max(up, 0), min(one.side + up, one.side)):
        room[row] &= ~(other.rows[row - up] << right if right >= 0 else other.rows[row - up] >> -right)
    return room
