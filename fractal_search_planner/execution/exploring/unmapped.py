"""What the planner makes of unknown space when it may explore."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fractal_search_planner.maps.floor import Floor, outside_zones
from fractal_search_planner.maps.grid import Floats, Grid
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.maps.unknown import hoped_floor, walls_of, with_room_to_grow, without_specks

SURELY_MAPPED = 0.5  # of `mapping_range`
MOST_VANTAGES = 200


class UnmappedSpace:
    """Unknown space is taken for floor, unless a robot has stood in sight of it and it has stayed unknown.

    That happens behind glass, and where a laser gets no echo.
    """

    def __init__(self, mapping_range: float, bodies: Sequence[Disc]) -> None:
        self.mapping_range = mapping_range
        self.bodies = bodies  # of the robots, as last known
        self._vantages: list[tuple[float, float]] = []

    def prepared(self, grid: Grid, free_threshold: float, places: Floats) -> Grid:
        """The map as it is planned on. It reaches to the `places`."""
        return with_room_to_grow(without_specks(grid, free_threshold), free_threshold, self.mapping_range, places)

    def hoped(self, grid: Grid, known: Floor, free_threshold: float, keep_out: Grid | None) -> Floor:
        walls = walls_of(grid, free_threshold)
        clear = replace(known, free=~walls)
        for place in self._vantages:
            walls.ravel()[self._unknown_in_sight(place, known, clear)] = True
        return hoped_floor(known, walls, outside_zones(keep_out, free_threshold, grid.frame), self.bodies)

    def give_up_near(self, place: tuple[float, float], known: Floor, hoped: Floor) -> bool:
        """A robot stood there long enough ago for the map to show what it saw. True if some of that is unknown."""
        if is_news := len(self._unknown_in_sight(place, known, hoped)) > 0:
            self._vantages = [*self._vantages[1 - MOST_VANTAGES :], place]
        return is_news

    def _unknown_in_sight(self, place: tuple[float, float], known: Floor, clear: Floor) -> np.ndarray:
        pixels = clear.visible(*place, SURELY_MAPPED * self.mapping_range)
        return pixels[~known.free.ravel()[pixels]]
