"""What Gazebo's camera holds at first: the whole floor from above, and a legend below it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.sim.gazebo.walls import WALL_HEIGHT

WINDOW_PIXELS = (1280, 860)
ASPECT = 1280 / 810  # of the window below its toolbar
# A long lens, looking nearly straight down, so that walls hide little of the floor.
FIELD_OF_VIEW = math.radians(30)
PITCH = math.radians(78)
# Shares of the view's height. Gazebo's buttons lie in the bottom corners, on either side of the legend.
LEGEND_SHARE, FLOOR_SHARE = 0.09, 0.85
LEGEND_ASPECT = 12.0


class Rectangle(NamedTuple):
    """Around (x, y), along the world's axes."""

    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True)
class WindowView:
    floor: Rectangle

    @classmethod
    def of(cls, floor: Floor) -> "WindowView":
        rows, columns = np.nonzero(floor.free)
        pixels = np.column_stack([columns, rows]) + 0.5
        return cls.around(floor.frame.to_world(pixels), border=2 * floor.frame.resolution)

    @classmethod
    def around(cls, points: Floats, border: float = 0.0) -> "WindowView":
        low, high = points.min(axis=0) - border, points.max(axis=0) + border
        return cls(Rectangle(*((low + high) / 2).tolist(), *(high - low).tolist()))

    @property
    def height(self) -> float:
        """The metres that the window holds from bottom to top. Whatever must show at a glance is sized by this."""
        return max(self.floor.height / FLOOR_SHARE, 1.06 * self.floor.width / ASPECT)

    @property
    def legend(self) -> Rectangle:
        height = LEGEND_SHARE * self.height
        return Rectangle(
            self.floor.x, self.floor.y - (self.floor.height + 1.4 * height) / 2, LEGEND_ASPECT * height, height
        )

    @property
    def camera_distance(self) -> float:
        return self.height * ASPECT / 2 / math.tan(FIELD_OF_VIEW / 2)

    @property
    def camera_pose(self) -> tuple[float, ...]:
        """From the south, so that the map lies as it does in its image."""
        x, y, distance = self.floor.x, self.floor.y - 0.8 * self.legend.height, self.camera_distance
        return x, y - distance * math.cos(PITCH), WALL_HEIGHT + distance * math.sin(PITCH), 0.0, PITCH, math.pi / 2
