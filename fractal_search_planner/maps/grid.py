"""Grids of pixels and their place in the world."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.core.files import as_array, as_count, as_number

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Frame:
    """Where a grid lies. `origin` is the (x, y, yaw) of the outer corner of pixel (0, 0).

    Pixel coordinates are (column, row), so the centre of that pixel is (0.5, 0.5). Row 0 is the bottom row.
    """

    width: int
    height: int
    resolution: float
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        for side in ("width", "height"):
            object.__setattr__(self, side, as_count(getattr(self, side), side, minimum=-math.inf))
        if self.width < 1 or self.height < 1:
            raise InputError(f"the grid is empty: {self.width} x {self.height} pixels")
        limits.check_limit(self.width * self.height, limits.MAX_PIXELS, "pixels")
        object.__setattr__(self, "resolution", as_number(self.resolution, "resolution", minimum=1e-4, maximum=1e5))
        if np.shape(np.array(self.origin, object)) != (3,):
            raise InputError(f"origin must be (x, y, yaw), not {quoted(self.origin)}")
        parts = zip(self.origin, ("x", "y", "yaw"), strict=True)
        object.__setattr__(self, "origin", tuple(as_number(each, f"origin {part}", -1e9, 1e9) for each, part in parts))

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    def to_pixels(self, points: ArrayLike) -> Floats:
        offsets = np.asarray(points, float) - self._corner
        return (offsets @ self._rotation if self.origin[2] else offsets) / self.resolution

    def to_world(self, pixels: ArrayLike) -> Floats:
        offsets = np.asarray(pixels, float) * self.resolution
        return (offsets @ self._rotation.T if self.origin[2] else offsets) + self._corner

    def contains(self, point: ArrayLike) -> bool:
        column, row = self.to_pixels(point)
        return bool(0 <= column < self.width and 0 <= row < self.height)

    def corners(self) -> Floats:
        return self.to_world([(0, 0), (self.width, 0), (self.width, self.height), (0, self.height)])

    def describe_bounds(self) -> str:
        (left, bottom), (right, top) = self.corners().min(axis=0), self.corners().max(axis=0)
        return f"x {left:.2f} to {right:.2f}, y {bottom:.2f} to {top:.2f}"

    @cached_property
    def _corner(self) -> Floats:
        return np.array(self.origin[:2])

    @cached_property
    def _rotation(self) -> Floats:
        cos, sin = math.cos(self.origin[2]), math.sin(self.origin[2])
        return np.array([[cos, -sin], [sin, cos]])


@dataclass(frozen=True, eq=False)
class Grid:
    """A value for each pixel, indexed [row, column]: occupancy (-1 unknown, 0 to 100), or a weight."""

    frame: Frame
    values: NDArray[Any]

    def __post_init__(self) -> None:
        if not np.ma.isMaskedArray(self.values):  # What a masked pixel means is up to whoever uses the grid.
            object.__setattr__(self, "values", as_array(self.values, "a grid's values"))
        if self.values.shape != self.frame.shape:
            raise InputError(f"the grid is {self.frame.width} x {self.frame.height} but has shape {self.values.shape}")

    @classmethod
    def from_flat(cls, frame: Frame, data: ArrayLike) -> "Grid":
        """From an OccupancyGrid's row-major data."""
        values = np.asarray(data)
        if values.size != frame.width * frame.height:
            raise InputError(f"the grid is {frame.width} x {frame.height} pixels but holds {values.size} values")
        return cls(frame, values.reshape(frame.shape))

    def same_as(self, other: "Grid") -> bool:
        return self.frame == other.frame and np.array_equal(self.values, other.values)
