"""Telling when a robot has looked, and writing that in the record.

A follower logs its stops, so that none is lost with a message or a route. Any other look is told from the poses.
"""

import math
from collections import deque
from dataclasses import astuple

from fractal_search_planner.execution.following.look_log import LOOKS_KEPT
from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.following.route import wrapped
from fractal_search_planner.execution.record.events import Looked
from fractal_search_planner.execution.record.ledger import Ledger
from fractal_search_planner.execution.robots.spotter import Spotter
from fractal_search_planner.execution.robots.state import POSE_JITTER, RobotState
from fractal_search_planner.mission.coverage import FADING_LOOKS_PER_RANGE
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sensing.sensor import Sensor

VIEWS_PER_RANGE = 8  # while driving one sensor range
VIEWS_PER_FIELD = 4  # while turning through one field of view
SAME_LOOK, AT_THE_STOP = 0.3, 0.5  # metres
SAME_HEADING = 0.15


class Standstill:
    """Where a robot has been standing and since when, averaged over the noise in its poses."""

    def __init__(self, now: float, pose: Pose) -> None:
        self.since, self.pose = now, pose
        self.looks = 0  # that have been counted
        self._samples = 1

    def absorb(self, pose: Pose, radius: float, angle: float) -> bool:
        """False if the robot has left, or turned."""
        (x, y, yaw), turn = self.pose, wrapped(pose.yaw - self.pose.yaw)
        if math.hypot(pose.x - x, pose.y - y) > radius or abs(turn) > angle:
            return False
        self._samples += 1
        share = 1 / self._samples
        self.pose = Pose(x + share * (pose.x - x), y + share * (pose.y - y), yaw + share * turn)
        return True


