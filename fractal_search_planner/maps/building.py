"""The floors of a building, side by side on one grid, and its lifts.

Everything plans and drives in that grid's coordinates. Only files, messages and pictures speak of a floor's own.
"""

import cmath
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fractal_search_planner.core.errors import InputError, concerning, quoted
from fractal_search_planner.maps.area import Area, clipped_to, moved
from fractal_search_planner.maps.grid import Floats, Frame, Grid
from fractal_search_planner.maps.resample import resample

GAP = 4.0  # Metres between two floors, so that nothing on one is taken to be near anything on the other.

Triple = tuple[float, float, float]  # x, y and yaw
Window = tuple[slice, slice]


@dataclass(frozen=True)
class Storey:
    """One floor. `own` is its map's frame, and `slot` is the same ground as a `window` of the building's grid."""

    name: str
    own: Frame
    slot: Frame
    corner: tuple[int, int]  # the window's first row and column

    @property
    def window(self) -> Window:
        row, column = self.corner
        return slice(row, row + self.slot.height), slice(column, column + self.slot.width)

    def place(self, x: float, y: float, yaw: float = 0.0) -> Triple:
        """From the floor's own coordinates to the building's."""
        x, y = self.place_all((x, y)).tolist()
        return x, y, math.remainder(yaw + self._turn, math.tau)

    def own_pose(self, x: float, y: float, yaw: float = 0.0) -> Triple:
        x, y = self.own_points((x, y)).tolist()
        return x, y, math.remainder(yaw - self._turn, math.tau)

    def place_all(self, points: ArrayLike) -> Floats:
        return self.slot.to_world(self.fine.to_pixels(points))

    def own_points(self, points: ArrayLike) -> Floats:
        return self.fine.to_world(self.slot.to_pixels(points))

    def check_holds(self, x: float, y: float) -> None:
        """A place in its own coordinates. One that is far off could land on another floor."""
        pixel, size = self.own.to_pixels((x, y)), (self.own.width, self.own.height)
        if math.dist(pixel, pixel.clip(0, size)) * self.own.resolution >= GAP / 2:
            raise InputError(f"({x:.2f}, {y:.2f}) is off the map of {self.name} ({self.own.describe_bounds()})")

    def clipped(self, area: Area) -> Area:
        """In the building's coordinates, and without what would reach over to another floor."""
        size = self.slot.width, self.slot.height
        pieces = (clipped_to(shape, size) for shape in moved(area, self.fine.to_pixels))
        return moved(tuple(filter(None, pieces)), self.slot.to_world)

    def fitted(self, grid: Grid, outside: float) -> NDArray[Any]:
        """The values for its window, from a grid in its own coordinates."""
        frame = self.fine
        return grid.values if grid.frame == frame else resample(grid, frame, outside)

    @property
    def _turn(self) -> float:
        return self.slot.origin[2] - self.own.origin[2]

    @cached_property
    def fine(self) -> Frame:
        """Its own frame, at the building's resolution."""
        return replace(self.slot, origin=self.own.origin)


class LiftStop(NamedTuple):
    """The middle of the cabin on the floor of this `level`. A ride turns a robot by the difference of two `yaw`s."""

    level: int
    x: float
    y: float
    yaw: float = 0.0

    @property
    def point(self) -> tuple[float, float]:
        return self.x, self.y

    def carried_from(self, start: "LiftStop", pose: Sequence[float]) -> Triple:
        """Where a ride to here puts a robot that stood so in the cabin at the `start`."""
        turn = self.yaw - start.yaw
        offset = complex(pose[0] - start.x, pose[1] - start.y) * cmath.rect(1, turn)
        return self.x + offset.real, self.y + offset.imag, math.remainder(pose[2] + turn, math.tau)


@dataclass(frozen=True)
class Lift:
    """`size` is the longer side of its cabin, in metres."""

    name: str
    stops: tuple[LiftStop, ...]
    ride_time: float = 25.0
    time_per_floor: float = 0.0
    size: float = 2.0

    def seconds(self, start: LiftStop, end: LiftStop) -> float:
        return self.ride_time + self.seconds_to_come(start, end)

    def seconds_to_come(self, start: LiftStop, end: LiftStop) -> float:
        return self.time_per_floor * abs(start.level - end.level)

    def stop_on(self, level: int | None) -> LiftStop | None:
        return next((each for each in self.stops if each.level == level), None)


