"""A stand-in for Nav2's controller server: it chases a point on its path, with one controller's habits."""

import math
from collections import Counter

import numpy as np

from fractal_search_planner.execution.following.estimate import Command, moved
from fractal_search_planner.execution.following.nav2_errors import explain_error, is_setup_fault
from fractal_search_planner.execution.following.navigator import Outcome
from fractal_search_planner.execution.following.route import wrapped
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.outline import Outline
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sim.localiser import placed, relative
from fractal_search_planner.sim.nav2.habits import Habits
from fractal_search_planner.sim.nav2.surroundings import Surroundings

# Nav2's stock parameters.
XY_TOLERANCE, YAW_TOLERANCE = 0.25, 0.25
SEARCH_DISTANCE = 1.5
PROGRESS_RADIUS, PROGRESS_SECONDS = 0.5, 10.0
FAILURE_SECONDS = 0.3
TURN_ON_THE_SPOT = math.pi / 4
ALONG_A_LINE = np.linspace(0, 1, 5)[:, None]  # the shares of it at which the way is checked
SECONDS_CHECKED = 1.0  # of pure pursuit's arc
CELL_SLACK = 0.02  # The costmap's cells make obstacles a little larger.
OUTLINE_SLACK = 0.03  # Pure pursuit draws the robot's padded outline in whole cells too.
OUTLINE_CHECKED_AFTER = (0.1, 0.3)  # seconds
PATIENCE_EXCEEDED, FAILED_TO_MAKE_PROGRESS = 104, 105


