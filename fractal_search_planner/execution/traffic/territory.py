"""The ground that is clearly nearer to one robot's way than to another's. Both work it out alike, with no map."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Mask

# Shares of robot_margin. Both are below the order of passage's, so a robot that gives way stands in its own territory.
BORDER_MARGIN, KEPT_MARGIN = 0.7, 0.5
MOST_SAMPLES = 60_000  # of a floor


class Territory:
    """`radii` is the sum of the two robots'. They stay `apart` if the holder is inside, and the giver clear of it."""

    def __init__(self, holders_way: Floats, givers_way: Floats, radii: float, margin: float) -> None:
        self.apart = radii + KEPT_MARGIN * margin
        self._border, self.ways = radii + BORDER_MARGIN * margin, (holders_way, givers_way)

    def holds(self, points: Floats, spare: float = 0.0) -> Mask:
        to_holder, to_giver = self._distances(points)
        return np.greater_equal(to_giver - to_holder, self._border + spare)

    def is_clear_of(self, points: Floats) -> Mask:
        """A step of a metre changes either distance by a metre at most, so their difference by two."""
        to_holder, to_giver = self._distances(points)
        return np.maximum(self._border - to_giver, (self._border - to_giver + to_holder) / 2) >= self.apart

    @cached_property
    def _trees(self) -> list[KDTree]:
        return [KDTree(way) for way in self.ways]

    def _distances(self, points: Floats) -> list[Floats]:
        return [tree.query(points)[0] for tree in self._trees]


def floor_within(floor: Floor, territories: Sequence[Territory], known: Floats, starts: Floats, radius: float) -> Floor:
    """The floor on which a robot's centre stays in all the territories, or where its plan `starts`.

    The floor is sampled, so a narrow strip is found only along the `known` points.
    """
    frame = floor.frame
    stride = math.ceil(math.sqrt(np.count_nonzero(floor.passable) / MOST_SAMPLES))
    samples = frame.to_world(np.argwhere(floor.passable[::stride, ::stride])[:, ::-1] * stride + 0.5)
    border_spare = 2 * (stride + 2) * frame.resolution
    for territory in territories:
        samples, known = samples[territory.holds(samples, border_spare)], known[territory.holds(known, border_spare)]
    is_inside = ndimage.maximum_filter(_marked(frame, np.vstack([samples, known])), 2 * (stride // 2) + 3)
    distances = ndimage.distance_transform_edt(~(is_inside | _marked(frame, starts)))
    return replace(floor, passable=floor.passable & (distances <= radius / frame.resolution + 0.5))


def _marked(frame: Frame, points: Floats) -> Mask:
    mask, (columns, rows) = np.zeros(frame.shape, bool), np.floor(frame.to_pixels(points)).astype(int).T
    mask[rows.clip(0, frame.height - 1), columns.clip(0, frame.width - 1)] = True
    return mask
