"""Telling a building from the blank page round it, on a map where both are free."""

import math

import numpy as np
from scipy import ndimage

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.maps.space import Space

LEAST_MARGIN = 0.05  # Of the floor. No start is chosen in less than that anyway.
LEAST_BUILDING = 0.05  # Of the floor. Anything smaller is a shed in a yard, or a hollow shelf.
LEAST_CLOSED_OFF = 0.1  # Of the floor round it, before that floor is suspected of being a page with a frame.
WIDEST_DOOR = 2.5  # metres
MOST_DOORS = 0.1  # Of a building's outline. Rows of shelves have wider gaps.
FAVOURED = 1.5  # How much denser the weight on one side of a wall must be to show that this side is meant.


class Regions:
    """The parts of a floor between which a robot of `radius` cannot drive."""

    def __init__(self, floor: Floor, radius: float) -> None:
        self._floor = floor
        self._fits = _fitting(floor.free, radius / floor.frame.resolution)
        self._labels, count = ndimage.label(self._fits)
        self._walled_in = _walled_in(floor.free) & self._fits
        self._areas = np.bincount(self._labels[self._fits], minlength=count + 1)
        self._is_open = 2 * np.bincount(self._labels[self._walled_in], minlength=count + 1) < self._areas
        self._is_drawing = 2 * self._areas.sum() >= self._fits.size  # One is mostly blank, unlike a SLAM map.

    def margin(self, weights: Floats) -> Mask | None:
        """The open ground round a building, unless there is none or `weights` favour it."""
        outside = self._is_open[self._labels]
        if not self._surrounds_building(outside):
            if not self._is_drawing or np.count_nonzero(self._fits & ~self._walled_in) < self._least(LEAST_MARGIN):
                return None
            outside = self._beyond_doors()
            if not (self._surrounds_building(outside) and self._meets_mostly_walls(outside)):
                return None
        return None if _favours(weights, outside, self._fits & ~outside) else outside

    def may_be_framed(self, weights: Floats) -> bool:
        """Whether the largest region surrounds a large closed one, and `weights` do not say which of them is meant."""
        if not self._is_drawing:
            return False
        outer = self._labels == self._areas.argmax()
        areas = np.bincount(self._labels[_walled_in(~outer) & self._fits & ~outer], minlength=1)
        inner = self._labels == areas.argmax()
        is_large = areas.max() >= LEAST_CLOSED_OFF * self._areas.max()
        return bool(is_large) and not (_favours(weights, inner, outer) or _favours(weights, outer, inner))

    def _least(self, share: float) -> float:
        return share * max(self._areas.sum(), 1)

    def _surrounds_building(self, outside: Mask) -> bool:
        inside = self._fits & ~outside
        if not inside.any() or np.count_nonzero(outside) < self._least(LEAST_MARGIN):
            return False
        if np.count_nonzero(self._walled_in & outside) > np.count_nonzero(inside):
            return False  # Most of the walls stand in the open ground, so that is the floor.
        return bool(np.bincount(ndimage.label(~outside)[0][inside]).max() >= self._least(LEAST_BUILDING))

    def _beyond_doors(self) -> Mask:
        """What a disc that passes no door can sweep, coming from beyond the map's edge."""
        radius = WIDEST_DOOR / 2 / self._floor.frame.resolution
        pad = 2 * math.ceil(radius) + 4
        labels, _ = ndimage.label(_fitting(np.pad(self._floor.free, pad, constant_values=True), radius))
        swept = ~_fitting(labels != labels[pad // 2, pad // 2], radius)
        return swept[pad:-pad, pad:-pad] & self._fits

    def _meets_mostly_walls(self, outside: Mask) -> bool:
        parts, _ = ndimage.label(~outside)
        building = parts == np.bincount(parts[self._fits & ~outside]).argmax()
        outline = building & ndimage.binary_dilation(outside)
        return bool(np.count_nonzero(outline & self._fits) <= MOST_DOORS * np.count_nonzero(outline))


def _fitting(free: Mask, radius: float) -> Mask:
    return np.asarray(Space(free, radius, 0.0).levels) > 0


def _favours(weights: Floats, these: Mask, those: Mask) -> bool:
    return bool(weights.mean(where=these) > FAVOURED * weights.mean(where=those))


def _walled_in(free: Mask) -> Mask:
    """The pixels that have a wall somewhere to their left, to their right, above and below."""
    walls, enclosed = ~free, np.ones(free.shape, bool)
    for axis in (0, 1):
        enclosed &= np.logical_or.accumulate(walls, axis)
        enclosed &= np.flip(np.logical_or.accumulate(np.flip(walls, axis), axis), axis)
    return enclosed