class ControllerServer:
    """A `Navigator`. Call `control` once a period. With a `setup_error`, every goal fails with that code.

    `events` counts goals as "sent", "cancelled", "arrived" and by their error codes.
    """

    def __init__(self, habits: Habits, radius: float, outline: Outline | None = None) -> None:
        self.command = Command()
        self.setup_error = 0
        self.events: Counter[str | int] = Counter()
        self._habits, self._radius, self._outline = habits, radius, outline
        self._speed_limit = habits.top_speed
        self._outcome, self._error = Outcome.NONE, 0
        self._path: Floats = np.zeros((0, 2))
        self._along: Floats = np.zeros(0)  # metres to each point of the path
        self._goal_yaw, self._is_at_goal, self._has_latched = 0.0, False, False
        self._checked_goal: Pose | None = None  # in the odometry's frame
        self._baseline: tuple[float, Pose] | None = None  # of the progress checker
        self._held_up_for = 0.0

    def send(self, poses: list[Pose], frame_id: str) -> None:
        """A goal that replaces a running one neither brakes the robot nor resets the progress checker."""
        if self._outcome is not Outcome.DRIVING:
            self._baseline, self._held_up_for = None, 0.0
        self._path, self._goal_yaw, self._is_at_goal = np.array(poses)[:, :2], poses[-1].yaw, False
        self._checked_goal, self._has_latched = None, False
        self._along = np.append(0, np.hypot(*np.diff(self._path, axis=0).T).cumsum())
        self._outcome = Outcome.DRIVING
        self.events["sent"] += 1

    def cancel(self) -> None:
        if self._outcome is Outcome.DRIVING:
            self.events["cancelled"] += 1
        self._outcome = Outcome.NONE

    def limit_speed(self, speed: float) -> None:
        self._speed_limit = speed if self._habits.limit_can_speed_it_up else min(speed, self._habits.top_speed)

    def outcome(self) -> Outcome:
        return self._outcome

    def fault(self) -> str:
        return explain_error(self._error)

    def commanded_speed(self) -> float:
        return self.command.speed if self._outcome is Outcome.DRIVING else 0.0

    def control(self, now: float, period: float, pose: Pose, odometry: Pose, surroundings: Surroundings) -> None:
        wanted = Command()
        if self._outcome is Outcome.DRIVING and not self._has_ended(now, pose, odometry):
            wanted = self._keeping_its_outline_off(self._steer(pose, period, surroundings), pose, surroundings)
        change = self._habits.acceleration * period
        speed = min(max(wanted.speed, self.command.speed - change), self.command.speed + change)
        self.command = Command(speed, wanted.turn_rate)

    def _keeping_its_outline_off(self, wanted: Command, pose: Pose, surroundings: Surroundings) -> Command:
        """It drives without turning, or turns without driving, if only one of the two would touch."""
        if (outline := self._outline) is None:
            return wanted
        least = surroundings.clearance(outline.at(*pose), OUTLINE_SLACK) - 1e-9
        for command in (wanted, wanted._replace(turn_rate=0.0), wanted._replace(speed=0.0)):
            ahead = (outline.at(*moved(pose, command, seconds)) for seconds in OUTLINE_CHECKED_AFTER)
            if any(command) and all(surroundings.clearance(each, OUTLINE_SLACK) >= least for each in ahead):
                return command
        return Command()

    def _has_ended(self, now: float, pose: Pose, odometry: Pose) -> bool:
        """The goal checker places the goal once, when it is sent, and so misses every later correction of the pose."""
        x, y = self._path[-1].tolist()
        goal = self._checked_goal = self._checked_goal or placed(odometry, relative(pose, Pose(x, y, self._goal_yaw)))
        self._is_at_goal |= math.dist(odometry[:2], goal[:2]) <= XY_TOLERANCE
        is_near = math.dist(pose[:2], (x, y)) <= XY_TOLERANCE
        self._has_latched |= is_near if self._habits.latches_arrival else self._is_at_goal
        if self._baseline is None or math.dist(odometry[:2], self._baseline[1][:2]) > PROGRESS_RADIUS:
            self._baseline = now, odometry
        if self.setup_error:
            self._fail(self.setup_error)
        elif self._is_at_goal and abs(wrapped(goal.yaw - odometry.yaw)) <= YAW_TOLERANCE:
            self._outcome = Outcome.ARRIVED
            self.events["arrived"] += 1
        elif now - self._baseline[0] > PROGRESS_SECONDS:
            self._fail(FAILED_TO_MAKE_PROGRESS)
        elif self._habits.follows_one_arc and self._held_up_for > FAILURE_SECONDS:
            self._fail(PATIENCE_EXCEEDED)
        return self._outcome is not Outcome.DRIVING

    def _fail(self, error: int) -> None:
        self._error, self._outcome = error, Outcome.OUT_OF_ORDER if is_setup_fault(error) else Outcome.BLOCKED
        self.events[error] += 1

    def _steer(self, pose: Pose, period: float, surroundings: Surroundings) -> Command:
        habits = self._habits
        turn_rate = habits.turn_rate * (self._speed_limit / habits.top_speed if habits.limit_slows_turns else 1.0)
        if self._has_latched:
            error = wrapped(self._goal_yaw - pose.yaw)
            return Command(0.0, math.copysign(min(turn_rate, abs(error) / habits.turn_easing), error))
        aim, length = self._aim(pose, surroundings)
        across, up = aim - pose[:2]
        error, distance = wrapped(math.atan2(up, across) - pose.yaw), math.hypot(across, up)
        if abs(error) > habits.widest_start:
            return Command()
        if abs(error) > TURN_ON_THE_SPOT:
            return Command(0.0, math.copysign(turn_rate, error))
        curvature = 2 * math.sin(error) / max(distance, 1e-9)
        speed = self._speed_limit * min(max(length, distance) / habits.slows_within, 1.0)
        speed = min(speed, turn_rate / max(abs(curvature), 1e-9))
        if habits.follows_one_arc:
            metres = ALONG_A_LINE.ravel() * min(speed * SECONDS_CHECKED, distance)
            arc = np.array([moved(pose, Command(1.0, curvature), each)[:2] for each in metres.tolist()])
            is_clear = self._keeps_off(arc, CELL_SLACK + OUTLINE_SLACK, surroundings)
        else:
            is_clear = self._is_clear(pose, aim, habits.stand_off, surroundings)
        self._held_up_for = 0.0 if is_clear else self._held_up_for + period
        if not is_clear:
            return Command()
        if not self._is_clear(pose, pose[:2] + np.array([math.cos(pose.yaw), math.sin(pose.yaw)]), 0.05, surroundings):
            return Command(0.0, math.copysign(min(turn_rate, abs(error) / period), error))
        return Command(speed, speed * curvature)

    def _aim(self, pose: Pose, surroundings: Surroundings) -> tuple[Floats, float]:
        """The point to make for, and the length of the path that is left once it has skipped to its nearest pose."""
        along = self._along - self._along[0]
        gaps = np.hypot(*(self._path - pose[:2]).T)
        nearest = int(gaps[along <= SEARCH_DISTANCE].argmin())
        self._path, self._along, gaps = self._path[nearest:], self._along[nearest:], gaps[nearest:]
        aim = (
            int(np.argmax(gaps >= self._habits.look_ahead)) if gaps.max() >= self._habits.look_ahead else len(gaps) - 1
        )
        # The controllers that try out many moves find one that cuts a corner less.
        while (
            not self._habits.follows_one_arc and aim > 2 and not self._is_clear(pose, self._path[aim], 1, surroundings)
        ):
            aim -= 1
        return self._path[aim], float(along[-1] - along[nearest])

    def _is_clear(self, pose: Pose, toward: Floats, metres: float, surroundings: Surroundings) -> bool:
        """Whether it can go that far, or to the point if that is nearer, without a touch."""
        offset = toward - pose[:2]
        line = pose[:2] + ALONG_A_LINE * min(metres / max(math.hypot(*offset.tolist()), 1e-9), 1.0) * offset
        return self._keeps_off(line, CELL_SLACK, surroundings)

    def _keeps_off(self, line: Floats, slack: float, surroundings: Surroundings) -> bool:
        """It may always draw away."""
        room = self._radius + slack
        gap = surroundings.clearance(line, room)
        return gap >= room or gap >= surroundings.clearance(line[:1], room) - 1e-9
