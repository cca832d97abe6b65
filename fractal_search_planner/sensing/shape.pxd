from fractal_search_planner.maps.sector cimport Sector
from fractal_search_planner.maps.sight cimport View

cdef enum:
    MOST_ARCS = 16
    STEPS = 2048  # of the squared distance


cdef class Shape:
    cdef readonly double reach, peak
    cdef readonly bint fades  # with distance
    cdef int blind_count
    cdef double[MOST_ARCS] blind_first, blind_width
    cdef double steps_per_square
    cdef float[STEPS + 1] chances

    cdef int sectors(self, double heading, double sweep, double margin, Sector* sectors) noexcept nogil
    cdef int aim(self, View view, double x, double y, double heading, double sweep) except -1 nogil

    cdef inline double chance_at(self, double across, double up) noexcept nogil:
        if not self.fades:
            return self.peak
        return self.chances[min(<int>((across * across + up * up) * self.steps_per_square + 0.5), <int>STEPS)]
