"""Simulated differential-drive robots, with seeded faults."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_number
from fractal_search_planner.execution.following.controller import Drive
from fractal_search_planner.execution.following.estimate import Command, moved
from fractal_search_planner.execution.following.planned_motion import Agility
from fractal_search_planner.execution.following.settings import USUAL_TURN_RATE
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.settings import Pose, Robot, Settings
from fractal_search_planner.sim.bases import Base
from fractal_search_planner.sim.localiser import Localiser

FREE_TURN_RATE = 1000.0  # rad/s; any turn fits in one step


@dataclass(frozen=True)
class Noise:
    """`pose_noise` is the standard deviation of each reported coordinate, in metres and in radians.

    Each robot drives and turns faster or slower than it is told, by a fixed share of up to `speed_error`.
    With a `drift`, its odometry is off by up to that share, and its poses come from a `Localiser`.
    """

    pose_noise: float = 0.0
    speed_error: float = 0.0
    seed: int = 0
    drift: float = 0.0
    base: Base = field(default_factory=Base)

    def __post_init__(self) -> None:
        object.__setattr__(self, "pose_noise", as_number(self.pose_noise, "pose_noise", 0, 10))
        object.__setattr__(self, "speed_error", as_number(self.speed_error, "speed_error", 0, 0.9))
        object.__setattr__(self, "drift", as_number(self.drift, "drift", 0, 0.5))


class Body:
    """A disc on two wheels. It obeys as its base does, and cannot drive its centre into a wall."""

    def __init__(self, robot: Robot, settings: Settings, noise: Noise, index: int) -> None:
        if robot.start is None:
            raise InputError(f"{robot.name} has no start")
        self.robot, self.pose = robot, robot.start
        self.base, self._motion = noise.base, Command()
        self._turn_rate = settings.turn_rate or USUAL_TURN_RATE * bool(noise.base.lag)
        self.localiser = Localiser(robot.start, noise.drift, np.random.default_rng([noise.seed, index, 1]))
        self._random = np.random.default_rng([noise.seed, index])
        self._pose_noise = noise.pose_noise
        self.ride_began: float | None = None  # while it is in a moving lift
        self.last_ride: float | None = None  # when that began, from its end until somebody has taken note
        self.least_room = math.inf  # that its footprint has had, up to a metre
        self.speed_factor, self._turn_factor = (1 + noise.speed_error * self._random.uniform(-1, 1, 2)).tolist()

    @property
    def disc(self) -> Disc:
        return Disc(self.pose.x, self.pose.y, self.robot.robot_radius)

    def lift_limits(self) -> None:
        """Go as fast as told, whatever the mission says, as a real robot would."""
        self.robot, self._turn_rate = replace(self.robot, speed=math.inf), math.inf

    def set_down(self, pose: Pose) -> None:
        """At the end of a ride. It is given its pose on the new floor, which is as wrong as the last one was."""
        self.localiser.change_floor(self.pose, pose)
        self.pose, self.last_ride, self.ride_began = pose, self.ride_began, None

    def drive(self, command: Command, seconds: float, floor: Floor) -> None:
        told = Command(
            _within(command.speed, self.robot.speed), _within(command.turn_rate, self._turn_rate or math.inf)
        )
        self._motion = self.base.motion(told, self._motion, seconds)
        speed, turn_rate = self._motion.speed * self.speed_factor, self._motion.turn_rate
        if self._turn_rate:
            pose = moved(self.pose, Command(speed, turn_rate * self._turn_factor), seconds)
        else:  # Turns are free, so they are over before the robot has moved.
            pose = moved(moved(self.pose, Command(0.0, turn_rate), seconds), Command(speed, 0.0), seconds)
        if speed and floor.without_zones.clearance([self.pose[:2], pose[:2]], 1e-6) == 0:
            pose = self.pose._replace(yaw=pose.yaw)
        if self.robot.outline and pose != self.pose:
            self.least_room = self.robot.outline.clearance(floor.without_zones, *pose, min(self.least_room, 1.0))
        self.pose = pose

    def reported_pose(self, now: float) -> Pose:
        self.localiser.update(self.pose, now)
        if not self._pose_noise or self.localiser.is_frozen:
            return self.localiser.pose
        return Pose(*(self.localiser.pose + self._random.normal(0.0, self._pose_noise, 3)).tolist())


def ideal_drive(robot: Robot, settings: Settings) -> Drive:
    """What a controller may ask of a `Body`."""
    return Drive(robot.speed, settings.turn_rate or FREE_TURN_RATE)


def drive_of(body: Body, settings: Settings) -> Drive:
    """A base that lags gets the defaults of the `path_follower` node."""
    if not body.base.lag:
        return ideal_drive(body.robot, settings)
    return Drive(body.robot.speed, settings.turn_rate or USUAL_TURN_RATE, **asdict(Agility()))


def make_bodies(robots: Sequence[Robot], settings: Settings, noise: Noise) -> dict[str, Body]:
    return {robot.name: Body(robot, settings.for_robot(robot), noise, index) for index, robot in enumerate(robots)}


def _within(value: float, limit: float) -> float:
    return math.copysign(min(abs(value), limit), value)
