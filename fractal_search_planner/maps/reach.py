"""Between which places a round robot can go at all."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Grid, Mask
from fractal_search_planner.maps.points import window_around
from fractal_search_planner.maps.space import Space


class Reach:
    """The parts of a floor in which a robot of this `radius` can be. Those that a lift joins have one number."""

    def __init__(self, floor: Floor, radius: float) -> None:
        labels, count = ndimage.label(Space(floor.passable, radius / floor.frame.resolution, 0.0).levels)
        self._labels, self._radius = Grid(floor.frame, labels), radius
        lifts = floor.building.lifts if floor.building else ()
        shafts = [[label for stop in lift.stops if (label := self._label_at(stop.point))] for lift in lifts]
        ends = np.reshape([(labels[0], label) for labels in shafts for label in labels], (-1, 2)).astype(int).T
        links = coo_matrix((np.ones(ends.shape[1]), ends), (count + 1, count + 1))
        self._parts: NDArray[np.intp] = connected_components(links, directed=False)[1]

    def part_at(self, place: Sequence[float]) -> int:
        """0 if the robot fits nowhere near."""
        return int(self._parts[self._label_at(place)])

    def from_any_of(self, places: Sequence[Sequence[float]]) -> Mask:
        """The pixels to which its centre can get."""
        return np.isin(self._parts, [part for part in map(self.part_at, places) if part])[self._labels.values]

    def _label_at(self, place: Sequence[float]) -> int:
        """Of the nearest pixel that has one."""
        window = window_around(self._labels, place, 2 * self._radius + self._labels.frame.resolution)
        pixels = np.argwhere(window.values)
        gaps = np.square(pixels[:, ::-1] + 0.5 - window.frame.to_pixels(place[:2])).sum(axis=1)
        return int(window.values[tuple(pixels[gaps.argmin()])]) if len(pixels) else 0
