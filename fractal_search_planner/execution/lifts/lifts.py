"""Taking each robot through a ride: calling the lift, riding, arriving and leaving."""

import logging
import math
from collections.abc import Iterator
from functools import cache

from fractal_search_planner.execution.following.route import RouteRide
from fractal_search_planner.execution.lifts.boarding import (
    ends_of,
    is_called_for,
    limits_at_lifts,
    rides_ahead,
    show_this_floor,
)
from fractal_search_planner.execution.lifts.by_hand import ByHand
from fractal_search_planner.execution.lifts.by_rmf import ByRmf
from fractal_search_planner.execution.lifts.driver import LiftDriver
from fractal_search_planner.execution.lifts.outages import Outages
from fractal_search_planner.execution.planning.parts import Parts
from fractal_search_planner.execution.planning.requests import Reason
from fractal_search_planner.execution.robots.limit import Cause, Limit
from fractal_search_planner.execution.robots.member import Member
from fractal_search_planner.execution.robots.riding import Riding
from fractal_search_planner.execution.robots.state import ARRIVAL_DISTANCE, POSE_JITTER, RobotState
from fractal_search_planner.execution.robots.timing import planned_time
from fractal_search_planner.maps.building import Building, Lift, LiftStop
from fractal_search_planner.maps.cabins import door_of
from fractal_search_planner.mission.settings import Pose

log = logging.getLogger(__name__)

CALL_AHEAD = 8.0  # seconds before a robot gets to the lift


