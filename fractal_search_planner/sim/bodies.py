"""Simulated differential-drive robots, with seeded faults."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_number
from fractal_search_planner.execution.following.controller import Drive
from fractal_search_planner.execution.following.estimate import Command, moved
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.settings import Pose, Robot, Settings

FREE_TURN_RATE = 1000.0  # rad/s; any turn fits in one step


@dataclass(frozen=True)
class Noise:
    """`pose_noise` is the standard deviation of each reported coordinate, in metres and in radians.

    Each robot drives and turns faster or slower than it is told, by a fixed share of up to `speed_error`.
    """

    pose_noise: float = 0.0
    speed_error: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "pose_noise", as_number(self.pose_noise, "pose_noise", 0, 10))
        object.__setattr__(self, "speed_error", as_number(self.speed_error, "speed_error", 0, 0.9))


class Body:
    """A disc on two wheels. It obeys at once, and cannot drive its centre into a wall."""

    def __init__(self, robot: Robot, settings: Settings, noise: Noise, index: int) -> None:
        if robot.start is None:
            raise InputError(f"{robot.name} has no start")
        self.robot, self.pose = robot, robot.start
        self._turn_rate = settings.turn_rate
        self._random = np.random.default_rng([noise.seed, index])
        self._pose_noise = noise.pose_noise
        self.speed_factor, self._turn_factor = (1 + noise.speed_error * self._random.uniform(-1, 1, 2)).tolist()

    @property
    def disc(self) -> Disc:
        return Disc(self.pose.x, self.pose.y, self.robot.robot_radius)

    def lift_limits(self) -> None:
        """Go as fast as told, whatever the mission says, as a real robot would."""
        self.robot, self._turn_rate = replace(self.robot, speed=math.inf), math.inf

    def drive(self, command: Command, seconds: float, floor: Floor) -> None:
        speed = _within(command.speed, self.robot.speed) * self.speed_factor
        if self._turn_rate:
            turn_rate = _within(command.turn_rate, self._turn_rate) * self._turn_factor
            pose = moved(self.pose, Command(speed, turn_rate), seconds)
        else:  # Turns are free, so they are over before the robot has moved.
            pose = moved(moved(self.pose, Command(0.0, command.turn_rate), seconds), Command(speed, 0.0), seconds)
        if speed and floor.without_zones.clearance([self.pose[:2], pose[:2]], 1e-6) == 0:
            pose = self.pose._replace(yaw=pose.yaw)
        self.pose = pose

    def reported_pose(self) -> Pose:
        if not self._pose_noise:
            return self.pose
        return Pose(*(self.pose + self._random.normal(0.0, self._pose_noise, 3)).tolist())


def ideal_drive(robot: Robot, settings: Settings) -> Drive:
    """What a controller may ask of a `Body`."""
    return Drive(robot.speed, settings.turn_rate or FREE_TURN_RATE)


def make_bodies(robots: Sequence[Robot], settings: Settings, noise: Noise) -> dict[str, Body]:
    return {robot.name: Body(robot, settings.for_robot(robot), noise, index) for index, robot in enumerate(robots)}


def _within(value: float, limit: float) -> float:
    return math.copysign(min(abs(value), limit), value)
