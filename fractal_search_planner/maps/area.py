"""The polygons to which a search is limited: checking them, and laying them on a grid."""

import re
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning, quoted
from fractal_search_planner.core.lists import Form, as_items, as_pairs, depth_of
from fractal_search_planner.maps.grid import Floats, Frame, Mask

Polygon = tuple[tuple[float, float], ...]  # corners in metres
Shape = tuple[Polygon, ...]  # an outline, and then its holes
Area = tuple[Shape, ...]  # With no shapes, it means everywhere.

_FORM = Form("corner", "[[0, 0], [8, 0], [8, 5]]", limits.MAX_AREA_CORNERS)
_WHOLLY = 0.99


class Patch(NamedTuple):
    """The pixels of a grid that are `inside` in a `window` of it."""

    window: tuple[slice, slice]
    inside: Mask


def as_polygon(value: object, name: str) -> Polygon:
    """A checked polygon from pairs of x and y, from a flat list of x, y, x, y ..., or from the text of either.

    None and anything empty give no corners. Raises `InputError`, with `name` in the message, for all else.
    """
    corners = as_pairs(value, name, _FORM)
    if corners:
        with concerning(name):
            _check_shape(np.array(corners))
    return corners


def as_area(value: Any, name: str) -> Area:
    """A polygon, one with holes, or several of those, nested as in GeoJSON."""
    if isinstance(value, Mapping) and "coordinates" in value:
        value = value["coordinates"]
    items = as_items(value, name, _FORM)
    if depth_of(items) < 3:
        return ((corners,),) if (corners := as_polygon(value, name)) else ()
    limits.check_limit(len(items), limits.MAX_ROOMS, f"polygons in {name}")
    if depth_of(items) == 3:
        return _with_holes(items, name)
    return tuple(shape for number, item in enumerate(items, 1) for shape in as_area(item, f"{name} {number}"))


def named_area(value: Any, named: Mapping[str, Area]) -> Area | None:
    """The area of a list of names, or None if that is not what it is."""
    if isinstance(value, str):
        words = value.strip().removeprefix("[").removesuffix("]").split(",")
        value = [value] if value in named else [each.strip().strip("'\"") for each in words]
    items = [value] if isinstance(value, int) else value
    if not (isinstance(items, list | tuple) and items and all(isinstance(each, str | int) for each in items)):
        return None
    names = [str(each) for each in items]
    unknown = [each for each in names if each not in named]
    if not unknown:
        return tuple(shape for each in dict.fromkeys(names) for shape in named[each])
    has_words = any(re.search(r"[^\W\d_]{2}|^[^\W\d_]", each) for each in names)
    has_numbers = bool(named) and len(names) < 6 and all(map(str.isdigit, names))  # too few for a polygon
    if not (has_words or has_numbers) or "{" in "".join(names):
        return None
    nearest = get_close_matches(unknown[0], named, n=1)
    advice = f"did you mean {quoted(nearest[0])}?" if nearest else "give names out of rooms, or a polygon's corners"
    raise InputError(f"area: there is no room {quoted(unknown[0])}; {advice}")


def moved(area: Area, move: Callable[[ArrayLike], Floats]) -> Area:
    return tuple(tuple(tuple(map(tuple, move(ring).tolist())) for ring in shape) for shape in area)


def clipped_to(shape: Shape, size: tuple[float, float]) -> Shape:
    """The part of it in the box from (0, 0) to `size`. That is empty if there is none."""

    def clipped(ring: Polygon) -> Polygon:
        points = np.array(ring)
        for axis, edge in ((0, 0), (0, size[0]), (1, 0), (1, size[1])):  # With these corners, each side stays straight.
            along = np.roll(points, -1, axis=0) - points
            crosses = np.flatnonzero((points[:, axis] - edge) * (points[:, axis] + along[:, axis] - edge) < 0)
            shares = (edge - points[crosses, axis]) / along[crosses, axis]
            points = np.insert(points, crosses + 1, points[crosses] + shares[:, None] * along[crosses], axis=0)
        return tuple(map(tuple, points.clip(0, size).tolist()))

    rings = tuple(map(clipped, shape))
    return rings if np.ptp(rings[0], axis=0).all() else ()