class Lookout:
    """With a `search_time`, a robot looks where it stands. Without, each pass by a place is a look."""

    def __init__(self, ledger: Ledger, last_logged: float | None = None) -> None:
        self.seen = 0.0  # the probability that its looks have covered
        self.stop_error = 0.0  # metres by which it missed its latest stop
        self.last_logged = last_logged  # the stamp of the latest look that the follower has told of
        self.was_down = False  # The planner has restarted, and the follower has not been heard since.
        self.spotter, self._ledger = Spotter(ledger), ledger
        self._standstill: Standstill | None = None
        self._stood: deque[Pose] = deque(maxlen=LOOKS_KEPT)  # looks that were told from a standstill
        self._last_pass: tuple[float, Pose] | None = None

    def take_pose(self, before: RobotState, robot: RobotState, now: float) -> None:
        """The robot's states before and after it."""
        if robot.sensor.senses_while_driving:
            for pose in (*_skipped(before, robot), robot.place):
                self._pass_by(robot, pose, now)
            return
        if before.contact.heard_at is not None:
            self.count_standstill(before, min(now, before.contact.heard_at + 1.0))
        radius = min(POSE_JITTER, max(0.02, robot.robot.speed * robot.sensor.search_time / 4))
        angle = SAME_HEADING if robot.sensor.is_directional else math.inf
        if self._standstill is None or not self._standstill.absorb(robot.place, radius, angle):
            self._standstill = Standstill(now, robot.place)

    def count_standstill(self, robot: RobotState, until: float) -> None:
        """Standing is one look, or as many as the route has there. The rest of the time may be spent waiting."""
        still, sensor = self._standstill, robot.sensor
        if still is None or robot.contact.reported_at is not None or sensor.senses_while_driving:
            return
        stops = robot.route.stops if robot.route and sensor.can_miss else ()
        most = max(sum(_is_same_look(robot.route.pose(each), still.pose, sensor) for each in stops if robot.route), 1)
        while (
            self._ledger.belief
            and still.looks < most
            and until - still.since >= (still.looks + 0.9) * sensor.search_time
        ):
            still.looks += 1
            self._stood.append(still.pose)
            self.look(robot, still.pose, until)

    def take_report(self, robot: RobotState, progress: Progress, is_current: bool, now: float) -> None:
        """`robot` is as it was before the report."""
        if self.was_down and self._ledger.belief is None:  # Its log must wait for the map.
            return
        route, counted_until = robot.route if is_current else None, self.last_logged
        logged = [Pose(*pose) for at, *pose in progress.looks if counted_until is not None and at > counted_until]
        stops = (
            [route.pose(each) for each in route.stops if robot.task.searched < each <= progress.searched]
            if route
            else []
        )
        if robot.sensor.senses_while_driving:  # The last part of a turn counts too.
            turned_to = [self._as_stood(robot, each) for each in stops if robot.sensor.is_directional]
            poses = logged if self.was_down else turned_to
        elif counted_until is None or not progress.looks:  # Only the stops tell which looks belong to this search.
            poses = self._not_yet_counted([self._as_stood(robot, each) for each in stops], robot.sensor)
        else:
            poses = logged
        elsewhere = _contradiction(robot, progress, now) if poses and is_current else None
        for pose in poses:
            self.look(robot, elsewhere or pose, now)
        if stops and poses and (error := math.dist(stops[-1][:2], poses[-1][:2])) < AT_THE_STOP:
            self.stop_error = error
        self.last_logged, self.was_down = progress.looks[-1].stamp if progress.looks else 0.0, False

    def forget_place(self) -> None:
        self._standstill = self._last_pass = None

    def look_again(self, robot: RobotState, now: float) -> None:
        """What it has seen from where it stands may not have counted."""
        self._standstill, self._last_pass = robot.pose and Standstill(now, robot.pose), None

    def look(self, robot: RobotState, pose: Pose, now: float) -> None:
        if self._ledger.belief and not robot.standing.is_taken_out:
            (x, y, yaw), spread, self._last_pass = map(float, pose), round(robot.fix.spread, 2), (now, pose)
            sensor, is_sound = astuple(robot.sensor), robot.fix.doubt is None
            fact = Looked("look", round(now, 1), robot.name, (x, y, yaw), sensor, spread, is_sound)
            self.seen += self._ledger.write(fact)
            self.spotter.take_look(robot, fact, now)

    def _as_stood(self, robot: RobotState, stop: Pose) -> Pose:
        return robot.pose if robot.pose and _is_same_look(robot.pose, stop, robot.sensor) else stop

    def _not_yet_counted(self, poses: list[Pose], sensor: Sensor) -> list[Pose]:
        while self._stood:
            stood = self._stood.pop()
            for same in [each for each in poses if _is_same_look(each, stood, sensor)][:1]:
                poses.remove(same)
        return poses

    def _pass_by(self, robot: RobotState, pose: Pose, now: float) -> None:
        """It is taken to have turned the short way since its last look."""
        sensor, walk, (then, last) = robot.sensor, robot.settings.walk, self._last_pass or (now, None)
        turn = wrapped(pose.yaw - last.yaw) if last and sensor.is_directional else 0.0
        steps = int(abs(turn) * VIEWS_PER_FIELD / sensor.turn_per_look)
        # A target can walk into its view, even while it stands.
        walked = walk.speed * (now - then) if walk and robot.clock.is_running and not robot.is_finished else 0.0
        step = sensor.range / (FADING_LOOKS_PER_RANGE if sensor.curve else VIEWS_PER_RANGE)
        if steps or last is None or max(math.dist(pose[:2], last[:2]), walked) >= step:
            for left in range(max(steps, 1) - 1, -1, -1):
                self.look(robot, pose._replace(yaw=pose.yaw - turn * left / max(steps, 1)), now)


def _skipped(before: RobotState, robot: RobotState) -> list[Pose]:
    """The points of its route between two poses that are far apart, and both on it."""
    is_far = before.pose and math.dist(before.place[:2], robot.place[:2]) > robot.sensor.range / 4
    if not (robot.route and is_far and before.is_on_route and robot.is_on_route):
        return []
    return [robot.route.pose(each) for each in range(before.task.located + 1, robot.task.located)]


def _contradiction(robot: RobotState, progress: Progress, now: float) -> Pose | None:
    """The robot's pose, if that is up to date and not where its follower says."""
    if robot.route is None or robot.pose is None or robot.contact.poses_broke_off(now):
        return None
    claimed = robot.route.points[min(max(progress.reached, progress.searched), robot.route.last)]
    return None if math.dist(robot.pose[:2], claimed) < AT_THE_STOP else robot.pose


def _is_same_look(one: Pose, other: Pose, sensor: Sensor) -> bool:
    turn = abs(wrapped(one.yaw - other.yaw)) * sensor.is_directional
    return math.dist(one[:2], other[:2]) < SAME_LOOK and turn < 2 * SAME_HEADING
