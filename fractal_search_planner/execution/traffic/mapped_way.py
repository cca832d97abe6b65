"""A plan may lead on through unknown space. A robot is given only the part of it that has been mapped."""

from itertools import pairwise

import numpy as np

from fractal_search_planner.execution.following.route import TimedRoute, timed_from
from fractal_search_planner.execution.robots.limit import Cause, Limit
from fractal_search_planner.execution.robots.member import Member
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats

SECONDS_SHOWN = 10.0  # A robot gets more of its route when it has less than this left.


def last_clear_point(robot: RobotState, before: Floor, floor: Floor, room: float) -> int:
    """Up to where its way is no tighter on `floor` than `room` metres from its centre, or than it was `before`."""
    route, radius = robot.route, max(room, 1e-3)
    assert route
    rounding = min(floor.frame.resolution / 4, radius / 10)  # SLAM lays each map on a slightly different lattice.

    def is_clear(first: int, last: int) -> bool:
        leg = route.points[[first, last]]
        clearance = floor.clearance(leg, radius) + rounding
        return clearance >= radius or clearance >= before.clearance(leg, radius)

    corners = route.corners_from(robot.reached, route.last)
    if floor.clearance(route.points[corners], radius) + rounding >= radius:
        return route.last
    if len(corners) == 1:
        return route.last if is_clear(route.last, route.last) else route.last - 1
    for first, last in pairwise(corners):
        if all(first != ride.cabin for ride in route.rides) and not is_clear(first, last):
            return next((index for index in range(first, last) if not is_clear(index, index + 1)), first)
    return route.last


class MappedWay:
    """Keeps one robot's `mapped_part` within the known floor, and ahead of the robot."""

    def __init__(self) -> None:
        self._checked: tuple[object, object] = None, None
        self._mapped = 0
        self.step: Floats | None = None  # which the robot may take beyond the known floor
        self.needs_step = False

    def limit(self, member: Member, planned_on: Floor, known: Floor) -> Limit:
        robot, task = member.state, member.state.task
        route, reached = task.route, task.reached
        assert route and task.mapped_part
        if self._checked != (route, known):
            self._checked = route, known
            self._mapped = last_clear_point(robot, planned_on, known, robot.least_clearance)
            if self.step is not None and np.array_equal(route.path.points[1:2], self.step[1:]):
                self._mapped = max(self._mapped, route.corners[1])
        mapped, shown = max(self._mapped, reached), task.shown_from + task.mapped_part.last
        runs_out = route.work[shown] - route.work[reached] < SECONDS_SHOWN and not task.is_at_a_stop
        if mapped < shown or (mapped > shown and runs_out):
            member.change_task(mapped_part=part_of(robot, route, mapped), shown_from=reached)
            shown = mapped
        return Limit(shown, Cause.UNMAPPED)


def part_of(robot: RobotState, route: TimedRoute, last: int) -> TimedRoute:
    """With the same points, so that a follower's progress along it is progress along the whole."""
    first = robot.reached
    path = timed_from(float(route.arrive[first]), robot.name, route.part(first, last, robot.task.searched))
    return TimedRoute.in_steps(path, robot.robot, robot.settings, np.diff(route.corners_from(first, last)))