def plain_polygon(area: Area) -> Polygon:
    """No corners, unless the area is one polygon without holes."""
    return area[0][0] if len(area) == 1 and len(area[0]) == 1 else ()


def corners_of(area: Area) -> Floats:
    return np.reshape([corner for outline, *_ in area for corner in outline], (-1, 2))


def describe_extent(area: Area) -> str:
    (left, bottom), (right, top) = corners_of(area).min(axis=0), corners_of(area).max(axis=0)
    return f"x {left:.2f} to {right:.2f}, y {bottom:.2f} to {top:.2f}"


def within_area(weights: Floats, frame: Frame, area: Area) -> Floats:
    """`weights` with none outside the area, and 1 in all. With no shapes, `weights` itself is returned.

    Raises `InputError` if no weight is inside.
    """
    if not area:
        return weights
    inside = pixels_inside(frame, area)
    kept = np.where(inside, weights, np.float64(0)).astype(float, copy=False)
    total = kept.sum()
    if total > 0:
        kept /= total
        return kept
    subject = f"the area ({describe_extent(area)})"
    if inside.any():
        raise InputError(f"{subject} holds no weight: it has no free space, or the probability is zero there")
    cause = "is narrower than a pixel" if all(map(frame.contains, corners_of(area))) else "is off the map"
    raise InputError(f"{subject} {cause}; its corners are in metres, and the map covers {frame.describe_bounds()}")


def pixels_inside(frame: Frame, area: Area) -> Mask:
    """Those with their centre in it."""
    pixels = np.zeros(frame.shape, bool)
    for shape in area:
        window, inside = patch_of(frame, (shape,))
        pixels[window] |= inside
    return pixels


def patch_of(frame: Frame, area: Area) -> Patch:
    corners, size = frame.to_pixels(corners_of(area)), np.array([frame.width, frame.height])
    low = np.floor(corners.min(axis=0)).clip(0, size - 1).astype(int)
    high = np.ceil(corners.max(axis=0)).clip(low + 1, size).astype(int)
    shape = high[1] - low[1], high[0] - low[0]
    inside = np.zeros(shape, bool)
    for rings in area:
        outline, *holes = (_filled(frame.to_pixels(ring) - low, shape) for ring in rings)
        for hole in holes:
            outline &= ~hole
        inside |= outline
    return Patch(np.s_[low[1] : high[1], low[0] : high[0]], inside)


patch_inside = lru_cache(limits.MAX_ROOMS)(patch_of)


def _filled(pixels: Floats, shape: tuple[int, int]) -> Mask:
    """The pixels with an odd number of the polygon's sides to the left of their centre."""
    corners, (height, width) = pixels - 0.5, shape
    crossings = np.zeros((height, width + 1), bool)
    for (x, y), (next_x, next_y) in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        rows = np.arange(*np.ceil(sorted((y, next_y))).clip(0, height).astype(int))
        if len(rows):
            columns = np.ceil(x + (rows - y) / (next_y - y) * (next_x - x)).clip(0, width)
            crossings[rows, columns.astype(int)] ^= True
    return np.logical_xor.accumulate(crossings, axis=1)[:, :-1]


def _with_holes(items: Iterable[Any], name: str) -> Area:
    """A polygon that lies beside the one before it can only be another area."""
    shapes: list[list[Polygon]] = []
    for number, item in enumerate(items, start=1):
        if not (ring := as_polygon(item, f"polygon {number} of {name}")):
            raise InputError(f"polygon {number} of {name} has no corners")
        share = _share_inside(ring, shapes[-1][0]) if shapes else 0.0
        if 1 - _WHOLLY < share < _WHOLLY:
            raise InputError(
                f"polygon {number} of {name} lies only partly in an earlier one, so it may be a hole or more to "
                "search; keep a hole inside its outline, or put each area in a list of its own"
            )
        shapes += [[]] if share < _WHOLLY else []
        shapes[-1].append(ring)
    return tuple(map(tuple, shapes))


def _share_inside(ring: Polygon, outline: Polygon) -> float:
    side, low, size = 200, np.min(ring, axis=0), np.ptp(ring, axis=0)
    own, other = (_filled((each - low) / size * side, (side, side)) for each in (ring, outline))
    return float(other[own].mean()) if own.any() else 0.0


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
