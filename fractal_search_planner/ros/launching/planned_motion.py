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
SETTLING_SECONDS = 0.1  # in which a follower eases into a place or a heading
SLOWEST = 1e-3  # the least speed that a mission may have


@dataclass(frozen=True)
class Agility:
    """The follower's parameters of these names, with its defaults."""

    acceleration: float = 1.0
    turn_acceleration: float = 3.0


def as_driven(
    settings: Settings, robots: Sequence[Robot], agility_of: Callable[[Robot], Agility]
) -> tuple[Settings, list[Robot]]:
    """What to tell the planner, when the followers are told `settings` and `robots`."""

    def mean_speed(robot: Robot, top_speed: float) -> float:
        leg = min(settings.for_robot(robot).sensor_range, LONGEST_USUAL_LEG)
        return _mean_speed(leg, top_speed, agility_of(robot).acceleration)

    def mean_turn_rate(robot: Robot, top_rate: float) -> float:
        turn = min(settings.for_robot(robot).field_of_view, USUAL_TURN)  # from one look to the next
        return _mean_speed(turn, top_rate or USUAL_TURN_RATE, agility_of(robot).turn_acceleration)

    def as_planned(robot: Robot) -> Robot:
        turn_rate = None if robot.turn_rate is None else mean_turn_rate(robot, robot.turn_rate)
        return replace(robot, speed=mean_speed(robot, robot.speed), turn_rate=turn_rate)

    speed = min(mean_speed(robot, settings.speed) for robot in robots)
    turn_rate = min(mean_turn_rate(robot, settings.turn_rate) for robot in robots)
    return replace(settings, speed=speed, turn_rate=turn_rate), list(map(as_planned, robots))


def _mean_speed(distance: float, top_speed: float, acceleration: float) -> float:
    """From standstill to standstill."""
    peak = min(top_speed, math.sqrt(distance * acceleration))
    return max(distance / (distance / peak + peak / acceleration + SETTLING_SECONDS), SLOWEST)
