"""A simulated target: where it is, and when a robot has found it."""

import math
from dataclasses import dataclass

import numpy as np

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sensing.sensor import Look, Sensor
from fractal_search_planner.sensing.walk import Walk

# A robot that keeps this near one pose is standing, even with noisy poses.
STANDING_RADIUS, STEADY_RADIUS, STEADY_ANGLE = 0.25, 0.1, 0.15
LOOK_SHARE = 0.75  # Of `search_time`: poses are samples, so the whole of a stop is never observed.


@dataclass
class _Stay:
    """A robot has stood at `pose`, or had the target in view as it drove, `since`."""

    since: float
    pose: Pose
    looks: int = 0


class Target:
    """Starts on a pixel drawn from `weights`. The same seed gives the same place, and the same `walk` from there."""

    def __init__(self, floor: Floor, weights: Floats, seed: int, walk: Walk | None = None) -> None:
        self._floor = floor
        self._random = np.random.default_rng(seed)
        pixel = int(self._random.choice(weights.size, p=weights.ravel() / weights.sum()))
        place = np.add(divmod(pixel, floor.frame.width)[::-1], 0.5)
        self._go_to(place)
        self._walker = walk and walk.starting_at(floor, place[None], self._random.uniform(0, math.tau, 1), self._random)
        self._stays: dict[str, _Stay] = {}

    def walk_until(self, seconds: float) -> None:
        """Since it set off. They must not fall."""
        if self._walker:
            self._go_to(self._walker.poses(seconds)[0, :2])

    def is_found_by(self, robot: str, sensor: Sensor, now: float, pose: Pose) -> bool:
        """Given each of a robot's poses in turn. It gets a try for each `search_time` of standing, or each pass."""
        if (sensor.senses_while_driving or not self._walker) and not self._is_in_view(Look(sensor, *pose)):
            self._stays.pop(robot, None)
            return False
        stay, counts_every_look = self._stays.get(robot), bool(self._walker) or not sensor.needs_one_look
        if stay is None or not (sensor.senses_while_driving or _is_still(stay, pose, counts_every_look)):
            stay = self._stays[robot] = _Stay(now, pose)
        is_spent = stay.looks > 0 and sensor.senses_while_driving
        if is_spent or now - stay.since < (stay.looks + LOOK_SHARE) * sensor.search_time:
            return False
        stay.looks += 1
        return self.is_found_in(Look(sensor, *pose))

    def is_found_in(self, look: Look) -> bool:
        return self._is_in_view(look) and self._random.random() < look.sensor.detection_probability

    def _go_to(self, place: Floats) -> None:
        x, y = self._floor.frame.to_world(place).tolist()
        self.position, self._pixel = (x, y), int(place[1]) * self._floor.frame.width + int(place[0])

    def _is_in_view(self, look: Look) -> bool:
        is_near = math.dist(self.position, (look.x, look.y)) <= look.sensor.range + self._floor.frame.resolution
        return is_near and self._pixel in look.pixels(self._floor)


def _is_still(stay: _Stay, pose: Pose, counts_every_look: bool) -> bool:
    """Where the heading or the number of looks matters, creeping up to a stop and turning there must not count."""
    moved, turned = math.dist(stay.pose[:2], pose[:2]), abs(math.remainder(pose.yaw - stay.pose.yaw, math.tau))
    return moved <= STEADY_RADIUS and turned <= STEADY_ANGLE if counts_every_look else moved <= STANDING_RADIUS
