"""One robot with its refined tour, and the timed path that it becomes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.mission.plan import RobotPath, Waypoint
from fractal_search_planner.mission.robot_group import NO_NODE, RobotGroup, Stops, UnitTimes
from fractal_search_planner.mission.settings import Robot
from fractal_search_planner.mission.viewpoints.search import ViewpointSearch


class Call(NamedTuple):
    """A robot's time at a roadmap node. `heading` is the one that it arrives with."""

    node: int
    arrival: float
    leave: float
    heading: float
    searches: bool


@dataclass(frozen=True, eq=False)
class RobotTour:
    """Robot `index` of a group. `start` and `home` are in pixel coordinates."""

    search: ViewpointSearch
    index: int
    leg_finder: LegFinder

    @property
    def group(self) -> RobotGroup:
        return self.search.group

    @property
    def robot(self) -> Robot:
        return self.group.robots[self.index]

    @property
    def unit_times(self) -> UnitTimes:
        return UnitTimes(*(self.robot.pace * seconds for seconds in self.group.unit_times))

    @property
    def deadline(self) -> float:
        return self.robot.pace * self.robot.budget

    @property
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

    def waypoints(self) -> Stops:
        """The tour and the way home, with every bend, so that straight lines join them."""
        stops, home = self.stops(), self.group.homes[self.index]
        waypoints = stops[:1]
        for (before, _), (node, searches) in pairwise(stops if home == NO_NODE else [*stops, (home, False)]):
            waypoints += [(bend, searches and bend == node) for bend in self._leg(before, node)[1:]]
        return waypoints

    def standing(self) -> list[Call]:
        return [Call(self.group.starts[self.index], 0.0, 0.0, self.group.headings[self.index], False)]

    def path(self, calls: Sequence[Call]) -> RobotPath:
        """The calls in the world's frame, without those that the robot drives straight through."""
        points = self.group.to_world([call.node for call in calls])
        if self.robot.start:
            points[[call.node == calls[0].node for call in calls]] = self.robot.start[:2]
        waypoints = []
        for index, (call, (x, y)) in enumerate(zip(calls, points.tolist(), strict=True)):
            searches = bool(call.searches) and not self.group.sweeps
            goes_straight_on = 0 < index < len(calls) - 1 and abs(calls[index + 1].heading - call.heading) < 1e-9
            if searches or not goes_straight_on or call.leave > call.arrival + 1e-6:
                yaw = math.remainder(call.heading + self.group.floor.frame.origin[2], math.tau)
                waypoints.append(Waypoint(call.arrival, call.leave, x, y, yaw, searches))
        return RobotPath(self.robot.name, tuple(waypoints))
