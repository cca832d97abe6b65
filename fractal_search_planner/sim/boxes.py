"""Boxes and shut doors, which stand on the simulated floor and are not on the robots' map."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Frame, Mask
from fractal_search_planner.maps.points import flat_indices, holds_at

WIDEST_DOOR = 3.0  # metres


class Box(NamedTuple):
    """A square around (x, y), with its sides along those of the map."""

    x: float
    y: float
    size: float

    def draw(self, free: Mask, frame: Frame) -> None:
        if not frame.contains(self[:2]):
            raise InputError(f"the box at ({self.x:g}, {self.y:g}) is off the map ({frame.describe_bounds()})")
        middle, half = frame.to_pixels(self[:2]), self.size / 2 / frame.resolution
        left, bottom = np.floor(middle - half + 1e-6).astype(int).clip(min=0)
        right, top = np.ceil(middle + half - 1e-6).astype(int)
        free[bottom:top, left:right] = False


class Door(NamedTuple):
    """A thin leaf, `size` metres wide, that lies through (x, y) along `yaw`."""

    x: float
    y: float
    size: float
    yaw: float

    @classmethod
    def at(cls, floor: Floor, x: float, y: float) -> "Door":
        """The narrowest one through this place that reaches a wall at both ends."""
        yaws, metres = (
            np.linspace(0, math.tau, 72, endpoint=False),
            np.arange(0, WIDEST_DOOR, floor.frame.resolution / 2),
        )
        rays = complex(x, y) + np.exp(1j * yaws)[:, None] * metres
        is_free = holds_at(floor.free, floor.frame, rays.reshape(-1, 1).view(float)).reshape(rays.shape)
        ahead, behind = np.where(is_free.all(axis=1), WIDEST_DOOR, metres[is_free.argmin(axis=1)]).reshape(2, -1)
        best = int((ahead + behind).argmin())
        if not 0 < (size := float(ahead[best] + behind[best])) < WIDEST_DOOR:
            raise InputError(f"({x:g}, {y:g}) is not in a door, or any gap of under {WIDEST_DOOR:g} m")
        middle = complex(x, y) + np.exp(1j * yaws[best]) * (ahead[best] - behind[best]) / 2
        return cls(float(middle.real), float(middle.imag), size, float(yaws[best]))

    def draw(self, free: Mask, frame: Frame) -> None:
        along = np.arange(-self.size / 2, self.size / 2, frame.resolution / 4)
        leaf = complex(self.x, self.y) + np.exp(1j * self.yaw) * (
            along[:, None] + frame.resolution * np.array([-0.5j, 0.5j])
        )
        pixels = flat_indices(frame, leaf.reshape(-1, 1).view(float))
        free.ravel()[pixels[pixels >= 0]] = False


def with_boxes(floor: Floor, boxes: Sequence[Box | Door]) -> Floor:
    if not boxes:
        return floor
    free = floor.free.copy()
    for each in boxes:
        each.draw(free, floor.frame)
    return replace(floor, free=free, passable=floor.passable & free)
