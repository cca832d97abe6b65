"""A robot as its messages show it. A planner keeps one for itself too, so that both sides use the same numbers."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.following.route import MAX_POINTS, TimedRoute
from fractal_search_planner.execution.peers.messages import RouteRecord, Row, Status
from fractal_search_planner.execution.team.budget import SLOWEST_PACE, BudgetClock
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.execution.team.passage import Passage
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.plan import RobotPath, Waypoint
from fractal_search_planner.mission.settings import Pose

CONTACT_SECONDS = 4.0  # Even with nine messages in ten lost, a word is seldom older.
MOST_DELAY = 15.0  # seconds
MOST_ROWS = 2000  # of a path, so that it fits in a message


class Teammate:
    """`route` is the latest that is known, and `member` says how far along it the robot was last heard to be."""

    def __init__(self, member: Member) -> None:
        self.member = member
        self.status: Status | None = None
        self.spoke_at = -math.inf  # when that status was made, by our clock
        self.record: RouteRecord | None = None
        self.route: TimedRoute | None = None
        self.last_path: RobotPath | None = None  # that had any work in it
        self.is_lost = False
        self._ticks: dict[int, int] = {}  # the latest of each life
        self._order: tuple[object, object, Passage] | None = None
        member.followed = True

    @property
    def name(self) -> str:
        return self.member.name

    @property
    def radius(self) -> float:
        return self.member.robot.robot_radius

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
            return self.route.points[self.member.reached :]
        return np.reshape(self.member.position[:2] if self.member.position else [], (-1, 2))

    def is_in_contact(self, now: float) -> bool:
        return now - self.spoke_at < CONTACT_SECONDS

    def is_setting_off(self, now: float) -> bool:
        """Not heard yet, but the common first plan has only just begun."""
        return self.status is None and self.route is not None and now - self.member.assigned_at < CONTACT_SECONDS

    def take_status(self, status: Status, made_at: float) -> bool:
        """False if a later one is known."""
        is_other_life = self.status is not None and status.life != self.status.life
        if status.tick <= self._ticks.get(status.life, -1) or (is_other_life and made_at < self.spoke_at):
            return False
        self.status, self.spoke_at, self.is_lost = status, max(made_at, self.spoke_at), False
        self._ticks[status.life] = status.tick
        self.member.pose = Pose(*status.pose) if status.pose else None
        self.member.clock = BudgetClock.reading(status.spent, min(max(status.pace, 1.0), SLOWEST_PACE), made_at)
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
        member, path = self.member, path_of(self.name, record.rows)
        self.record, member.home = record, Pose(*record.home) if record.home else None
        self.expect(TimedRoute.in_steps(path, member.robot, member.settings, np.array(record.steps, int)))

    def expect(self, route: TimedRoute) -> None:
        self.route, self.last_path = route, self.last_path if route.path.is_idle else route.path
        self.member.assign(None if route.path.is_idle else route, 0.0)
        self._take_progress()

    def rest_of_path(self) -> RobotPath | None:
        member, route = self.member, self.member.route
        if route is None or member.is_finished:
            return None
        return RobotPath(self.name, tuple(route.part(member.reached, route.last, member.searched)))

    def expected_places(self, now: float) -> Floats:
        """Its way up to where it would be by now, had it gone on as planned. It may be a little late."""
        route, reached = self.route, self.member.reached
        if route is None:
            return self.way_ahead
        since = now - self.spoke_at if self.status else now - self.member.assigned_at
        due = min(int(route.work.searchsorted(route.work[reached] + since)), route.last)
        return route.points[
            max(int(route.work.searchsorted(route.work[due] - MOST_DELAY)), min(reached, due)) : due + 1
        ]

    def possible_places(self, now: float, lead: float = 0.0, within_limit: bool = False) -> list[Disc]:
        """Its body, from where it was last heard to where it may be in `lead` seconds. It has a position."""
        member, route = self.member, self.route
        metres = (min(now - self.spoke_at, CONTACT_SECONDS) + lead) * member.robot.speed
        if route is None or not (self.is_route_current or self.status is None):
            return [Disc(member.place.x, member.place.y, self.radius + metres)]
        last = min(
            route.index_at(route.distances[member.reached] + metres), member.limit if within_limit else route.last
        )
        places = [member.place[:2], *route.points[member.reached + 1 : last + 1].tolist()]
        return [Disc(x, y, self.radius) for x, y in places]

    def limit_beside(self, me: "Teammate", whose: "Teammate") -> int:
        """How far one of these two may drive by their order of passage. Both need a route."""
        assert me.route
        assert self.route
        if self._order is None or self._order[:2] != (me.route, self.route):
            pair = sorted((me, self), key=lambda each: each.name)
            routes = {each.name: each._on_common_clock(me.plan != self.plan) for each in pair}
            radii, margin = {each.name: each.radius for each in pair}, me.member.settings.robot_margin
            self._order = me.route, self.route, Passage(routes, radii, margin)
        reached = {each.name: each.member.reached for each in (me, self)}
        limit = self._order[2].limit(whose.name, reached)[0]
        # A robot that is past that point already would only be in the way if it stopped.
        return limit if limit >= whose.member.reached else (me.route if whose is me else self.route).last

    def _on_common_clock(self, plans_differ: bool) -> TimedRoute:
        assert self.route
        shift = self.record.starts_at if self.record and plans_differ else 0.0
        return replace(self.route, leave=self.route.leave + shift)

    def _take_progress(self) -> None:
        if self.status and self.route and self.is_route_current:
            member, status, last = self.member, self.status, self.route.last
            member.reached, member.limit = (min(max(each, 0), last) for each in (status.reached, status.limit))
            member.searched = status.searched


def rows_of(waypoints: Sequence[Waypoint]) -> tuple[Row, ...]:
    return tuple(
        (round(w.t, 2), round(w.leave, 2), round(w.x, 3), round(w.y, 3), round(w.yaw, 2), int(w.search))
        for w in waypoints[:MOST_ROWS]
    )


def path_of(name: str, rows: Sequence[Row]) -> RobotPath:
    if not 0 < len(rows) <= MOST_ROWS:
        raise InputError(f"a path of {name} has {len(rows)} waypoints")
    return RobotPath(name, tuple(Waypoint(*row[:5], bool(row[5])) for row in rows))
