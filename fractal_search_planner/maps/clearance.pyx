"""The exact distance from a polyline to a map's obstacles, which are squares of one pixel."""

from libc.math cimport fabs, hypot


cdef struct Segment:
    double x
    double y
    double dx
    double dy


def polyline_clearance(const unsigned char[:, ::1] passable, const double[:, ::1] points, double limit):
    """In pixels, up to `limit`. Everything off the map is an obstacle."""
    cdef Py_ssize_t index, before
    cdef double x, y
    with nogil:
        for index in range(points.shape[0]):
            x, y, before = points[index, 0], points[index, 1], max(index - 1, 0)
            if not (0 < x < passable.shape[1] and 0 < y < passable.shape[0]):
                limit = 0
                break
            limit = min(limit, x, y, passable.shape[1] - x, passable.shape[0] - y)
            limit = segment_clearance(passable, Segment(x, y, points[before, 0] - x, points[before, 1] - y), limit)
    return limit


cdef double segment_clearance(const unsigned char[:, ::1] passable, Segment line, double limit) noexcept nogil:
    cdef int row, column
    cdef int bottom = max(<int>(line.y + min(line.dy, 0) - limit), 0)
    cdef int top = min(<int>(line.y + max(line.dy, 0) + limit), passable.shape[0] - 1)
    cdef double enters = 0, leaves = 1, left, right
    for row in range(bottom, top + 1):
        if line.dy != 0:  # Only the stretch that comes within the limit of this row matters.
            enters = clamp((row - limit - line.y) / line.dy)
            leaves = clamp((row + 1 + limit - line.y) / line.dy)
        left = line.x + min(enters * line.dx, leaves * line.dx) - limit
        right = line.x + max(enters * line.dx, leaves * line.dx) + limit
        for column in range(max(<int>left, 0), min(<int>right + 1, passable.shape[1])):
            if not passable[row, column]:
                limit = min(limit, to_square(Segment(line.x - column - 0.5, line.y - row - 0.5, line.dx, line.dy)))
    return limit


cdef double to_square(Segment line) noexcept nogil:
    """The distance from a segment to the unit square around the origin."""
    if (
        fabs(2 * line.x + line.dx) <= 1 + fabs(line.dx)
        and fabs(2 * line.y + line.dy) <= 1 + fabs(line.dy)
        and 2 * fabs(line.x * line.dy - line.y * line.dx) <= fabs(line.dx) + fabs(line.dy)
    ):
        return 0
    return min(
        point_to_square(line.x, line.y),
        point_to_square(line.x + line.dx, line.y + line.dy),
        point_to_segment(-0.5, -0.5, line),
        point_to_segment(-0.5, 0.5, line),
        point_to_segment(0.5, -0.5, line),
        point_to_segment(0.5, 0.5, line),
    )


cdef inline double point_to_square(double x, double y) noexcept nogil:
    return hypot(max(fabs(x) - 0.5, 0), max(fabs(y) - 0.5, 0))


cdef inline double point_to_segment(double x, double y, Segment line) noexcept nogil:
    cdef double squared = line.dx * line.dx + line.dy * line.dy
    cdef double along = clamp(((x - line.x) * line.dx + (y - line.y) * line.dy) / squared) if squared else 0
    return hypot(line.x + along * line.dx - x, line.y + along * line.dy - y)


cdef inline double clamp(double fraction) noexcept nogil:
    return min(max(fraction, 0), 1)