@dataclass(frozen=True)
class Building:
    """`storeys` are lowest first, and a level is an index into them. The lowest keeps its own coordinates."""

    frame: Frame
    storeys: tuple[Storey, ...]
    lifts: tuple[Lift, ...] = ()

    @classmethod
    def of(cls, frames: Mapping[str, Frame]) -> "Building":
        """In rows that fill a picture, at the finest of the maps' resolutions."""
        resolution = min(each.resolution for each in frames.values())
        sizes = np.array([np.multiply(each.shape, each.resolution / resolution) for each in frames.values()])
        sizes, gap = np.ceil(sizes - 1e-6).astype(int), math.ceil(GAP / resolution)
        per_row = _floors_in_a_row(len(frames), *(sizes.max(axis=0) + gap).tolist())
        corners, bottom = [], 0
        for row in np.split(sizes, range(per_row, len(sizes), per_row)):
            corners += [(bottom, left) for left in np.append(0, (row[:-1, 1] + gap).cumsum()).tolist()]
            bottom += int(row[:, 0].max()) + gap
        height, width = (corners + sizes).max(axis=0).tolist()
        with concerning(f"the floors side by side, at a resolution of {resolution:g} m"):
            whole = Frame(width, height, resolution, next(iter(frames.values())).origin)

        def slot(corner: tuple[int, int], size: Sequence[int]) -> Frame:
            x, y = whole.to_world(corner[::-1]).tolist()
            return Frame(size[1], size[0], resolution, (x, y, whole.origin[2]))

        rows = zip(frames.items(), corners, sizes.tolist(), strict=True)
        return cls(whole, tuple(Storey(name, own, slot(corner, size), corner) for (name, own), corner, size in rows))

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.storeys]

    def level_of(self, name: str) -> int:
        if name not in self.names:
            raise InputError(f"there is no floor {quoted(name)}; the floors are {', '.join(self.names)}")
        return self.names.index(name)

    def storey(self, name: str) -> Storey:
        """An empty name will do for the only floor."""
        if not name and len(self.storeys) > 1:
            raise InputError(f"needs a floor, out of {', '.join(self.names)}")
        return self.storeys[self.level_of(name) if name else 0]

    def levels_at(self, points: ArrayLike) -> NDArray[np.intp]:
        """Of the nearest floor to each."""
        pixels, (low, high) = self.frame.to_pixels(np.reshape(points, (-1, 1, 2))), self._bounds
        parts = np.array_split(pixels, 1 + len(pixels) * len(low) // 10**6)  # so that memory stays small
        return np.concatenate([np.square(each - each.clip(low, high)).sum(axis=2).argmin(axis=1) for each in parts])

    def storey_at(self, x: float, y: float) -> Storey:
        return self.storeys[self.levels_at((x, y))[0]]

    def locate(self, x: float, y: float, yaw: float = 0.0) -> tuple[str, float, float, float]:
        """The floor's name, and the pose in that floor's own coordinates."""
        storey = self.storey_at(x, y)
        return storey.name, *storey.own_pose(x, y, yaw)

    def nearest_stop(self, place: Sequence[float]) -> tuple[Lift, LiftStop]:
        """There must be a lift."""
        stops = [(lift, stop) for lift in self.lifts for stop in lift.stops]
        return min(stops, key=lambda each: math.dist(each[1].point, place[:2]))

    def without(self, lifts: Collection[str]) -> "Building":
        return replace(self, lifts=tuple(each for each in self.lifts if each.name not in lifts))

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        low = np.array([each.corner[::-1] for each in self.storeys], float)
        return low, low + [(each.slot.width, each.slot.height) for each in self.storeys]


def _floors_in_a_row(count: int, height: int, width: int) -> int:
    """So that the whole is about half as wide again as it is high, with few empty places."""

    def awkwardness(per_row: int) -> float:
        rows = math.ceil(count / per_row)
        return abs(math.log(per_row * width / (1.5 * rows * height))) + 4 * math.log(rows * per_row / count)

    return min(range(1, count + 1), key=awkwardness)


def describe_place(building: Building | None, x: float, y: float) -> str:
    """As the user knows it."""
    if building is None:
        return f"({x:.2f}, {y:.2f})"
    name, x, y, _ = building.locate(x, y)
    return f"({x:.2f}, {y:.2f}) on {name}"
