"""A robot turns on the spot, drives straight, and stands still to search."""

from libc.math cimport M_PI, atan2, fabs

from fractal_search_planner.maps.space cimport Point


cdef struct UnitTimes:
    double per_pixel
    double per_radian
    double per_search


cdef inline double bearing(Point start, Point end) noexcept nogil:
    return atan2(end.y - start.y, end.x - start.x)


cdef inline double turn(double heading, double wanted) noexcept nogil:
    """The radians between two headings that each lie within ±π."""
    return M_PI - fabs(fabs(heading - wanted) - M_PI)


cdef inline double about_face(double heading) noexcept nogil:
    return heading - M_PI if heading > 0 else heading + M_PI
