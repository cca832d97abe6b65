"""A robot's own route and status, as its teammates hear of them."""

import math
import zlib

import numpy as np

from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.peers.messages import RouteRecord, State, Status, Terms
from fractal_search_planner.execution.peers.roster import Roster
from fractal_search_planner.execution.peers.teammate import rows_of
from fractal_search_planner.execution.record.events import Author
from fractal_search_planner.execution.robots.team import Team
from fractal_search_planner.mission.plan import Plan, Waypoint
from fractal_search_planner.mission.settings import Pose

MOVED = 0.1  # metres, after which a robot that stands tells of its new place


class OwnRoute:
    """`number` counts the routes that have been told of. `last_offer` is the latest joint plan that was considered."""

    def __init__(self, author: Author, roster: Roster, team: Team) -> None:
        self.number = self.last_offer = 0
        self._author, self._roster, self._team = author, roster, team
        self._published: tuple[TimedRoute | None, Plan | None] | None = None
        self._plan = 0

    def forget_plan(self) -> None:
        self._plan, self._published = 0, None

    def publish(self, plan: Plan | None, now: float, joint_plan: int | None = None) -> None:
        """Bring the roster's `me` up to date. A route that is not from a `joint_plan` is of a `plan` of its own."""
        if (me := self._roster.me) is None:
            return
        robot = self._team[me.name]
        route, place = robot.route, robot.position or Pose(0.0, 0.0)
        has_moved = route is None and me.route is not None and math.dist(place[:2], me.route.points[0]) > MOVED
        if has_moved or self._published is None or self._published[0] is not route or self._published[1] is not plan:
            self._published, self.number = (route, plan), self.number + 1
            had_work = me.route is not None and not me.state.is_finished and robot.budget_left(now) > 0
            if joint_plan or (plan and (route or had_work or not self._plan)):
                self._plan = joint_plan or plan_number((self._author, self.number))
            rows = rows_of(route.path.waypoints if route else [Waypoint(0.0, 0.0, *place)])
            steps = tuple(np.diff(route.corners[: len(rows)]).tolist()) if route else ()
            spent = round(robot.clock.spent(now), 1)
            me.adopt(RouteRecord(*self._author, self.number, self._plan, spent, robot.home, rows, steps))
        assert me.route
        me.put_at(robot.pose, min(robot.reached, me.route.last))

    def status(self, tick: int, limit: int, state: State, terms: tuple[Terms, ...], now: float) -> Status:
        robot = self._team[self._author[0]]
        pose = robot.position
        return Status(
            *self._author,
            tick,
            (round(pose.x, 2), round(pose.y, 2), round(pose.yaw, 1)) if pose else None,
            self.number,
            robot.reached,
            robot.task.searched,
            limit,
            round(robot.clock.spent(now), 1) if robot.clock.is_running else None,
            round(robot.pace.factor, 2),
            state,
            self.last_offer,
            tuple(each.name for each in self._roster if each.is_lost),
            terms,
            round(min(robot.charge.until - now, 1e9)) if robot.charge.is_low else None,
            robot.riding and robot.riding._replace(since=0.0, seconds_left=round(robot.riding.seconds_left)),
            robot.charge.level and round(robot.charge.level, 2),
        )


def plan_number(content: object) -> int:
    """Robots that have made the same plan give it the same number. None is 0."""
    return zlib.crc32(repr(content).encode()) % 10**6 + 1
