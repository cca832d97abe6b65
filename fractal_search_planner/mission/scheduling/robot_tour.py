"""One robot with its refined tour, and the timed path that it becomes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.mission.plan import RobotPath, Waypoint
from fractal_search_planner.mission.robot_group import NO_NODE, RobotGroup, Stops, UnitTimes
from fractal_search_planner.mission.scheduling.obstacles import Obstacles
from fractal_search_planner.mission.scheduling.timetable import Timetable
from fractal_search_planner.mission.settings import Robot
from fractal_search_planner.mission.viewpoints.search import ViewpointSearch


class TimedNode(NamedTuple):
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

    @cached_property
    def unit_times(self) -> UnitTimes:
        return UnitTimes(*(self.robot.pace * seconds for seconds in self.group.unit_times))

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

    def waypoints(self) -> Stops:
        """The tour and the way home, with every bend, so that straight lines join them."""
        stops, home = self.stops(), self.group.homes[self.index]
        waypoints = stops[:1]
        for (before, _), (node, searches) in pairwise(stops if home == NO_NODE else [*stops, (home, False)]):
            waypoints += [(bend, searches and bend == node) for bend in self._leg(before, node)[1:]]
        return waypoints

    def places_along(self, step: float) -> Floats:
        """Points this many pixels apart, from the start to the end."""
        points = self.group.roadmap.points[[node for node, _ in self.waypoints()]]
        along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
        wanted = np.arange(0, along[-1] + max(step, 0.1), max(step, 0.1))
        return np.column_stack([np.interp(wanted, along, axis) for axis in points.T])

    def time_among(self, obstacles: Obstacles, rest: tuple[int, float] = (0, 0.0)) -> list[TimedNode]:
        """Empty if there is no way. `rest` is the index of a waypoint, and a time before which it is not left."""
        timetable = Timetable(
            self.leg_finder, obstacles, self.unit_times, self.waypoints(), self.home is not None, rest
        )
        return [TimedNode(*row) for row in timetable.solve(self.group.headings[self.index])]

    def standing(self) -> list[TimedNode]:
        return [TimedNode(self.group.starts[self.index], 0.0, 0.0, self.group.headings[self.index], False)]

    def path(self, timing: Sequence[TimedNode]) -> RobotPath:
        """The timing in the world's frame, without those that the robot drives straight through."""
        points = self.group.to_world([each.node for each in timing])
        if self.robot.start:
            points[[each.node == timing[0].node for each in timing]] = self.robot.start[:2]
        waypoints = []
        for index, (each, (x, y)) in enumerate(zip(timing, points.tolist(), strict=True)):
            searches = bool(each.searches) and not self.group.sweeps
            goes_straight_on = 0 < index < len(timing) - 1 and abs(timing[index + 1].heading - each.heading) < 1e-9
            if searches or not goes_straight_on or each.leave > each.arrival + 1e-6:
                yaw = math.remainder(each.heading + self.group.floor.frame.origin[2], math.tau)
                waypoints.append(Waypoint(each.arrival, each.leave, x, y, yaw, searches))
        return RobotPath(self.robot.name, tuple(waypoints))
