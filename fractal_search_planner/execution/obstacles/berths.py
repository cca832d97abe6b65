"""Places where Nav2 has refused to pass so near the walls, and plans give those a wider berth."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fractal_search_planner.execution.obstacles.presumed import SECONDS_BEFORE_A_TEST
from fractal_search_planner.execution.obstacles.sensed import OBSTACLE_SECONDS
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.points import window_around

REACH = 1.0  # metres round the place
WIDTHS = (0.1, 0.15)  # Metres, at the first refusal and at later ones. A door of a metre stays open to a usual robot.


class _Berth(NamedTuple):
    place: tuple[float, float]
    width: float
    until: float
    test_at: float


class Berths:
    """They hide nothing from sight. `revision` counts the changes."""

    def __init__(self) -> None:
        self.revision = 0
        self._all: list[_Berth] = []

    def __bool__(self) -> bool:
        return bool(self._all)

    def add(self, place: tuple[float, float], now: float, times: int) -> None:
        width = WIDTHS[min(times, len(WIDTHS)) - 1]
        self._all.append(_Berth(place, width, now + OBSTACLE_SECONDS, now + times * SECONDS_BEFORE_A_TEST))
        self.revision += 1

    def test_soon(self) -> None:
        self._all = [each._replace(until=min(each.until, each.test_at)) for each in self._all]

    def forget_old(self, now: float) -> bool:
        count, self._all = len(self._all), [each for each in self._all if each.until > now]
        self.revision += len(self._all) < count
        return len(self._all) < count

    def drawn_on(self, floor: Floor) -> Floor:
        if not self._all:
            return floor
        passable = floor.passable.copy()
        for place, width, *_ in self._all:
            before, after = (window_around(Grid(floor.frame, each), place, REACH) for each in (floor.free, passable))
            if not before.values.all():
                room = ndimage.distance_transform_edt(before.values) * floor.frame.resolution
                np.logical_and(after.values, room > width + 1e-6, out=after.values)
        return replace(floor, passable=passable)
