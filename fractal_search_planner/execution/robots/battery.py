"""When a robot's battery will be down to its reserve, and whether that comes too soon for it."""

import math
from collections import deque

import numpy as np

from fractal_search_planner.execution.robots.state import Charge, RobotState
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.way_length import way_length

READINGS, SECONDS_BETWEEN_READINGS = 600, 0.5
SURE = 3.0  # standard errors, by which the level must fall before that is taken for a drain
CAUTION = 1.1  # Driving takes more than looking, and the way home is all driving.
PER_CENT_ABOVE = 1.5  # Some drivers, such as TurtleBot 3's, give per cent.
RECHARGED, SWAPPED = 0.05, 0.15  # above its reserve, and above its last reading
DETOUR, SECONDS_IN_HAND, SECONDS_BETWEEN_WAYS = 1.5, 15.0, 3.0


class Battery:
    def __init__(self) -> None:
        self._readings: deque[tuple[float, float]] = deque(maxlen=READINGS)
        self._full, self._drain = 1.0, 0.0  # the second for each second
        self._way_home = -math.inf, 0.0  # when it was found, and its seconds

    def take(self, reading: float, now: float) -> None:
        """One that is not a number above 0 changes nothing. Drivers that measure nothing also leave it at 0."""
        if not 0 < reading < math.inf or (self._readings and now < self._readings[-1][0] + SECONDS_BETWEEN_READINGS):
            return
        self._full = 100.0 if reading > PER_CENT_ABOVE else self._full
        level = min(reading / self._full, 1.0)
        if self._readings and level > self._readings[-1][1] + SWAPPED:
            self._readings.clear()
        self._readings.append((now, level))
        readings = np.array(self._readings)
        self._drain = CAUTION * max(_drain_of(readings), _drain_of(readings[-READINGS // 5 :]))

    def judge(self, robot: RobotState, floor: Floor | None, now: float) -> Charge:
        """It is low if it would not last for the rest of the budget and then the way home."""
        if not self._readings:
            return robot.charge
        read_at, level = self._readings[-1]
        spare = level - robot.settings.battery_reserve
        until = read_at + (spare / self._drain if self._drain else math.inf if spare > 0 else 0.0)
        beyond_budget = until - now - max(robot.robot.budget - robot.clock.spent(now), 0.0)
        if beyond_budget > DETOUR * robot.robot.budget + 2 * SECONDS_IN_HAND:  # No way home is that long.
            return Charge(level, until, robot.charge.is_low and spare < RECHARGED)
        is_low = robot.charge.is_low or beyond_budget < self._seconds_home(robot, floor, now) + SECONDS_IN_HAND
        return Charge(level, until, is_low)

    def _seconds_home(self, robot: RobotState, floor: Floor | None, now: float) -> float:
        if floor and robot.home and robot.position and now >= self._way_home[0] + SECONDS_BETWEEN_WAYS:
            metres = way_length(floor, robot.place[:2], robot.home[:2], robot.robot.half_width, robot.robot.speed)
            self._way_home = now, min(DETOUR * metres / robot.robot.speed * robot.pace.factor, robot.robot.budget)
        return self._way_home[1]


def _drain_of(readings: Floats) -> float:
    """For each second, or 0 if the level does not surely fall."""
    if len(readings) < 4:
        return 0.0
    times, levels = (readings - readings.mean(axis=0)).T
    slope = times @ levels / (times @ times)
    error = math.sqrt(np.square(levels - slope * times).sum() / (len(times) - 2) / (times @ times))
    return float(error - slope) if -slope > max(SURE * error, 1e-9) else 0.0
