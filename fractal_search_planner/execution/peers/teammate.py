"""A robot as its messages show it. A planner keeps one for itself too, so that both sides use the same numbers."""

import math
from collections.abc import Sequence

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.following.route import MAX_POINTS, TimedRoute
from fractal_search_planner.execution.peers.messages import RouteRecord, Row, Status
from fractal_search_planner.execution.robots.budget import BudgetClock, Pace
from fractal_search_planner.execution.robots.contact import Contact
from fractal_search_planner.execution.robots.limit import Cause, Limit
from fractal_search_planner.execution.robots.state import Charge, RobotState
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.plan import RobotPath, Travel, Waypoint
from fractal_search_planner.mission.settings import Pose

CONTACT_SECONDS = 4.0  # Even with nine messages in ten lost, a word is seldom older.
MOST_DELAY = 15.0  # seconds
MOST_ROWS = 2000  # of a path, so that it fits in a message


class Teammate:
    """`route` is the latest that is known, and `state` says how far along it the robot was last heard to be."""

    def __init__(self, state: RobotState) -> None:
        self.state = state._replace(contact=Contact(followed=True))
        self.status: Status | None = None
        self.spoke_at = -math.inf  # when that status was made, by our clock
        self.record: RouteRecord | None = None
        self.route: TimedRoute | None = None
        self.last_path: RobotPath | None = None  # that had any work in it
        self.is_lost = False
        self._ticks: dict[int, int] = {}  # the latest of each life

    @property
    def name(self) -> str:
        return self.state.name

    @property
    def radius(self) -> float:
        return self.state.radius

    @property
    def plan(self) -> int:
        return self.record.plan if self.record else 0

    @property
    def is_route_current(self) -> bool:
        status, record = self.status, self.record
        return status is not None and record is not None and (status.life, status.route) == record[1:3]

    @property
    def way_ahead(self) -> Floats:
        """At least one point, if anything is known of where it is."""
        if self.route:
            return self.route.points[self.state.reached :]
        return np.reshape(self.state.position[:2] if self.state.position else [], (-1, 2))

    def is_in_contact(self, now: float) -> bool:
        return now - self.spoke_at < CONTACT_SECONDS

    def is_setting_off(self, now: float) -> bool:
        """Not heard yet, but the common first plan has only just begun."""
        return self.status is None and self.route is not None and now - self.state.task.given_at < CONTACT_SECONDS

    def take_status(self, status: Status, made_at: float) -> bool:
        """False if a later one is known."""
        is_other_life = self.status is not None and status.life != self.status.life
        if status.tick <= self._ticks.get(status.life, -1) or (is_other_life and made_at < self.spoke_at):
            return False
        self.status, self.spoke_at, self.is_lost = status, max(made_at, self.spoke_at), False
        self._ticks[status.life] = status.tick
        self.put_at(Pose(*status.pose) if status.pose else None)
        clock = BudgetClock(None if status.spent is None else made_at - status.spent)
        charge = Charge() if status.battery_seconds is None else Charge(None, made_at + status.battery_seconds, True)
        self.state = self.state._replace(clock=clock, pace=Pace(taken=status.pace, planned=1.0), charge=charge)
        self._take_progress()
        return True

    def take_route(self, record: RouteRecord) -> bool:
        """False unless it is the route that the latest status speaks of, and new."""
        if self.is_route_current or self.status is None or (self.status.life, self.status.route) != record[1:3]:
            return False
        if len(record.rows) != len(record.steps) + 1 or min(record.steps, default=1) < 1:
            raise InputError(f"the route of {self.name} does not match its steps")
        if sum(record.steps) > MAX_POINTS + MOST_ROWS:
            raise InputError(f"the route of {self.name} has too many points")
        self.adopt(record)
        return True

    def adopt(self, record: RouteRecord) -> None:
        robot, path, home = self.state, path_of(self.name, record.rows), Pose(*record.home) if record.home else None
        self.record, self.state = record, robot._replace(fix=robot.fix._replace(origin=home))
        self.expect(TimedRoute.in_steps(path, robot.robot, robot.settings, np.array(record.steps, int)), 0.0)

    def expect(self, route: TimedRoute, since: float) -> None:
        self.route, self.last_path = route, self.last_path if route.path.is_idle else route.path
        self.state = self.state.assigned(None if route.path.is_idle else route, since)
        self._take_progress()

    def put_at(self, pose: Pose | None, reached: int | None = None) -> None:
        task = self.state.task if reached is None else self.state.task._replace(reached=reached)
        self.state = self.state._replace(fix=self.state.fix._replace(pose=pose), task=task)

    def expected_places(self, now: float) -> Floats:
        """Its way up to where it would be by now, had it gone on as planned. It may be a little late."""
        route, reached = self.route, self.state.reached
        if route is None:
            return self.way_ahead
        since = now - self.spoke_at if self.status else now - self.state.task.given_at
        due = min(int(route.work.searchsorted(route.work[reached] + since)), route.last)
        return route.points[
            max(int(route.work.searchsorted(route.work[due] - MOST_DELAY)), min(reached, due)) : due + 1
        ]

    def possible_places(self, now: float, lead: float = 0.0, within_limit: bool = False) -> list[Disc]:
        """Its body, from where it was last heard to where it may be in `lead` seconds. It has a position."""
        robot, route = self.state, self.route
        metres = (min(now - self.spoke_at, CONTACT_SECONDS) + lead) * robot.robot.speed
        if route is None or not (self.is_route_current or self.status is None):
            return [Disc(robot.place.x, robot.place.y, self.radius + metres)]
        last = min(
            route.index_at(route.distances[robot.reached] + metres),
            robot.task.limit.point if within_limit else route.last,
        )
        places = [robot.place[:2], *route.points[robot.reached + 1 : last + 1].tolist()]
        return [Disc(x, y, self.radius) for x, y in places]

    def _take_progress(self) -> None:
        if (status := self.status) and self.route and self.is_route_current:
            reached, point = (min(max(each, 0), self.route.last) for each in (status.reached, status.limit))
            limit = Limit(point, Cause.PASSAGE)
            self.state = self.state._replace(
                task=self.state.task._replace(reached=reached, searched=status.searched, limit=limit)
            )


def rows_of(waypoints: Sequence[Waypoint]) -> tuple[Row, ...]:
    return tuple(
        (round(w.t, 2), round(w.leave, 2), round(w.x, 3), round(w.y, 3), round(w.yaw, 2), w.search + 2 * w.travel)
        for w in waypoints[:MOST_ROWS]
    )


def path_of(name: str, rows: Sequence[Row]) -> RobotPath:
    if not 0 < len(rows) <= MOST_ROWS:
        raise InputError(f"a path of {name} has {len(rows)} waypoints")
    return RobotPath(name, tuple(Waypoint(*row[:5], bool(row[5] % 2), Travel(row[5] // 2 % 4)) for row in rows))
