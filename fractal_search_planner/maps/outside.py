"""Telling a building from the blank page round it, on a map where both are free."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.maps.space import Space

LEAST_MARGIN = 0.05  # Of the floor. No start is chosen in less than that anyway.
LEAST_BUILDING = 0.05  # Of the floor. Anything smaller is a shed in a yard, or a hollow shelf.
LEAST_CLOSED_OFF = 0.1  # Of the floor round it, before that floor is suspected of being a page with a frame.


class Regions:
    """The parts of a floor between which a robot of `radius` cannot drive."""

    def __init__(self, floor: Floor, radius: float) -> None:
        self._frame = floor.frame
        self._fits = np.asarray(Space(floor.free, radius / floor.frame.resolution, 0.0).levels) > 0
        self._labels, count = ndimage.label(self._fits)
        self._walled_in = _walled_in(floor.free) & self._fits
        self._areas = np.bincount(self._labels[self._fits], minlength=count + 1)
        self._is_open = 2 * np.bincount(self._labels[self._walled_in], minlength=count + 1) < self._areas

    def margin(self, weights: Floats) -> Mask | None:
        """The open ground round a closed building, unless there is none or `weights` favour it."""
        outside = self._is_open[self._labels]
        inside = self._fits & ~outside
        if not inside.any() or np.count_nonzero(outside) < LEAST_MARGIN * self._areas.sum():
            return None
        if np.count_nonzero(self._walled_in & outside) > np.count_nonzero(inside):
            return None  # Most of the walls stand in the open ground, so that is the floor.
        buildings = np.bincount(ndimage.label(~outside)[0][inside])
        if buildings.max() < LEAST_BUILDING * self._areas.sum():
            return None
        return outside if weights.mean(where=outside) <= 1.5 * weights.mean(where=inside) else None

    def may_be_outside(self, point: Sequence[float]) -> bool:
        """Whether a place lies beyond the walls of a building, or in a region that surrounds a large closed one."""
        column, row = self._frame.to_pixels(point).astype(int)
        own = self._labels[row, column]
        if own == 0 or 2 * self._areas.sum() < self._fits.size:  # A drawing is mostly blank, unlike a SLAM map.
            return False
        if not self._walled_in[row, column]:
            return bool(np.count_nonzero(self._walled_in) >= LEAST_BUILDING * self._areas.sum())
        surrounded = _walled_in(self._labels != own) & self._fits & (self._labels != own)
        return bool(np.bincount(self._labels[surrounded], minlength=1).max() >= LEAST_CLOSED_OFF * self._areas[own])


def _walled_in(free: Mask) -> Mask:
    """The pixels that have a wall somewhere to their left, to their right, above and below."""
    walls, enclosed = ~free, np.ones(free.shape, bool)
    for axis in (0, 1):
        enclosed &= np.logical_or.accumulate(walls, axis)
        enclosed &= np.flip(np.logical_or.accumulate(np.flip(walls, axis), axis), axis)
    return enclosed
