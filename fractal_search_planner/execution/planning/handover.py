"""Changing plans while the robots move.

Planning takes time, so each robot keeps the next stretch of its old route, and the new plan starts where that
stretch ends. All of a stretch lies within the robot's limit, so the stretches are clear of each other at any pace.
"""

from dataclasses import dataclass, replace

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.following.route import TimedRoute, without_waits
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.execution.robots.timing import furthest_point, planned_time
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.plan import RobotPath, Waypoint
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.mission.starts import check_start
from fractal_search_planner.sensing.sensor import Look, Sensor


@dataclass(frozen=True, eq=False)
class Handover:
    """A robot leaves `route` at the point `index`, or starts from rest if `index` is None.

    One that rests in a keep-out zone, or in a map too small to move in, first drives along `way_out`.
    """

    route: TimedRoute | None
    index: int | None
    start: Pose
    way_out: tuple[Waypoint, ...] = ()
    is_at_limit: bool = False  # The robot would drive on from here as soon as another has gone by.

    @classmethod
    def led_along(cls, robot: RobotState, corners: Floats) -> "Handover":
        waypoints = [Waypoint(0.0, 0.0, x, y, robot.place.yaw) for x, y in corners.tolist()]
        way = without_waits(waypoints, robot.robot.speed, robot.settings)
        return cls(robot.route, None, Pose(way[-1].x, way[-1].y, way[-1].yaw), tuple(way))

    @classmethod
    def choose(cls, robot: RobotState, now: float, horizon: float) -> "Handover":
        """The point that the robot will have reached after `horizon` seconds, if it is moving at all."""
        route, position = robot.route, robot.place
        if route is None or not robot.is_under_way(now):
            return cls(route, None, position)
        if robot.reached == 0 and 0 in route.stops:  # That search may have begun under the route before.
            horizon += robot.settings.search_time
        furthest = furthest_point(robot, horizon)
        index = min(furthest, _limit(robot, route))
        for ride in route.rides:  # It does not turn back in the door.
            index = ride.cabin + 1 if ride.gate < index <= ride.cabin < _limit(robot, route) else index
        start = route.pose(index)
        if index == robot.reached and not _is_turning_to_look(robot):
            start = start._replace(yaw=position.yaw)
        return cls(route, index, start, is_at_limit=index < furthest)

    def is_usable(self, robot: RobotState, floor: Floor) -> bool:
        """Whether a path can begin here."""
        try:
            check_start(floor, replace(robot.robot, start=self.start))
        except InputError:
            return False
        return True

    def is_missed(self, robot: RobotState, latency: float) -> bool:
        """Whether a follower will be past this point by the time that a new route gets to it."""
        if self.index is None or self.route is not robot.route or self.route is None or not robot.followed:
            return False
        return min(furthest_point(robot, latency) - 1, _limit(robot, self.route)) > self.index or (
            robot.reached > self.index
        )

    def stretch(self, robot: RobotState) -> list[Waypoint]:
        """What the robot has yet to do of its old route, timed from now."""
        if self.route is None or self.index is None:
            return list(self.way_out)
        waypoints = self.route.part(robot.reached, self.index, robot.task.searched)
        if not _is_turning_to_look(robot):
            waypoints[0] = replace(waypoints[0], yaw=robot.place.yaw)
        return without_waits(waypoints, robot.robot.speed, robot.settings)

    def looks(self, robot: RobotState) -> list[Look]:
        """Those at the stops of that stretch."""
        return [Look(robot.sensor, each.x, each.y, each.yaw) for each in self.stretch(robot) if each.search]

    def remainder(self, robot: RobotState, now: float) -> RobotPath:
        """What the robot would go on to do within its budget if there were no new plan, timed from the handover."""
        route = self.route
        if route is None or robot.is_finished:
            return RobotPath(robot.name, (Waypoint(0.0, 0.0, *self.start),))
        first = robot.reached if self.index is None else self.index
        deadline = planned_time(robot) + robot.budget_left(now) / robot.pace.factor
        last = max(int(np.searchsorted(route.work_done, deadline + 1e-3)) - 1, first)
        rest = route.part(first, last, robot.task.searched if self.index is None else first)
        return RobotPath(robot.name, tuple(without_waits(rest, robot.robot.speed, robot.settings)))


def _is_turning_to_look(robot: RobotState) -> bool:
    """Or holding its heading already."""
    return robot.sensor.is_directional and robot.task.is_at_a_stop


def _limit(robot: RobotState, route: TimedRoute) -> int:
    return max(robot.task.limit.point, robot.reached) if robot.followed or route.rides else route.last


def spliced(stretch: list[Waypoint], path: RobotPath, delay: float, sensor: Sensor) -> RobotPath:
    """`stretch`, then `path` from `delay` seconds on. The whole team has one delay, so its schedule stays valid."""
    later = [replace(each, t=each.t + delay, leave=each.leave + delay) for each in path.waypoints]
    if later[0].search and not sensor.needs_one_look:  # A look of its own, which must not pass for the one before.
        later.insert(0, replace(later[0], leave=later[0].t, search=False))
    if not stretch:
        return RobotPath(path.name, (replace(later[0], t=0.0), *later[1:]))
    joint = replace(stretch[-1], search=stretch[-1].search or later[0].search)
    if not path.is_idle:
        joint = replace(joint, leave=later[0].leave)
    return RobotPath(path.name, (*stretch[:-1], joint, *later[1:]))
