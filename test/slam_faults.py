"""A perfect map, made as untidy as one from SLAM."""

import math

import numpy as np

from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.sim.mapper import Mapper

JUMP_SECONDS = (10, 30)  # between which the map is 11 cm off, while the poses stay true


def as_slam_sends_it(grid, now):
    """Cut to what is mapped, on a lattice that shifts, with graded cells, specks, and a jump at a loop closure."""
    random = np.random.default_rng(int(now))
    rows, columns = np.nonzero(grid.values >= 0)
    values = grid.values[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    graded = np.choose(
        np.sign(values) + 1, [random.choice([-1, 50], values.shape), random.integers(0, 20, values.shape), 85]
    )
    graded[(values == 0) & (random.random(values.shape) < 0.003)] = -1
    jump = 0.08 * (JUMP_SECONDS[0] < now < JUMP_SECONDS[1])
    x, y = grid.frame.to_world((columns.min(), rows.min())) + random.uniform(-0.01, 0.01, 2) + jump
    return Grid(Frame(values.shape[1], values.shape[0], grid.frame.resolution, (x, y, 0.0)), graded.astype(np.int8))


class ReluctantMapper(Mapper):
    """Like slam_toolbox, it adds a scan only after 0.45 m of travel, and its first may reach only `first_range`."""

    def __init__(self, floor, mapping_range, field_of_view=math.tau, first_range=None):
        super().__init__(floor, mapping_range)
        self._field_of_view, self._first_range, self._scanned_from = field_of_view, first_range, {}

    def scan(self, places):
        for robot, (x, y, yaw) in enumerate(places):
            last = self._scanned_from.get(robot)
            if last is None or math.dist(last, (x, y)) >= 0.45:
                reach = self._first_range if last is None and self._first_range else self._range
                self.seen.ravel()[self.floor.visible(x, y, reach, yaw, self._field_of_view)] = True
                self._scanned_from[robot] = x, y
