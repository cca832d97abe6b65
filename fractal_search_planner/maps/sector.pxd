"""The directions within a field of view, cut row by row."""

from libc.math cimport M_PI, cos, fabs, sin


cdef struct Edge:
    double columns_per_row
    bint is_upper  # whether the sector lies to its left in a row


cdef struct Sector:
    Edge right
    Edge left
    bint is_reflex  # Then the edges enclose what is out of view.


cdef struct Columns:
    double low
    double high


cdef inline Sector sector_of(double heading, double angle) noexcept nogil:
    cdef Sector sector
    sector.is_reflex = angle > M_PI
    if sector.is_reflex:
        heading, angle = heading + M_PI, max(2 * M_PI - angle, 0.0)
    sector.right, sector.left = edge_along(heading - angle / 2), edge_along(heading + angle / 2 + M_PI)
    return sector


cdef inline Edge edge_along(double heading) noexcept nogil:
    """The half plane to the left of a heading."""
    cdef double rise = sin(heading)
    rise = rise if fabs(rise) > 1e-9 else 1e-9
    return Edge(cos(heading) / rise, rise > 0)


cdef inline Columns columns_between_edges(Sector* sector, double rise, double limit) noexcept nogil:
    """For the row at `rise` above the eye, within `limit` to either side of it. `low` may exceed `high`."""
    cdef double right = min(max(sector.right.columns_per_row * rise, -limit), limit)
    cdef double left = min(max(sector.left.columns_per_row * rise, -limit), limit)
    return Columns(
        max(-limit if sector.right.is_upper else right, -limit if sector.left.is_upper else left),
        min(right if sector.right.is_upper else limit, left if sector.left.is_upper else limit),
    )
