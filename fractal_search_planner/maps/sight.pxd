from fractal_search_planner.maps.sector cimport Sector


cdef struct Span:
    int row
    int first
    int end  # One past the last column.


cdef struct Wedge:
    # Rays whose columns moved per row moved lie between these.
    double low
    double high


cdef struct Row:
    int index
    double near  # How far its two sides are from the eye,
    double far
    double per_near  # and their reciprocals.
    double per_far
    int first  # The columns in range.
    int end


cdef class Sight:
    cdef readonly int width, height
    cdef const int[::1] row_runs, run_first, run_end

    cdef int first_run_past(self, int row, double column) noexcept nogil


cdef class View:
    cdef Sight sight
    cdef Span* spans
    cdef int count, span_capacity
    cdef Wedge* wedges
    cdef int wedge_count, wedge_capacity
    cdef double x, y, reach

    cdef int look(self, double x, double y, double reach) except -1 nogil
    cdef int narrow(self, Sector* sector) except -1 nogil
    cdef int keep(self, Span span, int first, int end) except -1 nogil
    cdef int sweep(self, int eye_run, int step) except -1 nogil
    cdef void find_columns(self, Row* row) noexcept nogil
    cdef int cross_row(self, Wedge wedge, Row* row) except -1 nogil
    cdef int add_span(self, Row* row, double left, double right) except -1 nogil
    cdef int add_wedge(self, double low, double high) except -1 nogil
