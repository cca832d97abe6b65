"""What a planner must remember across a restart."""

from typing import Any, NamedTuple

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.peers.messages import RouteRecord, Row, Status
from fractal_search_planner.execution.peers.roster import Roster
from fractal_search_planner.execution.peers.teammate import CONTACT_SECONDS, path_of, rows_of
from fractal_search_planner.execution.record.events import Place
from fractal_search_planner.execution.record.ledger import Books
from fractal_search_planner.execution.robots.riding import Riding
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.execution.traffic.dealings import SavedDealings
from fractal_search_planner.maps.area import Area
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.mission.settings import Pose


class SavedRobot(NamedTuple):
    spent: float | None  # None until its first move
    pose: Pose | None
    home: Pose | None  # where it began
    is_home_sure: bool = True
    last_logged: float | None = None
    possible_places: tuple[Place, ...] = ()  # for as long as the restarted planner does not hear of it
    riding: Riding | None = None

    @classmethod
    def of(cls, robot: RobotState, coordinator: Coordinator) -> "SavedRobot":
        spent = robot.clock.spent(coordinator.clock()) if robot.clock.is_running else None
        places = tuple(map(tuple, coordinator.traffic.old_routes.possible_places(robot).round(3).tolist()))
        last_logged = coordinator.team.members[robot.name].lookout.last_logged
        return cls(spent, robot.pose, robot.fix.origin, robot.fix.is_origin_sure, last_logged, places, robot.riding)

    def restore(self, name: str, coordinator: Coordinator) -> None:
        """The time for which the planner was down is not charged to its budget."""
        member, now = coordinator.team.members[name], coordinator.clock()
        fix, contact = member.state.fix, member.state.contact
        is_sure = self.is_home_sure and self.home is not None
        member.change(fix=fix._replace(pose=fix.pose or self.pose, origin=self.home, is_origin_sure=is_sure))
        if self.riding and self.riding.is_inside:  # The lift may have moved since, so it is called to that floor anew.
            riding = Riding(self.riding.lift, self.riding.floor, "riding", now, is_inside=True)
            member.change(riding=riding._replace(seconds_left=self.riding.seconds_left))
        member.lookout.last_logged, member.lookout.was_down = self.last_logged, True
        coordinator.traffic.withdraw(name, now)
        coordinator.traffic.old_routes.restore(name, np.reshape(self.possible_places, (-1, 2)))
        had_follower = bool(self.possible_places) or self.last_logged is not None
        if had_follower and contact.reported_at is None:  # Its silence counts from now, or others would wait for it.
            member.change(contact=contact._replace(reported_at=now))
        if self.spent is not None:
            member.start_budget(self.spent, now)


class SavedTeam(NamedTuple):
    """What a robot's own planner keeps of its teammates, and of its own path."""

    statuses: tuple[tuple[float, Status], ...] = ()  # each after its age
    routes: tuple[RouteRecord, ...] = ()
    own_path: tuple[Row, ...] = ()

    @classmethod
    def of(cls, roster: Roster, now: float) -> "SavedTeam":
        return cls(
            tuple((now - each.spoke_at, each.status) for each in roster if each.status),
            tuple(each.record for each in roster if each.record),
            rows_of(path.waypoints) if (path := roster.me and roster.me.last_path) else (),
        )


class SearchState(NamedTuple):
    """A snapshot, which another thread may write. `given_area` is the setting, and `area` the one in force."""

    books: Books
    robots: dict[str, SavedRobot]
    area: Area = ()
    given_area: Area = ()
    team: SavedTeam = SavedTeam()
    permissions: tuple[SavedDealings, ...] = ()
    floors: tuple[str, ...] = ()
    report: Any = None  # as JSON, for `fractal-search report` alone

    @classmethod
    def of(cls, coordinator: Coordinator) -> "SearchState":
        robots = {each.name: SavedRobot.of(each, coordinator) for each in coordinator.team}
        now, roster, areas = (
            coordinator.clock(),
            coordinator.roster,
            (coordinator.world.weighting.area, coordinator.given_area),
        )
        permissions = coordinator.giving_way.rule.save(roster.me, now) if roster.me else ()
        team, floors = SavedTeam.of(roster, now), coordinator.world.floor_names
        return cls(coordinator.ledger.books(), robots, *areas, team, permissions, floors)

    def restore(self, coordinator: Coordinator) -> None:
        """An area that is given now wins, unless it is the same that was given then."""
        if self.floors != coordinator.world.floor_names:  # Floors look alike, so their maps would not tell.
            raise InputError(f"it is of a search of other floors ({', '.join(self.floors) or 'just one map'})")
        if coordinator.given_area == self.given_area:
            coordinator.world.weighting.area = self.area
        coordinator.ledger.open(self.books)
        coordinator.control.obey()
        for name in self.robots.keys() & coordinator.team.members.keys():
            self.robots[name].restore(name, coordinator)
        coordinator.roster.take(self.team.statuses, self.team.routes, coordinator.clock() - CONTACT_SECONDS)
        if me := coordinator.roster.me:
            coordinator.giving_way.rule.restore(me, self.permissions)
            if self.team.own_path:  # The next plan starts from what is left of it.
                coordinator.replanner.plan = Plan((path_of(me.name, self.team.own_path),), 0.0)
