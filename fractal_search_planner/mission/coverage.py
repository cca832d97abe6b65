"""What the sensors see along a team's paths."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from fractal_search_planner.maps.floor import Floor, Mask
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.plan import RobotPath
from fractal_search_planner.mission.settings import Settings

LOOKS_PER_RANGE = 4  # While driving. This misses under 1% of the width of the swept strip.


def eye_positions(path: RobotPath, settings: Settings) -> Floats:
    """Where a robot looks from: its stops or, when it senses while driving, all along its path."""
    if settings.search_time > 0:
        return np.array([(stop.x, stop.y) for stop in path.stops]).reshape(-1, 2)
    points, step = path.points, settings.sensor_range / LOOKS_PER_RANGE
    legs = [np.linspace(start, end, int(np.hypot(*(end - start)) / step) + 2) for start, end in pairwise(points)]
    return np.vstack([points[:1], *legs])


def pixels_seen(floor: Floor, paths: Iterable[RobotPath], settings: Settings) -> Mask:
    eyes = np.vstack([np.zeros((0, 2)), *(eye_positions(path, settings) for path in paths)])
    return floor.seen_from(eyes, settings.sensor_range)


def probability_seen(floor: Floor, weights: Floats, paths: Iterable[RobotPath], settings: Settings) -> float:
    """The weight in view from anywhere on the paths, with overlaps counted once."""
    return float(weights.sum(where=pixels_seen(floor, paths, settings)))