class Lifts:
    """The `driver` is one of `by_hand` and `by_rmf`."""

    def __init__(self, parts: Parts) -> None:
        self._world, self._team, self._traffic, self._requests = parts.world, parts.team, parts.traffic, parts.requests
        self._roster = parts.roster
        self.by_hand, self.by_rmf = ByHand(parts.team, parts.roster, parts.ledger), ByRmf(parts.team)
        self.driver: LiftDriver = self.by_hand
        self.outages = Outages(parts.world, parts.requests)
        self._wanted: dict[str, tuple[object, int]] = {}  # each robot's route, and how far all else lets it drive that
        self._is_cabin = cache(
            lambda lift, stop: self._world.floor and door_of(self._world.floor, lift, stop) is not None
        )

    def choose_driver(self, name: str) -> None:
        self.driver = self.by_rmf if name == "rmf" else self.by_hand

    def limits(self, robot: RobotState, wanted: int, now: float) -> Iterator[Limit]:
        """The last of a robot's constraints, since a lift is called only for one that nothing else holds back."""
        self._wanted[robot.name] = robot.route, wanted
        if building := self._world.building:
            show_this_floor(self._team.members[robot.name], building)
            yield from limits_at_lifts(robot, building)

    def update(self, now: float) -> None:
        if (building := self._world.building) is None or not building.lifts or self._world.floor is None:
            return
        self._take_over_sessions(building, now)
        for member in self._team.members.values():
            member.change(riding=self._as_it_stands(member.state, building, now))
            self._move_on(member, building, now)
            self._check_patience(member, now)
        self.driver.update(now)
        self.outages.update({**self._blocked(), **self.driver.out_of_service(now)}, now)

    def take_pose(self, member: Member, pose: Pose, now: float) -> bool:
        """For a robot that is between floors. False until it has a pose in the cabin on its new one."""
        riding, building = member.state.riding, self._world.building
        assert riding and building
        lift, stop = building.nearest_stop(pose)
        is_on_its_floor = building.names[stop.level] == riding.floor
        is_in_its_lift = lift.name == riding.lift and _is_inside(member.state, pose, lift, stop)
        if not (riding.phase == "arrived" and is_in_its_lift and is_on_its_floor):
            return False
        member.carry_to(pose)
        member.change(riding=riding._replace(phase="leaving", since=now))
        return True

    def take_floor(self, name: str, floor: str, now: float) -> None:
        """The word of the robot itself that its lift has brought it to another floor than was asked."""
        member, building = self._team.members[name], self._world.building
        if building and (riding := member.state.riding) and riding.phase == "arrived" and riding.floor != floor:
            self._divert(member, building, floor, now)

    def _blocked(self) -> dict[str, str]:
        """A robot that has let its lift go without getting out travels with the cabin."""
        robots = [*self._team, *(each.status for each in self._roster.everyone if each.status)]
        rides = ((each.name, each.riding) for each in robots if each.riding)
        return {ride.lift: f"blocked by {name}" for name, ride in rides if ride.is_inside and ride.has_given_up}

    def _as_it_stands(self, robot: RobotState, building: Building, now: float) -> Riding | None:
        riding = robot.riding
        if riding is None or (found := _stop_of(riding, building)) is None:
            return None
        if riding.is_between_floors or robot.position is None:
            is_inside = True
        else:  # At a stop on the open floor, a robot that has left its ride has no doors to wait for.
            has_left = not self._is_cabin(*found) and riding.phase == "leaving" and robot.is_finished
            is_inside = _is_inside(robot, robot.place, *found) and not has_left
            is_inside &= riding.is_inside or riding.is_there  # It may be waiting very near.
        riding = riding._replace(is_inside=is_inside)
        return riding._replace(is_there=not riding.has_given_up and self.driver.is_there(robot.name, riding, now))

    def _move_on(self, member: Member, building: Building, now: float) -> None:
        robot, riding = member.state, member.state.riding
        if riding and riding.is_between_floors:
            self._ride(member, building, riding, now)
            return
        if robot.fix.doubt and robot.task.is_held and robot.task.limit.cause is Cause.LIFT and not robot.health.trouble:
            member.health.count_as_stuck(robot, now, f"it takes no lift while {robot.fix.doubt.value}")
        ride = self._ride_to_call_for(robot, building)
        if ride and riding and is_called_for(ride, robot, building):
            if riding.is_there and self._allowed(robot) > ride.cabin and _has_boarded(robot, ride):
                self._set_off(member, building, ride, now)
        elif riding and riding.is_inside:
            called = riding._replace(phase="called")
            goes_on = ride and is_called_for(ride, robot._replace(riding=called), building)
            member.change(riding=called if goes_on else riding._replace(phase="leaving"))
        elif ride:
            lift, start, _ = ends_of(ride, robot, building)
            member.change(riding=Riding(lift.name, building.names[start.level], "called", now))
        else:
            member.change(riding=None)

    def _ride_to_call_for(self, robot: RobotState, building: Building) -> RouteRide | None:
        if not ((ahead := rides_ahead(robot)) and robot.route) or robot.health.trouble or robot.fix.doubt:
            return None
        ride, lift = ahead[0], ends_of(ahead[0], robot, building)[0].name
        if lift in self.outages.why:
            if self._traffic.passage.end_at(robot.name, max(ride.gate, robot.reached)):
                self._requests.ask(Reason.LIFT_OUT, lift)
            return None
        is_near = robot.route.work[ride.gate] - planned_time(robot) < CALL_AHEAD * (2 if robot.riding else 1)
        return ride if is_near and (self._allowed(robot) > ride.gate or self._is_new(robot)) else None

    def _is_new(self, robot: RobotState) -> bool:
        """A new route has no limit yet, and is no reason to let a lift go."""
        return robot.riding is not None and self._wanted.get(robot.name, (None,))[0] is not robot.route

    def _allowed(self, robot: RobotState) -> int:
        route, wanted = self._wanted.get(robot.name, (None, -1))
        return wanted if route is robot.route else -1

    def _set_off(self, member: Member, building: Building, ride: RouteRide, now: float) -> None:
        lift, start, end = ends_of(ride, member.state, building)
        log.info(f"{member.state.name} takes the lift {lift.name} to {building.names[end.level]}")
        member.carry_to(Pose(*end.carried_from(start, member.state.place)), ride.cabin + 1)
        riding = Riding(lift.name, building.names[end.level], "riding", now, is_inside=True)
        member.change(riding=riding._replace(seconds_left=lift.seconds(start, end)))

    def _ride(self, member: Member, building: Building, riding: Riding, now: float) -> None:
        if (floor := self.driver.stands_open_at(riding.lift, now)) not in (None, riding.floor):
            self._divert(member, building, str(floor), now)
        elif riding.phase == "riding" and riding.is_there:
            member.change(riding=riding._replace(phase="arrived", since=now, seconds_left=0.0))
        elif riding.seconds_left:  # Its patience begins when the ride should be over.
            member.change(
                riding=riding._replace(seconds_left=max(riding.seconds_left - (now - riding.since), 0.0), since=now)
            )

    def _divert(self, member: Member, building: Building, floor: str, now: float) -> None:
        riding = member.state.riding
        assert riding
        diverted = riding._replace(floor=floor, since=now)
        if (was := _stop_of(riding, building)) and (found := _stop_of(diverted, building)):
            log.warning(f"the lift {riding.lift} has taken {member.state.name} to {floor}")
            member.carry_to(Pose(*found[1].carried_from(was[1], member.state.place)))
            member.change(riding=diverted)
            self._traffic.withdraw(member.state.name, now)
            self._requests.ask(Reason.OFF_ROUTE, member.state.name)

    def _check_patience(self, member: Member, now: float) -> None:
        robot, riding = member.state, member.state.riding
        if riding is None:
            return
        if riding.has_given_up:
            if not (robot.is_finished or robot.health.trouble):
                member.change(riding=riding._replace(has_given_up=False, since=now))
            return
        waited = now - max(riding.since, robot.task.advanced_at) if riding.is_there else self.driver.waited(riding, now)
        if waited <= robot.policy.lift_timeout:
            return
        if not riding.is_there:
            self.outages.give_up(riding.lift, f"not known to have come to {riding.floor}", now)
        if riding.is_inside and not robot.is_finished:
            cause = f"no pose has come on {riding.floor}" if riding.phase == "arrived" else "it has not got out"
            member.health.count_as_stuck(robot, now, f"it is in the lift {riding.lift}, and {cause}")
        given_up = riding._replace(has_given_up=True, is_there=False, ticket=0, since=now)
        member.change(riding=given_up if riding.is_inside else None)

    def _take_over_sessions(self, building: Building, now: float) -> None:
        """A session from before a restart is ended, unless its robot is in that lift."""
        for name, state in list(self.by_rmf.unclaimed(now)):
            member = self._team.members[name]
            if member.state.riding and member.state.riding.lift == state.name and not member.state.riding.has_given_up:
                continue
            riding = Riding(state.name, state.destination or state.floor, "riding", now, is_inside=True)
            pose, found = member.state.pose, _stop_of(riding, building)
            if pose and found and member.state.riding is None:
                lift, stop = building.nearest_stop(pose)
                if lift is found[0] and _is_inside(member.state, pose, lift, stop) and self._is_cabin(lift, stop):
                    member.carry_to(Pose(*found[1].carried_from(stop, pose)))
                    member.change(riding=riding)
                    self._traffic.withdraw(name, now)
                    self._requests.ask(Reason.OFF_ROUTE, name)
                    continue
            if pose or member.state.health.trouble or member.state.contact.reported_at is None:
                self.by_rmf.end(state, now)


def _stop_of(riding: Riding, building: Building) -> tuple[Lift, LiftStop] | None:
    lift = next((each for each in building.lifts if each.name == riding.lift), None)
    stop = lift.stop_on(building.names.index(riding.floor)) if lift and riding.floor in building.names else None
    return (lift, stop) if lift and stop else None


def _is_inside(robot: RobotState, pose: Pose, lift: Lift, stop: LiftStop) -> bool:
    """With any part of its body."""
    return math.dist(pose[:2], stop.point) < lift.size / 2 + robot.radius


def _has_boarded(robot: RobotState, ride: RouteRide) -> bool:
    assert robot.route
    metres = math.dist(robot.place[:2], robot.route.points[ride.cabin])
    if robot.followed:
        return robot.reached == ride.cabin and metres < ARRIVAL_DISTANCE + POSE_JITTER
    return metres < ARRIVAL_DISTANCE
