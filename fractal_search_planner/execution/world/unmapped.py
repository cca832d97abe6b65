"""What the planner makes of unknown space when it may explore.

It is taken for floor wherever a robot might get into it, so the usual planner weighs the drive to an opening against
what is known. A robot is given only the mapped part of its route.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fractal_search_planner.maps.floor import Floor, outside_zones
from fractal_search_planner.maps.grid import Floats, Grid
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.maps.unknown import hoped_floor, walls_of, with_room_to_grow, without_specks
from fractal_search_planner.mission.settings import Pose

SURELY_MAPPED = 0.5  # of `mapping_range`
MOST_VANTAGES = 200


class UnmappedSpace:
    """Unknown space is taken for floor, unless a robot has stood in sight of it and it has stayed unknown.

    That happens behind glass, and where a laser gets no echo. But SLAM may also map only ahead, or only on the move.
    So such space is at first only put off, and is given up once a robot has driven at it in vain.

    While the team `goes_close`, its plans count on nothing that can be seen from afar.
    """

    def __init__(self, mapping_range: float, bodies: Sequence[Disc]) -> None:
        self.mapping_range = mapping_range
        self.bodies = bodies  # of the robots, as last known
        self.goes_close = False
        self.is_untried = False  # Some of what is put off has held a robot up that could not drive at it.
        self._put_off: list[Pose] = []
        self._given_up: list[Pose] = []  # what lies ahead of each

    def prepared(self, grid: Grid, free_threshold: float, places: Floats) -> Grid:
        """The map as it is planned on. It reaches to the `places`."""
        return with_room_to_grow(without_specks(grid, free_threshold), free_threshold, self.mapping_range, places)

    def hoped(self, grid: Grid, known: Floor, free_threshold: float, keep_out: Grid | None) -> Floor:
        walls = walls_of(grid, free_threshold)
        clear = replace(known, free=~walls)
        for vantages, angle in ((self._put_off, math.tau), (self._given_up, math.pi)):
            for vantage in vantages:
                walls.ravel()[self._unknown_in_sight(vantage, angle, known, clear)] = True
        return hoped_floor(known, walls, outside_zones(keep_out, free_threshold, grid.frame), self.bodies)

    def put_off_near(self, place: tuple[float, float], tried: float | None, known: Floor, hoped: Floor) -> bool:
        """A robot stood there, and may have `tried` a heading. True if some of what it had in sight is unknown."""
        if is_news := len(self._unknown_in_sight(Pose(*place), math.tau, known, hoped)) > 0:
            self._put_off = [*self._put_off[1 - MOST_VANTAGES :], Pose(*place)]
            if tried is not None:
                self._given_up = [*self._given_up[1 - MOST_VANTAGES :], Pose(*place, tried)]
        return is_news

    def take_up_again(self) -> bool:
        """True if anything had been put off."""
        had_any, self._put_off, self.is_untried = bool(self._put_off), [], False
        return had_any

    def _unknown_in_sight(self, vantage: Pose, angle: float, known: Floor, clear: Floor) -> np.ndarray:
        pixels = clear.visible(vantage.x, vantage.y, SURELY_MAPPED * self.mapping_range, vantage.yaw, angle)
        return pixels[~known.free.ravel()[pixels]]
