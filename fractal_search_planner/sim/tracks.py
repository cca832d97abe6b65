"""What the robots really did, in the form of a plan."""

import math
from dataclasses import replace
from itertools import pairwise

from fractal_search_planner.mission.plan import RobotPath, Travel, Waypoint
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sensing.sensor import Sensor

TOLERANCE = 0.001  # metres by which a track may differ from the motion, at any moment
TURN_TOLERANCE = 0.1


class Track:
    """Keeps a waypoint wherever the robot stood, turned off its line or changed its speed, and for each look."""

    def __init__(self, name: str, start: Pose, sensor: Sensor) -> None:
        self._name, self._sensor, self._yaw = name, sensor, start.yaw
        self._waypoints = [Waypoint(0.0, 0.0, *start)]
        self._velocity = (0.0, 0.0)
        self._now = 0.0
        self._carried: list[int] = []  # the waypoints at which it was put down
        self.looks, self.last_stop = 0, start

    @property
    def place(self) -> tuple[float, float]:
        return self._waypoints[-1].x, self._waypoints[-1].y

    def record(self, now: float, pose: Pose) -> None:
        last, before, self._now = self._waypoints[-1], self._now, now
        self._yaw = pose.yaw
        if (pose.x, pose.y) == (last.x, last.y):
            looks_as_it_turns = self._sensor.is_directional and self._sensor.senses_while_driving
            if looks_as_it_turns and abs(math.remainder(pose.yaw - last.yaw, math.tau)) > TURN_TOLERANCE:
                self._stand_from(now)
            return
        if last.leave < before:
            self._waypoints[-1] = replace(last, leave=before)
        elif len(self._waypoints) > 1 and last.leave == last.t and not last.search and self._velocity != (0, 0):
            anchor = self._waypoints[-2]
            seconds = now - anchor.leave
            expected = anchor.x + self._velocity[0] * seconds, anchor.y + self._velocity[1] * seconds
            if math.dist(expected, pose[:2]) <= TOLERANCE / 2:
                self._waypoints[-1] = Waypoint(now, now, *pose)
                return
        self._velocity = (pose.x - last.x) / (now - before), (pose.y - last.y) / (now - before)
        self._waypoints.append(Waypoint(now, now, *pose))

    def mark_search(self) -> None:
        """The robot has just finished a look where it stands."""
        self.looks, self.last_stop = self.looks + 1, Pose(self._waypoints[-1].x, self._waypoints[-1].y, self._yaw)
        if not self._sensor.needs_one_look:
            self._stand_from(self._now - self._sensor.search_time)
        self._waypoints[-1] = replace(self._waypoints[-1], leave=self._now, search=True)

    def path(self) -> RobotPath:
        return RobotPath(self._name, tuple(self._waypoints))

    def note_being_carried(self, pose: Pose) -> None:
        self._waypoints[-1], self._velocity = replace(self._waypoints[-1], leave=self._now), (0.0, 0.0)
        self._carried.append(len(self._waypoints))
        self._waypoints.append(Waypoint(self._now, self._now, *pose))

    def note_ride(self, began: float, pose: Pose) -> None:
        self._waypoints[-1] = replace(self._waypoints[-1], leave=max(began, self._waypoints[-1].leave))
        self._waypoints.append(Waypoint(self._now, self._now, *pose, travel=Travel.RIDE))
        self._velocity, self._yaw = (0.0, 0.0), pose.yaw

    def pieces(self) -> list[RobotPath]:
        """The path without the legs on which the robot was carried, and so saw and touched nothing."""
        ends = pairwise([0, *self._carried, len(self._waypoints)])
        return [RobotPath(self._name, tuple(self._waypoints[first:end])) for first, end in ends]

    def _stand_from(self, time: float) -> None:
        """A new waypoint at the same place, with the present heading."""
        last = self._waypoints[-1]
        time, self._velocity = max(time, last.leave), (0.0, 0.0)
        self._waypoints[-1:] = replace(last, leave=time), Waypoint(time, time, last.x, last.y, self._yaw)
