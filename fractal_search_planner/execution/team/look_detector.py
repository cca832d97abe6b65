"""Telling from a robot's reported poses when it has looked, and at what."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.execution.following.look_log import LOOKS_KEPT
from fractal_search_planner.execution.following.route import wrapped
from fractal_search_planner.execution.world_model import WorldModel
from fractal_search_planner.maps.grid import Frame
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sensing.sensor import Look, Sensor

VIEWS_PER_RANGE = 8  # while driving one sensor range
VIEWS_PER_FIELD = 4  # while turning through one field of view
VIEWS_REMEMBERED = 3  # A place that was in one of these has not left the view.
SAME_LOOK = 0.3  # metres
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


class LookDetector:
    """One robot's sensor. With a `search_time`, it looks where it stands. Without, each pass by a place is a look."""

    def __init__(self, world: WorldModel) -> None:
        self.seen = 0.0  # the probability that its looks have covered
        self.count = 0  # of the looks from a standstill
        self.stop_error = 0.0  # metres by which it missed its latest stop
        self.standstill: Standstill | None = None
        self._world = world
        self._unlogged: list[Pose] = []  # looks that have counted, and may yet turn up in a log
        self._last_look: Look | None = None
        self._seconds_since_look = 0.0
        self._views: deque[NDArray[np.intp]] = deque(maxlen=VIEWS_REMEMBERED)
        self._frame: Frame | None = None

    def observe(self, now: float, pose: Pose, sensor: Sensor, speed: float) -> None:
        self.pass_by(pose, sensor)
        radius = min(0.15, max(0.02, speed * sensor.search_time / 4))
        angle = SAME_HEADING if sensor.is_directional else math.inf
        if self.standstill is None or not self.standstill.absorb(pose, radius, angle):
            self.standstill = Standstill(now, pose)

    def keep_watch(self, seconds: float, pose: Pose, sensor: Sensor) -> None:
        """A target can walk into the view of a robot that senses while driving, even while that robot stands."""
        self._seconds_since_look += seconds
        walked = self._world.walk.speed * self._seconds_since_look if self._world.walk else 0.0
        if sensor.senses_while_driving and walked >= sensor.range / VIEWS_PER_RANGE:
            self._look_in_passing(Look(sensor, *pose))

    def uncounted_look(self, until: float, sensor: Sensor, most: int = 1) -> Pose | None:
        """If the robot has stood for another look's time, give or take the gaps between its poses."""
        still = self.standstill
        if still is None or still.looks >= most or sensor.senses_while_driving:
            return None
        return still.pose if until - still.since >= (still.looks + 0.9) * sensor.search_time else None

    def count_standstill(self, until: float, sensor: Sensor, most: int) -> None:
        while (pose := self.uncounted_look(until, sensor, most)) and self._world.belief:
            self.look_from(pose, sensor)

    def take_logged(self, poses: Sequence[Pose], sensor: Sensor) -> None:
        """Looks from a follower's log. While it was not heard, some may have been told from the poses."""
        for pose in poses:
            if told := [each for each in self._unlogged if _is_same_look(each, pose, sensor)]:
                self._unlogged.remove(told[0])
            else:
                self._count_look(pose, sensor)
        still = self.standstill  # A look is told from the poses a moment before it ends.
        self._unlogged = [each for each in self._unlogged if still and _is_same_look(each, still.pose, sensor)]

    def look_from(self, pose: Pose, sensor: Sensor) -> None:
        self._unlogged = [*self._unlogged[1 - LOOKS_KEPT :], pose]
        self._count_look(pose, sensor)

    def _count_look(self, pose: Pose, sensor: Sensor) -> None:
        floor, belief = self._world.sensed_floor, self._world.belief
        if floor and belief:
            look = Look(sensor, *pose)
            self.seen += belief.look(look.pixels(floor), sensor.detection_probability)
            self.count += 1
            self._world.on_look(look)
        if self.standstill and math.dist(self.standstill.pose[:2], pose[:2]) < SAME_LOOK:
            self.standstill.looks += 1

    def look_or_pass(self, pose: Pose, sensor: Sensor) -> None:
        if sensor.senses_while_driving:
            self._look_in_passing(Look(sensor, *pose))
        else:
            self.look_from(pose, sensor)

    def pass_by(self, pose: Pose, sensor: Sensor) -> None:
        """For a robot that senses while driving. It is taken to have turned the short way since its last pose."""
        last = self._last_look
        if not sensor.senses_while_driving:
            return
        turn = wrapped(pose.yaw - last.yaw) if last and sensor.is_directional else 0.0
        steps = int(abs(turn) * VIEWS_PER_FIELD / sensor.field_of_view)
        if steps or last is None or math.dist(pose[:2], (last.x, last.y)) >= sensor.range / VIEWS_PER_RANGE:
            for left in range(max(steps, 1) - 1, -1, -1):
                self._look_in_passing(Look(sensor, pose.x, pose.y, pose.yaw - turn * left / max(steps, 1)))

    def _look_in_passing(self, look: Look) -> None:
        floor, belief = self._world.sensed_floor, self._world.belief
        if floor is None or belief is None:
            return
        if floor.frame != self._frame:
            self._frame = floor.frame
            self._views.clear()
            if self._last_look:
                self._views.append(self._last_look.pixels(floor))
        view = look.pixels(floor)
        fresh = new_in_view(view, self._views)
        self.seen += belief.look_in_passing(self, view, fresh, look.sensor.detection_probability)
        self._world.on_look(look)
        self._views.append(view)
        self._last_look, self._seconds_since_look = look, 0.0


def _is_same_look(one: Pose, other: Pose, sensor: Sensor) -> bool:
    turn = abs(wrapped(one.yaw - other.yaw)) * sensor.is_directional
    return math.dist(one[:2], other[:2]) < SAME_LOOK and turn < 2 * SAME_HEADING


def new_in_view(view: NDArray[np.intp], earlier: Sequence[NDArray[np.intp]]) -> NDArray[np.intp]:
    return view[~np.isin(view, np.concatenate(earlier))] if earlier else view
