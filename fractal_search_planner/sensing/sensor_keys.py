"""Checking the lists that describe a sensor."""

import math
from itertools import pairwise

from fractal_search_planner.core.errors import InputError, concerning
from fractal_search_planner.core.files import as_number
from fractal_search_planner.core.limits import check_limit
from fractal_search_planner.core.lists import Form, Pairs, as_items, as_pairs
from fractal_search_planner.sensing.shape import MOST_CAMERAS

_CURVE = Form("point", "[[1.5, 0.95], [5, 0.15]]", 64, ("metres", "chance"))
_HEADINGS = Form("angle", "[1.57, -1.57]", MOST_CAMERAS)
LEAST_CHANCE, LEAST_RANGE, WIDEST_ANGLE = 1e-3, 1e-3, 6.3


def as_curve(value: object, name: str) -> Pairs:
    """Without the points past the first at which the chance is 0 for good."""
    points = list(as_pairs(value, name, _CURVE))
    with concerning(name):
        for number, (metres, chance) in enumerate(points, start=1):
            as_number(metres, f"the metres of point {number}", 0, 1e7)
            if not 0 <= chance <= 1:
                raise InputError(
                    f"the chance of point {number} must be from 0 to 1, not {chance:g}; "
                    "give metres first, and a share of 1 rather than per cent"
                )
        for number, (before, after) in enumerate(pairwise(points), start=2):
            if after[0] <= before[0]:
                raise InputError(f"point {number} must be further than {before[0]:g} m; list them from near to far")
        while len(points) > 1 and points[-2][1] == points[-1][1] == 0:
            points.pop()
        if points and (points[-1][0] < LEAST_RANGE or max(chance for _, chance in points) < LEAST_CHANCE):
            raise InputError(f"such a sensor finds nothing; give metres and the chance there, as in {_CURVE.example}")
    return tuple(points)


def as_headings(value: object, name: str) -> tuple[float, ...]:
    items = [value] if isinstance(value, int | float) else as_items(value, name, _HEADINGS)
    check_limit(len(items), MOST_CAMERAS, name)
    headings = tuple(as_number(each, f"each of {name}", -360, 360) for each in items)
    if large := [each for each in headings if abs(each) > WIDEST_ANGLE]:
        raise InputError(
            f"{name} has {large[0]:g}, which looks like degrees or a decimal comma; "
            f"as radians, {large[0]:g} degrees are {math.radians(large[0]):.3g}"
        )
    return headings
