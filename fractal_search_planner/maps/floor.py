"""What a map means to a searcher: where sight passes and where robots may go."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_array, as_number
from fractal_search_planner.maps.area import Area, pixels_inside
from fractal_search_planner.maps.building import Building, Window, describe_place
from fractal_search_planner.maps.clearance import polyline_clearance
from fractal_search_planner.maps.grid import Floats, Frame, Grid, Mask
from fractal_search_planner.maps.resample import resample
from fractal_search_planner.maps.sight import Sight

INSCRIBED, LETHAL = 99, 100  # What Nav2 publishes within a robot's radius of an obstacle, and on the obstacle.
FREE_THRESHOLD = 25


@dataclass(frozen=True, eq=False)
class Floor:
    """Sight passes through `free` pixels. Robots keep to `passable` ones, which are free and not kept out.

    `is_inflated` says that the walls include a costmap's inflation, `is_deflated` that this was taken off them, and
    `has_keep_out` that a mask was given. With a `building`, the grid holds all of its floors.
    """

    frame: Frame
    free: Mask
    passable: Mask
    is_inflated: bool = False
    has_keep_out: bool = False
    is_deflated: bool = False
    building: Building | None = None

    def __post_init__(self) -> None:
        for name in ("free", "passable"):  # The kernels read these as bytes, row by row.
            mask = as_array(Grid(self.frame, getattr(self, name)).values, name)
            object.__setattr__(self, name, np.ascontiguousarray(mask, bool))

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, since a kernel can be neither pickled nor copied."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @classmethod
    def open(cls, frame: Frame) -> "Floor":
        """With no walls."""
        everywhere = np.ones(frame.shape, bool)
        return cls(frame, everywhere, everywhere)

    @classmethod
    def from_grid(cls, grid: Grid, free_threshold: float = FREE_THRESHOLD, keep_out: Grid | None = None) -> "Floor":
        """The floor of an occupancy grid.

        Args:
            grid: Occupancy from 0 to 100, or -1 where it is unknown.
            free_threshold: The highest occupancy that is free. At its default, so is a costmap's inflation.
            keep_out: A mask on any frame. Robots stay out of whatever is above the threshold in it.

        Raises:
            InputError: A grid does not hold numbers, or no free space is left.
        """
        free_threshold = as_number(free_threshold, "free_threshold")
        occupancy = _occupancy(grid, "the map", free_threshold)
        is_costmap = free_threshold < INSCRIBED and _is_costmap(occupancy)
        is_deflated = is_costmap and free_threshold == FREE_THRESHOLD
        free = np.ascontiguousarray((occupancy >= 0) & (occupancy <= (INSCRIBED if is_deflated else free_threshold)))
        if not free.any():
            values = np.unique(occupancy)
            seen = ", ".join(map(str, values)) if len(values) <= 8 else f"{values[0]}, {values[1]} ... {values[-1]}"
            raise InputError(
                f"the map has no free space: its values are {seen}, and free_threshold is {free_threshold:g}"
            )
        floor = cls(grid.frame, free, free, is_costmap and not is_deflated, is_deflated=is_deflated)
        return floor if keep_out is None else floor.with_zones(keep_out, free_threshold)

    def with_zones(self, keep_out: Grid, free_threshold: float) -> "Floor":
        """This floor with whatever is above the threshold in a mask made impassable."""
        passable = self.passable & outside_zones(keep_out, free_threshold, self.frame)
        if not passable.any():
            raise InputError("the keep-out mask covers all of the map's free space")
        return replace(self, passable=passable, has_keep_out=True)

    def kept_out_of(self, zones: Area) -> "Floor":
        if not zones:
            return self
        return replace(self, passable=self.passable & ~pixels_inside(self.frame, zones), has_keep_out=True)

    @cached_property
    def sight(self) -> Sight:
        return Sight(self.free)

    @cached_property
    def without_zones(self) -> "Floor":
        """This floor as a body meets it, with nothing but its walls."""
        return Floor(self.frame, self.free, self.free, building=self.building)

    def storeys(self) -> list[tuple[Window, "Floor"]]:
        """Each floor of its building on its own, after its window. Without a building, that is this one."""
        if self.building is None:
            return [(np.s_[:, :], self)]
        windows = [(each.window, each.slot) for each in self.building.storeys]
        return [(each, Floor(slot, self.free[each], self.passable[each])) for each, slot in windows]

    def describe(self, x: float, y: float) -> str:
        return describe_place(self.building, x, y)

    def describe_bounds(self, x: float, y: float) -> str:
        """Of the map that this place is on, or nearest to."""
        return (self.building.storey_at(x, y).own if self.building else self.frame).describe_bounds()

    def reach(self, sensor_range: float) -> float:
        """A range in pixels, cut to what the map has room for."""
        return min(sensor_range / self.frame.resolution, float(np.hypot(*self.frame.shape)))

    def visible(
        self, x: float, y: float, sensor_range: float, yaw: float = 0.0, field_of_view: float = math.tau
    ) -> NDArray[np.intp]:
        """Flat indices of the pixels that a ray from (x, y) reaches and that have their centre in range and in view."""
        column, row = self.frame.to_pixels((x, y))
        return self.sight.indices(column, row, self.reach(sensor_range), yaw - self.frame.origin[2], field_of_view)

    def clearance(self, points: ArrayLike, limit: float) -> float:
        """The exact distance from a polyline to the nearest pixel that is not passable, up to `limit`."""
        resolution = self.frame.resolution
        pixels = polyline_clearance(self.passable.view(np.uint8), self._pixels(points), limit / resolution)
        return limit if pixels >= limit / resolution else pixels * resolution

    def without_discs(self, discs: Iterable[tuple[float, float, float]]) -> "Floor":
        """This floor with every pixel that a disc (x, y, radius) touches made impassable."""
        passable = self.passable.copy()
        for x, y, radius in discs:
            column, row = self.frame.to_pixels((x, y))
            across = (np.abs(np.arange(self.frame.width) + 0.5 - column) - 0.5).clip(min=0)
            up = (np.abs(np.arange(self.frame.height) + 0.5 - row) - 0.5).clip(min=0)
            reach = radius / self.frame.resolution
            rows, columns = np.ix_(up < reach, across < reach)
            passable[rows, columns] &= np.hypot(up[rows], across[columns]) >= reach
        return replace(self, passable=passable)

    def same_as(self, other: "Floor") -> bool:
        return (
            (self.frame, self.building) == (other.frame, other.building)
            and np.array_equal(self.free, other.free)
            and np.array_equal(self.passable, other.passable)
        )

    def _pixels(self, points: ArrayLike) -> Floats:
        return np.ascontiguousarray(self.frame.to_pixels(np.asarray(points).reshape(-1, 2)))


def outside_zones(keep_out: Grid | None, free_threshold: float, frame: Frame) -> Mask:
    """The pixels of the frame that a keep-out mask leaves open."""
    if keep_out is None:
        return np.ones(frame.shape, bool)
    forbidden = Grid(keep_out.frame, _occupancy(keep_out, "the keep-out mask", free_threshold) > free_threshold)
    return np.equal(resample(forbidden, frame), 0)


def _occupancy(grid: Grid, name: str, free_threshold: float) -> NDArray[Any]:
    values = as_array(grid.values, name, masked_as=-1)
    if values.dtype == bool:
        return values * np.int8(LETHAL)
    if 0 < values.max() <= min(free_threshold, 1):
        raise InputError(f"{name} has no value above 1, but occupancy runs from 0 to 100; multiply it by 100")
    return values


def _is_costmap(occupancy: NDArray[Any]) -> bool:
    """Whether obstacles are wrapped in a band of inscribed cells. Some hundred rows are enough to tell.

    A graded map's walls have a cell of 99 here and there, and must not be taken for inflation.
    """
    rows = occupancy[:: max(len(occupancy) // 500, 1)]
    beside = np.r_[rows[:, 1:][rows[:, :-1] == LETHAL], rows[:, :-1][rows[:, 1:] == LETHAL]]
    wrapped, edges = np.count_nonzero(beside == INSCRIBED), np.count_nonzero((beside >= 0) & (beside < LETHAL))
    return bool(wrapped > 0.95 * edges and np.count_nonzero(rows == INSCRIBED) >= 2 * wrapped)
