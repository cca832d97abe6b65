"""The looks along a team's paths, and what they find."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.plan import RobotPath, Waypoint
from fractal_search_planner.mission.settings import Robot, Settings
from fractal_search_planner.sensing.detection import Change, Detection, detect
from fractal_search_planner.sensing.sensor import Look, Sensor

# While driving and turning. These miss under 1% of an open strip, and glimpses through doors.
LOOKS_PER_RANGE, DIRECTIONAL_LOOKS_PER_RANGE, FADING_LOOKS_PER_RANGE = 4, 8, 16
WIDEST_TURN_BETWEEN_LOOKS = 0.3


def detection_along(
    floor: Floor,
    weights: Floats,
    paths: Iterable[RobotPath],
    robots: Sequence[Robot],
    settings: Settings,
    changes: Sequence[Change] = (),
) -> Detection:
    sensors = {robot.name: settings.for_robot(robot).sensor for robot in robots}
    return detect(floor, weights, [looks_on(path, sensors[path.name]) for path in paths], settings.walk, changes)


def horizon_of(robots: Iterable[Robot]) -> float:
    """The longest budget, which `mean_time` counts for a target that is never found."""
    return max((robot.budget * robot.pace for robot in robots), default=0.0)


def looks_on(path: RobotPath, sensor: Sensor) -> list[Look]:
    """At a robot's stops or, when it senses while driving, all along its path."""
    if not sensor.senses_while_driving:
        return [Look(sensor, stop.x, stop.y, stop.yaw, stop.t + sensor.search_time) for stop in path.stops]
    looks = []
    for piece in path.pieces():
        looks += [Look(sensor, start.x, start.y, start.yaw, start.t) for start in piece.waypoints[:1]]
        for here, there in pairwise(piece.waypoints):
            looks += _looks_while_turning(sensor, here, there.yaw) + _looks_while_driving(sensor, here, there)
    return looks


def _looks_while_turning(sensor: Sensor, here: Waypoint, yaw: float) -> list[Look]:
    turn = math.remainder(yaw - here.yaw, math.tau) * sensor.is_directional
    count = math.ceil(abs(turn) / min(WIDEST_TURN_BETWEEN_LOOKS, sensor.turn_per_look / 2))
    shares = [step / count for step in range(1, count + 1)]
    return [Look(sensor, here.x, here.y, here.yaw + s * turn, here.t + s * (here.leave - here.t)) for s in shares]


def _looks_while_driving(sensor: Sensor, here: Waypoint, there: Waypoint) -> list[Look]:
    per_range = DIRECTIONAL_LOOKS_PER_RANGE if sensor.is_directional else LOOKS_PER_RANGE
    step = sensor.range / (FADING_LOOKS_PER_RANGE if sensor.curve else per_range)
    count = math.ceil(math.hypot(there.x - here.x, there.y - here.y) / step)
    rows = np.linspace((here.x, here.y, here.leave), (there.x, there.y, there.t), count + 1)[1:]
    return [Look(sensor, x, y, there.yaw, time) for x, y, time in rows.tolist()]
