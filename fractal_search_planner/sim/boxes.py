"""Obstacles that stand on the simulated floor and are not on the robots' map."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.core.files import as_number
from fractal_search_planner.maps.floor import Floor


class Box(NamedTuple):
    """A square around (x, y), with its sides along those of the map."""

    x: float
    y: float
    size: float

    @classmethod
    def from_text(cls, text: str) -> "Box":
        if len(parts := text.split(",")) != 3:
            raise InputError(f"a box is X,Y,SIZE in metres, not {quoted(text)}")
        x, y = (as_number(part, "a box's place", -1e9, 1e9) for part in parts[:2])
        return cls(x, y, as_number(parts[2], "a box's size", 0.01, 1e3))


def with_boxes(floor: Floor, boxes: Sequence[Box]) -> Floor:
    if not boxes:
        return floor
    free = floor.free.copy()
    for x, y, size in boxes:
        if not floor.frame.contains((x, y)):
            raise InputError(f"the box at ({x:g}, {y:g}) is off the map ({floor.frame.describe_bounds()})")
        middle, half = floor.frame.to_pixels((x, y)), size / 2 / floor.frame.resolution
        left, bottom = np.floor(middle - half + 1e-6).astype(int).clip(min=0)
        right, top = np.ceil(middle + half - 1e-6).astype(int)
        free[bottom:top, left:right] = False
    return replace(floor, free=free, passable=floor.passable & free)
