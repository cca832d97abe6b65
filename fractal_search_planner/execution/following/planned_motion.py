"""The speeds to plan with, so that robots on wheels keep to the plan's times.

A plan knows only steady speeds. A robot also loses time whenever it sets off, brakes or turns, so the planner is given
the robot's mean speeds over a usual leg and a usual turn.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from fractal_search_planner.execution.following.settings import USUAL_TURN_RATE
from fractal_search_planner.mission.settings import Robot, Settings

USUAL_TURN = math.pi / 2
LONGEST_USUAL_LEG = 3.0  # metres. Stops lie a sensor's range apart or more, but doors and corners come sooner.
SLOWEST = 1e-3  # the least speed that a mission may have


@dataclass(frozen=True)
class Agility:
    """The follower's parameters of these names, with its defaults."""

    acceleration: float = 1.0
    turn_acceleration: float = 3.0
    response_time: float = 0.1  # in which a follower also eases into a place or a heading

    def mean_speed(self, top_speed: float, settings: Settings) -> float:
        return self._mean(min(settings.sensor.range, LONGEST_USUAL_LEG), top_speed, self.acceleration)

    def mean_turn_rate(self, top_rate: float, settings: Settings) -> float:
        turn = min(settings.sensor.turn_per_look, USUAL_TURN)  # from one look to the next
        return self._mean(turn, top_rate or USUAL_TURN_RATE, self.turn_acceleration)

    def _mean(self, distance: float, top_speed: float, acceleration: float) -> float:
        """From standstill to standstill."""
        peak = min(top_speed, math.sqrt(distance * acceleration))
        return max(distance / (distance / peak + peak / acceleration + self.response_time), SLOWEST)


def as_driven(
    settings: Settings, robots: Sequence[Robot], agility_of: Callable[[Robot], Agility]
) -> tuple[Settings, list[Robot]]:
    """What to tell the planner, when the followers are told `settings` and `robots`."""

    def mean_speed(robot: Robot, top_speed: float) -> float:
        return agility_of(robot).mean_speed(top_speed, settings.for_robot(robot))

    def mean_turn_rate(robot: Robot, top_rate: float) -> float:
        return agility_of(robot).mean_turn_rate(top_rate, settings.for_robot(robot))

    def as_planned(robot: Robot) -> Robot:
        turn_rate = None if robot.turn_rate is None else mean_turn_rate(robot, robot.turn_rate)
        return replace(robot, speed=mean_speed(robot, robot.speed), turn_rate=turn_rate)

    speed = min(mean_speed(robot, settings.speed) for robot in robots)
    turn_rate = min(mean_turn_rate(robot, settings.turn_rate) for robot in robots)
    return replace(settings, speed=speed, turn_rate=turn_rate), list(map(as_planned, robots))
