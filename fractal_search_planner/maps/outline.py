"""The body of a robot that is not round."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.area import Polygon, as_polygon
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats

LARGEST = 10.0  # metres from its centre


@dataclass(frozen=True)
class Outline:
    """`corners` are in the robot's frame: x ahead, and y to the left of the point that it turns about."""

    corners: Polygon

    @cached_property
    def radius(self) -> float:
        return float(np.hypot(*np.transpose(self.corners)).max())

    @cached_property
    def half_length(self) -> float:
        return max(abs(x) for x, _ in self.corners)

    @cached_property
    def half_width(self) -> float:
        return max(abs(y) for _, y in self.corners)

    def at(self, x: float, y: float, yaw: float) -> Floats:
        """The corners in the world, with the first again at the end."""
        cos, sin = np.cos(yaw), np.sin(yaw)
        return np.asarray(np.array([*self.corners, self.corners[0]]) @ [[cos, sin], [-sin, cos]] + (x, y))

    def clearance(self, floor: Floor, x: float, y: float, yaw: float, limit: float) -> float:
        return floor.clearance(self.at(x, y, yaw), limit)


def as_footprint(value: object, name: str) -> Polygon:
    corners = as_polygon(value, name)
    if corners and (radius := Outline(corners).radius) > LARGEST:
        raise InputError(f"{name} reaches {radius:g} m from the robot's centre; give its corners in metres")
    return corners
