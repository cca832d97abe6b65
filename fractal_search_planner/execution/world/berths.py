"""Places where Nav2 has refused to pass so near the walls, and plans give those a wider berth."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from fractal_search_planner.execution.world.presumed import Passing
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.points import window_around

REACH = 1.0  # metres round the place
WIDTHS = (0.1, 0.15)  # Metres, at the first refusal and at later ones. A door of a metre stays open to a usual robot.


class Berths(Passing[tuple[Sequence[float], float]]):
    """Each is a place and a width. They hide nothing from sight."""

    def add(self, place: Sequence[float], now: float, times: int) -> None:
        self.add_guess((place, WIDTHS[min(times, len(WIDTHS)) - 1]), now, times)

    def drawn_on(self, floor: Floor) -> Floor:
        if not self:
            return floor
        passable = floor.passable.copy()
        for place, width in self:
            before, after = (window_around(Grid(floor.frame, each), place, REACH) for each in (floor.free, passable))
            if not before.values.all():
                room = ndimage.distance_transform_edt(before.values) * floor.frame.resolution
                np.logical_and(after.values, room > width + 1e-6, out=after.values)
        return replace(floor, passable=passable)
