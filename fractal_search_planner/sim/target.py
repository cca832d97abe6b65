"""A simulated target: where it is, and when a robot has found it."""

import math
from dataclasses import dataclass

import numpy as np

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.settings import Settings

STANDING_RADIUS = 0.25  # A robot that stays this near one place is standing, even with noisy poses.
LOOK_SHARE = 0.75  # Of `search_time`: poses are samples, so the whole of a stop is never observed.


@dataclass
class _Look:
    since: float
    place: tuple[float, float]
    spent: bool = False


class Target:
    """Stands on a pixel drawn from `weights`. The same seed gives the same place."""

    def __init__(self, floor: Floor, weights: Floats, settings: Settings, seed: int) -> None:
        self._floor, self._settings = floor, settings
        self._random = np.random.default_rng(seed)
        self._pixel = int(self._random.choice(weights.size, p=weights.ravel() / weights.sum()))
        row, column = divmod(self._pixel, floor.frame.width)
        x, y = floor.frame.to_world((column + 0.5, row + 0.5))
        self.position = float(x), float(y)
        self._looks: dict[str, _Look] = {}

    def is_found_by(self, robot: str, now: float, x: float, y: float) -> bool:
        """Given each of a robot's poses in turn. As in the plan, it must stand to look unless `search_time` is 0."""
        if not self._in_view(x, y):
            self._looks.pop(robot, None)
            return False
        look = self._looks.get(robot)
        if look is None or (self._settings.search_time > 0 and math.dist(look.place, (x, y)) > STANDING_RADIUS):
            look = self._looks[robot] = _Look(now, (x, y))
        if look.spent or now - look.since < LOOK_SHARE * self._settings.search_time:
            return False
        look.spent = True
        return self._random.random() < self._settings.detection_probability

    def _in_view(self, x: float, y: float) -> bool:
        reach = self._settings.sensor_range
        return math.dist(self.position, (x, y)) <= reach and self._pixel in self._floor.visible(x, y, reach)
