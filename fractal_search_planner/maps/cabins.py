"""Telling a lift's cabin from a stop that is out on the open floor."""

import math

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.building import Lift, LiftStop
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.points import holds_at

RAYS = 120
WIDEST_OPENING = 0.3  # of a full turn, seen from the middle
BEYOND_CORNERS = 0.3  # metres


def door_of(floor: Floor, lift: Lift, stop: LiftStop) -> float | None:
    """The direction of the one opening in the walls round a stop, or None if it is not walled in so."""
    yaws = np.linspace(0, math.tau, RAYS, endpoint=False)
    metres = np.arange(0, lift.size / math.sqrt(2) + BEYOND_CORNERS, floor.frame.resolution / 3)
    rays = complex(*stop.point) + np.exp(1j * yaws)[:, None] * metres
    is_open = holds_at(floor.free, floor.frame, rays.reshape(-1, 1).view(float)).reshape(rays.shape).all(axis=1)
    if np.count_nonzero(is_open & ~np.roll(is_open, 1)) != 1 or is_open.mean() > WIDEST_OPENING:
        return None
    return float(np.angle(np.exp(1j * yaws[is_open]).sum()))


def cabin_pixels(floor: Floor, lift: Lift, stop: LiftStop) -> NDArray[np.intp]:
    """Flat indices, of which a stop on the open floor has none."""
    if (door := door_of(floor, lift, stop)) is None:
        return np.zeros(0, np.intp)
    pixels = floor.visible(*stop.point, lift.size / math.sqrt(2))
    places = floor.frame.to_world(np.column_stack(np.divmod(pixels, floor.frame.width)[::-1]) + 0.5)
    return pixels[(places - stop.point) @ (math.cos(door), math.sin(door)) <= lift.size / 2]
