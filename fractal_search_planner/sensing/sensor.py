"""What finds a target: a sensor, and one look with it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats

ALL_ROUND = math.tau


@dataclass(frozen=True)
class Sensor:
    """Covers what is in line of sight, in `range`, and within half the `field_of_view` of the robot's heading.

    A look takes `search_time` standing still. If that is 0, a place gets one look each time that it comes into view.
    Looks miss independently.
    """

    range: float
    field_of_view: float = ALL_ROUND
    detection_probability: float = 1.0
    search_time: float = 0.0

    @property
    def is_directional(self) -> bool:
        return self.field_of_view < ALL_ROUND

    @property
    def senses_while_driving(self) -> bool:
        return self.search_time == 0

    @property
    def can_miss(self) -> bool:
        return self.detection_probability < 1

    @property
    def needs_one_look(self) -> bool:
        """Whether one look shows all that there is to see from a place."""
        return not (self.is_directional or self.can_miss)


class Look(NamedTuple):
    """From a pose in the map's frame. It counts at `time`, which is the end of its `search_time`."""

    sensor: Sensor
    x: float
    y: float
    yaw: float
    time: float = 0.0

    def pixels(self, floor: Floor) -> NDArray[np.intp]:
        """The flat indices of what it covers."""
        return floor.visible(self.x, self.y, self.sensor.range, self.yaw, self.sensor.field_of_view)

    def outline(self, radius: float | None = None) -> Floats:
        """The corners of its cone for a picture, with no regard for walls. The first is the robot."""
        half = min(self.sensor.field_of_view, ALL_ROUND) / 2
        angles = self.yaw + np.linspace(-half, half, 2 + int(half / 0.1))
        rim = (radius or self.sensor.range) * np.column_stack([np.cos(angles), np.sin(angles)])
        return np.add(np.vstack([(0.0, 0.0), rim]), (self.x, self.y))
