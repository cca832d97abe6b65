"""Driving a differential-drive robot along a route, one step after another, so that no loop or row is cut short."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fractal_search_planner.execution.following.estimate import Command, PoseEstimate
from fractal_search_planner.execution.following.friction import Friction
from fractal_search_planner.execution.following.obedience import DISOBEYING, Obedience
from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.following.route import Route, wrapped
from fractal_search_planner.execution.following.settings import FollowerSettings
from fractal_search_planner.execution.following.stop_timer import StopTimer
from fractal_search_planner.mission.settings import Pose

# In metres. Together they keep a robot with exact poses within about 3 cm of its route.
TURNING_DRIFT = 0.008
CORNER_CUT = 0.012
OVERSHOOT = 0.025
END_TOLERANCE = 0.004
LOST_DISTANCE = 1.0
BEHIND = 2.3  # Radians. Towards a heading further off than this, a turn goes on the way that it has begun.
ON_HEADING, OFF_HEADING = 0.03, 0.3  # radians within which a look begins, and beyond which it begins anew


@dataclass(frozen=True)
class Drive:
    """What a robot can do. It gets a command every `period`, and takes `response_time` more to obey."""

    speed: float
    turn_rate: float
    acceleration: float = 1e4
    turn_acceleration: float = 1e6
    period: float = 0.05
    response_time: float = 0.0
    pose_timeout: float = 1.0

    def scaled(self, settings: FollowerSettings) -> "Drive":
        return replace(self, speed=self.speed * settings.speed_factor, turn_rate=self.turn_rate * settings.turn_factor)


class PathController:
    """Call `step` or `halt` once a period, and send `command` to the wheels."""

    def __init__(self, drive: Drive, search_time: float) -> None:
        self.command = Command()
        self._drive = self._own_drive = drive
        self._settings = FollowerSettings(search_time)
        self._estimate = PoseEstimate()
        self._new_pose: Pose | None = None
        self._stop_timer, self._obedience, self._friction = StopTimer(), Obedience(), Friction()
        self.follow(None)

    def follow(self, route: Route | None) -> None:
        self._route, self._reached, self._searched, self._faced = route, 0, -1, -1
        self._points: list[list[float]] = [] if route is None else route.points.tolist()
        self._distances: list[float] = [] if route is None else route.distances.tolist()
        self._stops = frozenset(() if route is None else route.stops)
        across, up = np.diff(np.reshape(self._points, (-1, 2)), axis=0).T
        moves = np.flatnonzero(np.append(np.hypot(across, up)[:-1], 1))  # A step on the spot heads as the next move.
        self._headings: list[float] = np.arctan2(up, across)[moves[moves.searchsorted(np.arange(len(up)))]].tolist()
        self._turns = [0.0, *(abs(wrapped(turn)) for turn in np.diff(self._headings)), 0.0]

    def tune(self, settings: FollowerSettings) -> None:
        self._drive, self._settings = self._own_drive.scaled(settings), settings

    def observe(self, stamp: float, pose: Pose) -> None:
        self._estimate.observe(stamp, pose)
        self._new_pose = pose

    def halt(self, now: float) -> None:
        self._check_obedience(now)
        self._send(now, Command())

    def step(self, now: float, limit: int) -> Progress:
        """Work toward the point `limit`."""
        self._check_obedience(now)
        command, state = self._decide(now, min(limit, len(self._points) - 1))
        aim = (self._route, self._reached, state) if state in ("driving", "turning") else None
        self._send(now, self._friction.overcome(command, Command(self._drive.speed, self._drive.turn_rate), aim, now))
        return Progress(self._reached, self._searched, state=state, problem=self._obedience.problem)

    def _check_obedience(self, now: float) -> None:
        if self._new_pose:
            self._obedience.observe(now, self._new_pose)
        self._new_pose = None

    def _decide(self, now: float, limit: int) -> tuple[Command, str]:
        pose = self._estimate.at(now)
        if self._route is None:
            return Command(), "no path"
        if pose is None or now - self._estimate.stamp > self._drive.pose_timeout:
            return Command(), "waiting for a fresh pose"
        if self._obedience.is_halted:
            return Command(0.0, self._obedience.test_turn(now)), DISOBEYING
        step = self._points[self._reached : self._reached + 2]
        if (
            math.dist(pose[:2], step[0]) + math.dist(pose[:2], step[-1])
            > math.dist(step[0], step[-1]) + 2 * LOST_DISTANCE
        ):
            return Command(), "too far from the path"
        while not (looking := self._look(self._route, pose, now)):
            if self._reached == len(self._headings):
                return Command(), "finished"
            if self._reached >= limit:
                return Command(0.0, self._turn_rate(self._headings[self._reached] - pose.yaw)), "giving way"
            ahead, aside = self._offset_to_next(pose)
            if ahead > self._arrival_tolerance() and self._points[self._reached] != self._points[self._reached + 1]:
                return self._steer(pose, ahead, aside, limit), "driving"
            self._reached += 1
        return looking

    def _look(self, route: Route, pose: Pose, now: float) -> tuple[Command, str] | None:
        """At a stop, turn to the look's heading and hold it. None once there is no look to take here."""
        stop, settings = self._reached, self._settings
        if stop not in self._stops or self._searched == stop:
            return None
        error = wrapped(route.yaws[stop] - pose.yaw) * settings.faces_its_looks
        is_on_heading = abs(error) <= min(ON_HEADING, settings.field_of_view / 4)
        command = Command(0.0, 0.0 if is_on_heading else self._turn_rate(error))
        if abs(error) > OFF_HEADING:
            self._faced = -1
            self._stop_timer.interrupt()
        if not is_on_heading and self._faced != stop:
            return command, "turning"
        self._faced = stop
        if self._stop_timer.is_running(route, stop, now, settings.search_time):
            return command, "searching"
        self._searched = stop
        return None

    def _offset_to_next(self, pose: Pose) -> tuple[float, float]:
        """How far the next point lies ahead along the current step, and to the left of it."""
        (x, y), heading = self._points[self._reached + 1], self._headings[self._reached]
        cos, sin = math.cos(heading), math.sin(heading)
        return (x - pose.x) * cos + (y - pose.y) * sin, (y - pose.y) * cos - (x - pose.x) * sin

    def _arrival_tolerance(self) -> float:
        if self._reached + 1 == len(self._headings):
            return END_TOLERANCE
        return CORNER_CUT

    def _steer(self, pose: Pose, ahead: float, aside: float, limit: int) -> Command:
        drive = self._drive
        to_end = ahead + self._distances[-1] - self._distances[self._reached + 1]
        settled = 3 * drive.speed * (drive.period + drive.response_time)
        look_ahead = max(min(max(settled, 0.1), to_end), settled / 3) + 3 * self._estimate.noise
        error = wrapped(self._headings[self._reached] + math.atan2(aside, look_ahead) - pose.yaw)
        turn_rate = self._turn_rate(error)
        speed = min(self._speed_while_turning(abs(error)), self._speed_for_what_comes(ahead, limit))
        return Command(speed, turn_rate)

    def _turn_rate(self, error: float) -> float:
        drive, error = self._drive, wrapped(error)
        if abs(error) > BEHIND and not self.command.speed and error * self.command.turn_rate < 0:
            error -= math.copysign(math.tau, error)
        rate = _speed_to_stop_within(abs(error), drive.turn_acceleration, drive.period + drive.response_time)
        return math.copysign(min(rate, drive.turn_rate), error)

    def _speed_while_turning(self, angle: float) -> float:
        """The speed at which turning through `angle` carries the robot no more than TURNING_DRIFT off its line."""
        drive = self._drive
        seconds = max(angle / drive.turn_rate, math.sqrt(2 * angle / drive.turn_acceleration))
        drift_per_speed = angle * seconds / 2
        allowed = TURNING_DRIFT + self._estimate.noise / 4
        if drift_per_speed * drive.speed <= allowed:
            return drive.speed
        return allowed / drift_per_speed if angle < math.pi / 4 else 0.0

    def _speed_into_corner(self, angle: float) -> float:
        """A corner is noticed up to one period late, by when the robot has gone straight on."""
        sideways = self._drive.period * math.sin(min(angle, math.pi / 2))
        return min(self._speed_while_turning(angle), OVERSHOOT / max(sideways, 1e-9))

    def _speed_for_what_comes(self, distance: float, limit: int) -> float:
        """The highest speed from which the robot can slow for each corner, stop and limit ahead."""
        drive = self._drive
        speed, delay = drive.speed, drive.period + drive.response_time / 2
        for index in range(self._reached + 1, limit + 1):
            stoppable = _speed_to_stop_within(distance, drive.acceleration, delay)
            if stoppable >= speed:
                break
            if index == limit or index in self._stops:
                return stoppable
            speed = min(speed, max(self._speed_into_corner(self._turns[index]), stoppable))
            distance += self._distances[index + 1] - self._distances[index]
        return speed

    def _send(self, now: float, wanted: Command) -> None:
        """Speeding up is gradual. Slowing down is never held back."""
        drive, last = self._drive, self.command
        speed = min(wanted.speed, last.speed + drive.acceleration * drive.period)
        gain = drive.turn_acceleration * drive.period
        turn_rate = min(max(wanted.turn_rate, min(last.turn_rate, 0.0) - gain), max(last.turn_rate, 0.0) + gain)
        self.command = Command(speed, turn_rate)
        self._estimate.commanded(now, self.command)
        self._obedience.commanded(now, self.command)


def _speed_to_stop_within(distance: float, braking: float, delay: float) -> float:
    """The speed that covers `distance` by going on for `delay` and then braking."""
    return math.sqrt((braking * delay) ** 2 + 2 * braking * distance) - braking * delay
