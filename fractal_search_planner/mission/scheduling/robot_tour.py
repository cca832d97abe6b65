"""One robot with its refined tour, and the timed path that it becomes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.mission.bookings import Bookings, Journey, Queueing
from fractal_search_planner.mission.plan import RobotPath, Travel, Waypoint
from fractal_search_planner.mission.robot_group import NO_NODE, RobotGroup, UnitTimes
from fractal_search_planner.mission.scheduling.obstacles import Obstacles
from fractal_search_planner.mission.scheduling.timed_ride import Corner, TimedRide
from fractal_search_planner.mission.scheduling.timetable import Timetable
from fractal_search_planner.mission.settings import Robot
from fractal_search_planner.mission.stops import Stop, Stops
from fractal_search_planner.mission.viewpoints.group_annealing import GroupAnnealing

NEEDLESS_TURN = 0.1  # of the field of view


class Call(NamedTuple):
    """A node on a robot's way, and the heading of each look that it takes there."""

    node: int
    looks: tuple[float, ...] = ()


class TimedNode(NamedTuple):
    """A robot's time at a roadmap node. `heading` is the one that it arrives with."""

    node: int
    arrival: float
    leave: float
    heading: float
    looks: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class RobotTour:
    """Robot `index` of a group. `start` and `home` are in pixel coordinates."""

    search: GroupAnnealing
    index: int
    leg_finder: LegFinder

    @property
    def group(self) -> RobotGroup:
        return self.search.group

    @property
    def robot(self) -> Robot:
        return self.group.robots[self.index]

    @cached_property
    def unit_times(self) -> UnitTimes:
        return UnitTimes(*(self.robot.pace * seconds for seconds in self.group.unit_times[self.index]))

    @property
    def deadline(self) -> float:
        return self.robot.pace * self.robot.budget

    @cached_property
    def start(self) -> Floats:
        return self.group.roadmap.points[self.group.starts[self.index]]

    @property
    def home(self) -> Floats | None:
        node = self.group.homes[self.index]
        return None if node == NO_NODE else self.group.roadmap.points[node]

    @cached_property
    def _leg(self) -> Callable[[int, int], list[int]]:
        return cache(self.leg_finder.leg)

    def stops(self) -> Stops:
        return self.search.stops(self.index)

    def ride(self, start: int, end: int) -> TimedRide | None:
        """The one between these nodes, if they are its landings."""
        rides, building = self.group.roadmap.rides, self.group.floor.building
        ride = rides.between(start, end) if rides else None
        return TimedRide(ride, self.unit_times, building) if ride and building else None

    def choose_lifts(self, bookings: Bookings) -> None:
        stops = self.stops()
        if (chosen := Journey(self.group, self.index, stops, self.leg_finder, bookings).stops) != stops:
            self.search.set_stops(self.index, chosen)

    def expect_wait(self, timing: Sequence[TimedNode]) -> None:
        """Count the wait for its first lift in the tour's seconds, so that no stop is cut only to wait longer."""
        if self.group.roadmap.rides:
            boardings = (here.leave for here, there in pairwise(timing) if self.ride(here.node, there.node))
            self.search.allow_for(self.index, Queueing(next(boardings, 0.0) / self.robot.pace))

    def latest_boarding(self) -> float:
        """When it can begin its first ride and still keep its whole tour. Infinite if it has none."""
        boards_at = Journey(self.group, self.index, self.stops(), self.leg_finder, Bookings()).first_ride_at
        return boards_at + self.deadline - self.robot.pace * self.search.seconds(self.index)

    def goes_straight_home(self) -> bool:
        """Or stays where it is. Only a way home by lift needs stops."""
        stops, rides = self.stops(), self.group.roadmap.rides
        has_ride = rides and len({rides.parts[each.node] for each in stops}) > 1
        return not any(each.repeats for each in stops) and bool(len(stops) == 1 or has_ride)

    def waypoints(self) -> list[Call]:
        """The tour and the way home, with every bend, so that straight lines join them."""
        return self._calls_for(tuple(self.stops()))

    @cached_property
    def _calls_for(self) -> Callable[[tuple[Stop, ...]], list[Call]]:
        return lru_cache(maxsize=1)(self._find_calls)

    def _find_calls(self, stops: tuple[Stop, ...]) -> list[Call]:
        home = self.group.homes[self.index]
        if home == NO_NODE:  # It must not stay in a lift.
            home = rides.way_out(stops[-1].node) if (rides := self.group.roadmap.rides) else stops[-1].node
        calls = [Call(stops[0].node)]
        for stop in [*stops, Stop(home)]:
            calls += map(Call, self._leg(calls[-1].node, stop.node)[1:])
            calls[-1] = Call(stop.node, (*calls[-1].looks, *stop.headings(self.group.sensor)))
        return calls

    def places_along(self, step: float) -> Floats:
        """Points this many pixels apart, from the start to the end."""
        nodes, rides = [node for node, _ in self.waypoints()], self.group.roadmap.rides
        points, is_driven = self.group.roadmap.points[nodes], np.diff(rides.parts[nodes]) == 0 if rides else True
        along = np.append(0, (np.hypot(*np.diff(points, axis=0).T) * is_driven).cumsum())
        wanted = np.arange(0, along[-1] + max(step, 0.1), max(step, 0.1))
        return np.column_stack([np.interp(wanted, along, axis) for axis in points.T])

    def time_among(self, obstacles: Obstacles, is_hasty: bool, rest: tuple[int, float] = (0, 0.0)) -> list[TimedNode]:
        """Empty if there is no way. `rest` is the index of a waypoint, and a time before which it is not left."""
        calls = self.waypoints()
        rows = [(call.node, *self._seconds_and_headings(call.looks)) for call in calls]
        legs = enumerate(pairwise(call.node for call in calls), start=1)
        rides = {stage: ride for stage, nodes in legs if (ride := self.ride(*nodes))}
        in_cabin, returns = (lifts.in_cabin if (lifts := self.group.roadmap.rides) else None), self.home is not None
        timetable = Timetable(self.leg_finder, obstacles, self.unit_times, rows, returns, rest, rides, in_cabin)
        timing = timetable.solve(self.group.headings[self.index], is_hasty)
        return [TimedNode(*row[:4], calls[row[4]].looks if row[4] >= 0 else ()) for row in timing]

    def standing(self) -> list[TimedNode]:
        return [TimedNode(self.group.starts[self.index], 0.0, 0.0, self.group.headings[self.index])]

    def path(self, timing: Sequence[TimedNode]) -> RobotPath:
        """The timing in the world's frame, without the nodes that the robot drives straight through."""
        points = self.group.to_world([each.node for each in timing])
        if self.robot.start:
            points[[each.node == timing[0].node for each in timing]] = self.robot.start[:2]
        waypoints: list[Waypoint] = []
        rides = [None, *(self.ride(here.node, there.node) for here, there in pairwise(timing)), None]
        for index, (each, (x, y)) in enumerate(zip(timing, points.tolist(), strict=True)):
            onward = timing[index + 1].heading if index + 1 < len(timing) else None
            came_by, goes_by = rides[index : index + 2]
            looks = self._looks_to_stand_for(each, goes_by.corners[0].heading if goes_by else onward)
            goes_straight_on = index > 0 and onward is not None and abs(onward - each.heading) < 1e-9
            if looks or came_by or goes_by or not goes_straight_on or each.leave > each.arrival + 1e-6:
                arrival, *others = self._poses_at(x, y, each, looks)
                waypoints += [replace(arrival, travel=Travel.LEAVE) if came_by else arrival, *others]
            waypoints += [self._pose_in_ride(corner, each.leave) for corner in goes_by.corners[:-1]] if goes_by else []
        return RobotPath(self.robot.name, tuple(waypoints))

    def _pose_in_ride(self, corner: Corner, start: float) -> Waypoint:
        frame = self.group.floor.frame
        (x, y), yaw = frame.to_world(corner.point).tolist(), math.remainder(corner.heading + frame.origin[2], math.tau)
        return Waypoint(start + corner.arrival, start + corner.leave, x, y, yaw, travel=corner.travel)

    def _seconds_and_headings(self, looks: Sequence[float]) -> tuple[float, float, float]:
        seconds = len(looks) * self.unit_times.per_search if looks else math.nan
        if not (looks and self.group.sensor.is_directional):
            return seconds, math.nan, math.nan
        return seconds + _turning(looks) * self.unit_times.per_radian, looks[0], looks[-1]

    def _looks_to_stand_for(self, timed: TimedNode, onward: float | None) -> Sequence[float]:
        """A robot that senses while driving needs to be told only of headings that it would not turn through anyway."""
        sensor, ends = self.group.sensor, [] if onward is None else [onward]
        looks = timed.looks if sensor.is_directional else [timed.heading] * len(timed.looks)
        if not sensor.senses_while_driving:
            return looks
        extra = _turning([timed.heading, *looks, *ends]) - _turning([timed.heading, *ends])
        return looks if extra > NEEDLESS_TURN * sensor.turn_per_look else ()

    def _poses_at(self, x: float, y: float, timed: TimedNode, looks: Sequence[float]) -> list[Waypoint]:
        """The robot's arrival, unless that is its first look already, and then a pose for each look."""
        arrives_to_look = bool(looks) and _turning([timed.heading, looks[0]]) < 1e-6
        headings = [timed.heading, *looks[arrives_to_look:]]
        poses, now = [], timed.arrival
        for index, heading in enumerate(headings):
            searches, leave = arrives_to_look or index > 0, timed.leave
            if index + 1 < len(headings):
                turning = _turning(headings[index : index + 2]) * self.unit_times.per_radian
                leave = min(now + searches * self.unit_times.per_search + turning, leave)
            yaw = math.remainder(heading + self.group.floor.frame.origin[2], math.tau)
            poses.append(Waypoint(now, leave, x, y, yaw, searches))
            now = leave
        return poses


def _turning(headings: Sequence[float]) -> float:
    return sum(abs(math.remainder(after - before, math.tau)) for before, after in pairwise(headings))
