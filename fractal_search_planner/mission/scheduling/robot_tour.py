"""One robot with its refined tour, and the timed path that it becomes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.mission.plan import RobotPath, Waypoint
from fractal_search_planner.mission.robot_group import NO_NODE, RobotGroup, UnitTimes
from fractal_search_planner.mission.scheduling.obstacles import Obstacles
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

    def waypoints(self) -> list[Call]:
        """The tour and the way home, with every bend, so that straight lines join them."""
        return self._calls_for(tuple(self.stops()))

    @cached_property
    def _calls_for(self) -> Callable[[tuple[Stop, ...]], list[Call]]:
        return lru_cache(maxsize=1)(self._find_calls)

    def _find_calls(self, stops: tuple[Stop, ...]) -> list[Call]:
        home = self.group.homes[self.index]
        calls = [Call(stops[0].node)]
        for stop in stops if home == NO_NODE else [*stops, Stop(home)]:
            calls += map(Call, self._leg(calls[-1].node, stop.node)[1:])
            calls[-1] = Call(stop.node, (*calls[-1].looks, *stop.headings(self.group.sensor)))
        return calls

    def places_along(self, step: float) -> Floats:
        """Points this many pixels apart, from the start to the end."""
        points = self.group.roadmap.points[[node for node, _ in self.waypoints()]]
        along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
        wanted = np.arange(0, along[-1] + max(step, 0.1), max(step, 0.1))
        return np.column_stack([np.interp(wanted, along, axis) for axis in points.T])

    def time_among(self, obstacles: Obstacles, rest: tuple[int, float] = (0, 0.0)) -> list[TimedNode]:
        """Empty if there is no way. `rest` is the index of a waypoint, and a time before which it is not left."""
        calls = self.waypoints()
        rows = [(call.node, *self._seconds_and_headings(call.looks)) for call in calls]
        timetable = Timetable(self.leg_finder, obstacles, self.unit_times, rows, self.home is not None, rest)
        timing = timetable.solve(self.group.headings[self.index])
        return [TimedNode(*row[:4], calls[row[4]].looks if row[4] >= 0 else ()) for row in timing]

    def standing(self) -> list[TimedNode]:
        return [TimedNode(self.group.starts[self.index], 0.0, 0.0, self.group.headings[self.index])]

    def path(self, timing: Sequence[TimedNode]) -> RobotPath:
        """The timing in the world's frame, without the nodes that the robot drives straight through."""
        points = self.group.to_world([each.node for each in timing])
        if self.robot.start:
            points[[each.node == timing[0].node for each in timing]] = self.robot.start[:2]
        waypoints = []
        for index, (each, (x, y)) in enumerate(zip(timing, points.tolist(), strict=True)):
            onward = timing[index + 1].heading if index + 1 < len(timing) else None
            looks = self._looks_to_stand_for(each, onward)
            goes_straight_on = index > 0 and onward is not None and abs(onward - each.heading) < 1e-9
            if looks or not goes_straight_on or each.leave > each.arrival + 1e-6:
                waypoints += self._poses_at(x, y, each, looks)
        return RobotPath(self.robot.name, tuple(waypoints))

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
