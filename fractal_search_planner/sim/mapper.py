"""A stand-in for SLAM, which copies from the true map what the robots have had in sight. It makes no errors."""

from collections.abc import Iterable, Sequence

import numpy as np

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.unknown import grown

SCAN_SECONDS, MAP_SECONDS = 0.2, 1.0


class Mapper:
    def __init__(self, floor: Floor, mapping_range: float) -> None:
        self.floor, self._range = floor, mapping_range
        self.seen = np.zeros(floor.frame.shape, bool)  # of the free pixels

    def scan(self, places: Iterable[Sequence[float]]) -> None:
        for x, y, *_ in places:
            self.seen.ravel()[self.floor.visible(x, y, self._range)] = True

    def map(self) -> Grid:
        """Whatever stopped a ray is a wall, even where the true map calls it unknown."""
        free = self.seen & self.floor.free
        walls = grown(free, 3) & ~self.floor.free
        return Grid(self.floor.frame, np.where(free, np.int8(0), np.where(walls, np.int8(100), np.int8(-1))))
