cdef enum:
    BLOCKED = 0
    TIGHT = 1  # The robot fits, with nothing to spare.
    ROOMY = 3  # It also has its whole margin.


cdef struct Point:
    double x
    double y


cdef class Space:
    cdef readonly int width, height
    cdef readonly object levels
    cdef unsigned char[:, ::1] level

    cdef void lower_around(self, int row, int first, int end, const int[::1] half_widths, int level) noexcept nogil
    cdef int room(self, Point start, Point end, int needed) noexcept nogil
