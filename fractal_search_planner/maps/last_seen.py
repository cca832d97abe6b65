"""Where somebody may have got to since they were last seen."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fractal_search_planner.core.errors import InputError, concerning, quoted, refuse_unknown_keys
from fractal_search_planner.core.files import as_name, as_number
from fractal_search_planner.maps.building import Building
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.off_floor import DEEPEST_FURNITURE
from fractal_search_planner.maps.rooms import Room, weighted_by
from fractal_search_planner.maps.way_length import Ways

WALKING_SPEED = 1.0  # m/s
VAGUENESS = 3.0  # Metres that are added to the walk, since "by the cafe" is no point.
SIGMAS = 2.0  # in the furthest walk. Few people walk straight on at full speed.
STEP = 0.15  # Metres. A person passes any gap of twice this.


class LastSeen(NamedTuple):
    x: float
    y: float
    ago: float = 0.0
    speed: float = WALKING_SPEED

    @property
    def furthest(self) -> float:
        return self.ago * self.speed + VAGUENESS

    def spread(self, floor: Floor) -> Floats:
        """For each pixel, at most 1, and 0 beyond the furthest walk. People take lifts, and ignore keep-out zones."""
        ways, furthest = Ways(floor.without_zones, STEP, self.speed), self.furthest
        start = ways.nearest(self[:2]) if len(ways.centres) else None
        if start is None or math.dist(ways.centres[start], self[:2]) > DEEPEST_FURNITURE:
            raise InputError(f"last_seen: {floor.describe(self.x, self.y)} is not on the free space of the map")
        metres = ways.metres_from(start, furthest)
        return ways.on_pixels(np.exp(-0.5 * np.square(SIGMAS * metres / furthest)))


def emphasised(weights: Floats, floor: Floor, rooms: Sequence[Room], last_seen: LastSeen | None) -> Floats:
    """Multiplied by the rooms' weights and by the spread from where the target was last seen, with the same sum."""
    weights = weighted_by(rooms, weights, floor.frame)
    if last_seen is None:
        return weights
    product = last_seen.spread(floor)
    product *= weights
    if not (total := product.sum()):
        raise InputError("last_seen: the probability is zero wherever the target can have walked from there")
    product *= weights.sum() / total
    return product


def as_last_seen(value: Any, building: Building | None = None) -> LastSeen | None:
    if value is None:
        return None
    with concerning("last_seen"):
        if not isinstance(value, dict):
            raise InputError(f"must be like {{x: 1, y: 2, ago: 240, speed: 1}}, not {quoted(value)}")
        refuse_unknown_keys(value, ("x", "y", "floor", "ago", "speed"))
        if not {"x", "y"} <= value.keys():
            raise InputError("needs both x and y")
        x, y = (as_number(value[key], key, -1e9, 1e9) for key in "xy")
        name = as_name(value["floor"], "floor") if "floor" in value else ""
        if building:
            storey = building.storey(name)
            storey.check_holds(x, y)
            x, y, _ = storey.place(x, y)
        elif name:
            raise InputError(f"there is no floor {quoted(name)}, since the mission has no floors")
        ago = as_number(value.get("ago", 0.0), "ago, in seconds,", 0, 1e7)
        return LastSeen(x, y, ago, as_number(value.get("speed", WALKING_SPEED), "speed", 0, 30))
