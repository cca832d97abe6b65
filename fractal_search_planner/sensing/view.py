"""What one look counts for, fixed in the world, so that it does not creep when SLAM shifts the map's origin."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.area import Area, corners_of, pixels_inside
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Frame, Grid, Mask
from fractal_search_planner.maps.points import Disc, window_around
from fractal_search_planner.maps.resample import resample
from fractal_search_planner.sensing.sensor import Cover, Look, Sensor

UNDER_THE_ROBOT = 0.15  # metres
SHARES = np.dtype("<f2")


@dataclass(frozen=True, eq=False)
class View:
    """The look would have found a target with this `chance`, times `patch`. It `found` so much probability.

    That is a mask, unless the sensor fades with distance.
    """

    look: Look
    patch: Grid
    chance: float
    found: float = 0.0

    @classmethod
    def of(cls, look: Look, frame: Frame, cover: Cover) -> "View":
        chance = look.sensor.detection_probability
        return cls(look, _patch_of(frame, cover, chance), chance)

    @classmethod
    def all_over(cls, area: Area, frame: Frame, time: float) -> "View":
        """As by someone who walks about in it, and misses nothing."""
        corners = corners_of(area)
        (x, y), reach = corners.mean(axis=0).tolist(), float(np.hypot(*np.ptp(corners, axis=0)))
        cover = Cover(np.flatnonzero(pixels_inside(frame, area)), 1.0)
        return cls.of(Look(Sensor(max(reach, frame.resolution)), x, y, 0.0, time), frame, cover)

    def cover_on(self, frame: Frame) -> Cover:
        own, is_mask = self.patch.frame, self.patch.values.dtype == bool
        if (own.resolution, own.origin[2]) == (frame.resolution, frame.origin[2]):
            shares, corner = self.patch.values, own.origin
        else:
            whole = Grid(frame, np.broadcast_to(False, frame.shape))
            window = window_around(whole, self.look[1:3], self.look.sensor.range + own.resolution).frame
            shares, corner = resample(self.patch, window), window.origin
            shares = shares > 0.5 if is_mask else shares
        left, bottom = np.floor(frame.to_pixels(corner[:2]) + 0.5).astype(np.intp)
        shares = shares[max(-bottom, 0) : max(frame.height - bottom, 0), max(-left, 0) : max(frame.width - left, 0)]
        rows, columns = np.nonzero(shares)
        pixels = (rows + max(bottom, 0)) * frame.width + columns + max(left, 0)
        return Cover(pixels, self.chance if is_mask else self.chance * shares[rows, columns].astype(float))

    def hidden_on(self, floor: Floor) -> "View":
        """Without what this floor hides. Whatever stands where the robot stood came later, and hides nothing."""
        cover = self.cover_on(floor.frame)
        solid = cover.pixels[~floor.free.ravel()[cover.pixels]]
        if is_in(Disc(self.look.x, self.look.y, UNDER_THE_ROBOT), floor.frame, solid).any():
            return self
        in_sight = np.isin(cover.pixels, self.look.pixels(floor))
        return self if in_sight.all() else self._cut_to(_patch_of(floor.frame, cover.where(in_sight), self.chance))

    def without(self, disc: Disc) -> "View":
        frame = self.patch.frame
        if math.dist(disc[:2], self.look[1:3]) > disc.radius + self.look.sensor.range + frame.resolution:
            return self
        return self._cut_to(Grid(frame, self.patch.values * ~is_in(disc, frame)))

    def discounted(self, credit: float) -> "View":
        """At most this share of the sensor's chance is left."""
        chance = min(self.chance, credit * self.look.sensor.detection_probability)
        return replace(self, chance=chance, found=self.found * chance / self.chance)

    def moved(self, across: float, up: float) -> "View":
        look = self.look._replace(x=self.look.x + across, y=self.look.y + up)
        return replace(self, look=look, patch=shifted(self.patch, across, up))

    def _cut_to(self, patch: Grid) -> "View":
        before, after = (np.count_nonzero(each.values) * each.frame.resolution**2 for each in (self.patch, patch))
        return replace(self, patch=patch, found=self.found * min(after / before, 1.0) if before else 0.0)


class Recount(NamedTuple):
    """A view that counts for less than it did. It was taken so many seconds `ago`."""

    before: View
    after: View
    ago: float


def _patch_of(frame: Frame, cover: Cover, chance: float) -> Grid:
    """The least part of the frame that holds the cover, with its chances as shares of this one."""
    pixels, kind = cover.pixels, SHARES if isinstance(cover.chances, np.ndarray) else bool
    rows, columns = np.divmod(pixels, frame.width)
    bottom, left = (int(each.min()) if len(pixels) else 0 for each in (rows, columns))
    inside = np.zeros((rows.max(initial=0) - bottom + 1, columns.max(initial=0) - left + 1), kind)
    inside[rows - bottom, columns - left] = np.minimum(cover.chances / chance, 1)
    x, y = frame.to_world((left, bottom)).tolist()
    return Grid(Frame(inside.shape[1], inside.shape[0], frame.resolution, (x, y, frame.origin[2])), inside)


def shifted(grid: Grid, across: float, up: float) -> Grid:
    x, y, yaw = grid.frame.origin
    return Grid(replace(grid.frame, origin=(x + across, y + up, yaw)), grid.values)


def is_in(disc: Disc, frame: Frame, pixels: NDArray[np.intp] | None = None) -> Mask:
    """Which of these flat indices it touches. Without any, a mask of the whole frame."""
    rows, columns = np.ogrid[: frame.height, : frame.width] if pixels is None else np.divmod(pixels, frame.width)
    column, row = frame.to_pixels(disc[:2]).tolist()
    return (columns + 0.5 - column) ** 2 + (rows + 0.5 - row) ** 2 <= (disc.radius / frame.resolution + 0.5) ** 2
