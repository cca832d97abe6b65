"""The polygon to which a search is limited: checking it, and laying it on a grid."""

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning
from fractal_search_planner.core.lists import Form, as_pairs
from fractal_search_planner.maps.grid import Floats, Frame

Polygon = tuple[tuple[float, float], ...]  # Corners in metres. With none, it means everywhere.

_FORM = Form("corner", "[[0, 0], [8, 0], [8, 5]]", limits.MAX_AREA_CORNERS)


def as_polygon(value: object, name: str) -> Polygon:
    """A checked polygon from pairs of x and y, from a flat list of x, y, x, y ..., or from the text of either.

    None and anything empty give no corners. Raises `InputError`, with `name` in the message, for all else.
    """
    corners = as_pairs(value, name, _FORM)
    if corners:
        with concerning(name):
            _check_shape(np.array(corners))
    return corners


def within_area(weights: Floats, frame: Frame, polygon: Polygon) -> Floats:
    """`weights` with none outside the polygon, and 1 in all. With no corners, `weights` itself is returned.

    Raises `InputError` if no weight is inside.
    """
    if not polygon:
        return weights
    inside = pixels_inside(frame, polygon)
    kept = np.where(inside, weights, np.float64(0)).astype(float, copy=False)
    total = kept.sum()
    if total > 0:
        kept /= total
        return kept
    (left, bottom), (right, top) = np.min(polygon, axis=0), np.max(polygon, axis=0)
    area = f"the area (x {left:.2f} to {right:.2f}, y {bottom:.2f} to {top:.2f})"
    if inside.any():
        raise InputError(f"{area} holds no weight: it has no free space, or the probability is zero there")
    cause = "is narrower than a pixel" if all(map(frame.contains, polygon)) else "is off the map"
    raise InputError(f"{area} {cause}; its corners are in metres, and the map covers {frame.describe_bounds()}")


def pixels_inside(frame: Frame, polygon: Polygon) -> NDArray[np.bool_]:
    """The pixels with their centre in the polygon: those with an odd number of its sides to their left."""
    corners = frame.to_pixels(polygon) - 0.5
    crossings = np.zeros((frame.height, frame.width + 1), bool)
    for (x, y), (next_x, next_y) in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        rows = np.arange(*np.ceil(sorted((y, next_y))).clip(0, frame.height).astype(int))
        if len(rows):
            columns = np.ceil(x + (rows - y) / (next_y - y) * (next_x - x)).clip(0, frame.width)
            crossings[rows, columns.astype(int)] ^= True
    return np.logical_xor.accumulate(crossings, axis=1)[:, :-1]


def _check_shape(corners: Floats) -> None:
    if len(corners) < 3:
        raise InputError(f"a polygon needs at least 3 corners, not {len(corners)}; give all 4 of a rectangle")
    corners = corners - corners[0]
    if np.linalg.matrix_rank(corners, tol=1e-6) < 2:
        raise InputError("its corners lie on one line, so it encloses nothing")
    (x, y), (along_x, along_y) = corners.T, (np.roll(corners, -1, axis=0) - corners).T
    # How far each corner (column) lies to the left of each side (row), times that side's length.
    left = along_x[:, None] * (y - y[:, None]) - along_y[:, None] * (x - x[:, None])
    side_of = np.sign(left.round(9))
    straddles = side_of * np.roll(side_of, -1, axis=1) < 0
    if len(crossing := np.argwhere(straddles & straddles.T)):
        one, other = crossing[0] + 1
        raise InputError(f"the sides after corners {one} and {other} cross; list the corners in order round the edge")
