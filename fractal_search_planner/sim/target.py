"""A simulated target: where it is, and when a robot has found it."""

import math
from dataclasses import dataclass

import numpy as np

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sensing.sensor import Look, Sensor

# A robot that keeps this near one pose is standing, even with noisy poses.
STANDING_RADIUS, STEADY_RADIUS, STEADY_ANGLE = 0.25, 0.1, 0.15
LOOK_SHARE = 0.75  # Of `search_time`: poses are samples, so the whole of a stop is never observed.


@dataclass
class _Stay:
    """A robot has had the target in view `since`, from `pose`."""

    since: float
    pose: Pose
    looks: int = 0


class Target:
    """Stands on a pixel drawn from `weights`. The same seed gives the same place."""

    def __init__(self, floor: Floor, weights: Floats, seed: int) -> None:
        self._floor = floor
        self._random = np.random.default_rng(seed)
        self._pixel = int(self._random.choice(weights.size, p=weights.ravel() / weights.sum()))
        row, column = divmod(self._pixel, floor.frame.width)
        x, y = floor.frame.to_world((column + 0.5, row + 0.5))
        self.position = float(x), float(y)
        self._stays: dict[str, _Stay] = {}

    def is_found_by(self, robot: str, sensor: Sensor, now: float, pose: Pose) -> bool:
        """Given each of a robot's poses in turn. It gets a try for each `search_time` of standing, or each pass."""
        is_in_range = math.dist(self.position, pose[:2]) <= sensor.range
        if not (is_in_range and self._pixel in Look(sensor, *pose).pixels(self._floor)):
            self._stays.pop(robot, None)
            return False
        stay = self._stays.get(robot)
        if stay is None or not (sensor.senses_while_driving or _is_still(stay, sensor, pose)):
            stay = self._stays[robot] = _Stay(now, pose)
        is_spent = stay.looks > 0 and sensor.senses_while_driving
        if is_spent or now - stay.since < (stay.looks + LOOK_SHARE) * sensor.search_time:
            return False
        stay.looks += 1
        return self._random.random() < sensor.detection_probability


def _is_still(stay: _Stay, sensor: Sensor, pose: Pose) -> bool:
    """Where the heading or the number of looks matters, creeping up to a stop and turning there must not count."""
    moved, turned = math.dist(stay.pose[:2], pose[:2]), abs(math.remainder(pose.yaw - stay.pose.yaw, math.tau))
    return moved <= STANDING_RADIUS if sensor.needs_one_look else moved <= STEADY_RADIUS and turned <= STEADY_ANGLE
