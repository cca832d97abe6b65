"""Turning tours into timed paths that never meet. Robots are timed one at a time, each around those before it."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.legs import Router
from fractal_search_planner.mission.planning.crew import NO_NODE, Crew, Stops
from fractal_search_planner.mission.planning.obstacles import Obstacles
from fractal_search_planner.mission.planning.refinement import Refinement
from fractal_search_planner.mission.planning.timetable import Timetable
from fractal_search_planner.mission.settings import Robot

REFITS = 6
REFIT_SLICES = 2
PROMOTIONS = 2  # How often a robot that finds no way may go first, before it is left standing.
ROUNDING = 1e-3  # Seconds; legs are timed in single precision while they are annealed.


class Call(NamedTuple):
    """A robot's time at a roadmap node. `heading` is the one that it arrives with."""

    node: int
    arrival: float
    leave: float
    heading: float
    searches: bool


@dataclass(frozen=True, eq=False)
class Driver:
    """One robot of a crew, with its refined tour."""

    refinement: Refinement
    index: int
    router: Router

    @property
    def crew(self) -> Crew:
        return self.refinement.crew

    @property
    def robot(self) -> Robot:
        return self.crew.robots[self.index]

    @property
    def start(self) -> Floats:
        return self.crew.roadmap.points[self.crew.starts[self.index]]

    @property
    def home(self) -> Floats | None:
        node = self.crew.homes[self.index]
        return None if node == NO_NODE else self.crew.roadmap.points[node]

    def waypoints(self) -> Stops:
        """The tour and the way home, with every bend, so that straight lines join them."""
        stops, home = self.refinement.stops(self.index), self.crew.homes[self.index]
        waypoints = stops[:1]
        for (before, _), (node, searches) in pairwise(stops if home == NO_NODE else [*stops, (home, False)]):
            waypoints += [(bend, searches and bend == node) for bend in self.router.leg(before, node)[1:]]
        return waypoints

    def standing(self) -> list[Call]:
        return [Call(self.crew.starts[self.index], 0.0, 0.0, self.crew.headings[self.index], False)]

    def gap_to(self, other: "Driver") -> float:
        """The pixels to keep between two robots' centres."""
        metres = self.crew.radius + other.crew.radius + self.crew.settings.robot_margin
        gap = metres / self.crew.floor.frame.resolution
        if self.home is not None and other.home is not None:
            gap = min(gap, _just_under(self.home, other.home))
        return gap

    def time_to_clear(self, gap: float) -> float:
        return math.pi * self.crew.pace.per_radian + max(gap, self.crew.roadmap.spacing) * self.crew.pace.per_pixel


def schedule(drivers: Sequence[Driver]) -> tuple[dict[Driver, list[Call]], list[Driver]]:
    """Each robot's calls, and the robots that found no way through and stay where they are."""
    order = sorted(drivers, key=lambda driver: _starts_in_the_way(driver, drivers))
    failures: Counter[Driver] = Counter()
    while True:
        stuck = [driver for driver in drivers if failures[driver] > PROMOTIONS]
        timed = {driver: driver.standing() for driver in stuck}
        for driver in [driver for driver in order if driver not in timed]:
            calls = _time_within_budget(driver, timed, [other for other in order if other not in timed])
            if calls is None:
                failures[driver] += 1
                order.sort(key=lambda other: other is not driver)
                break
            timed[driver] = calls
        else:
            return timed, stuck


def _starts_in_the_way(driver: Driver, drivers: Sequence[Driver]) -> int:
    """How many others stand on a robot's way out. In a corridor, the robot in front has none and goes first."""
    points = driver.crew.roadmap.points[[node for node, _ in driver.waypoints()]]
    along = np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]
    gap = driver.gap_to(driver) if driver.home is None else 2 * driver.crew.radius / driver.crew.floor.frame.resolution
    steps = np.arange(1, 4 * len(drivers) + 1) * gap / 2
    way_out = np.column_stack([np.interp(steps, along, axis) for axis in points.T])
    return sum(np.hypot(*(way_out - other.start).T).min() < gap for other in drivers if other is not driver)


def _time_within_budget(driver: Driver, timed: dict[Driver, list[Call]], waiting: list[Driver]) -> list[Call] | None:
    """Time a robot's tour among the others, and shorten the tour by whatever they cost it."""
    crew, refinement, budget = driver.crew, driver.refinement, driver.robot.budget
    waiting = [other for other in waiting if other is not driver]
    tracks = [_track(driver, other, calls, math.inf) for other, calls in timed.items()]
    tracks += [_track(driver, other, other.standing(), other.time_to_clear(driver.gap_to(other))) for other in waiting]
    step = max(0.1 * driver.gap_to(driver), 0.5 * crew.roadmap.spacing) * crew.pace.per_pixel
    obstacles = Obstacles(tracks, step)
    homes = [(*other.home, driver.gap_to(other)) for other in waiting if other.home is not None]
    no_parking = np.array(homes, float).reshape(-1, 3)

    allowance = budget
    for attempt in range(REFITS + 1):
        refinement.refit(driver.index, allowance - ROUNDING * (allowance < budget), REFIT_SLICES)
        waypoints = driver.waypoints()
        timetable = Timetable(driver.router, obstacles, crew.pace, waypoints, driver.home is not None, no_parking)
        rows = timetable.solve(crew.headings[driver.index])
        if rows is None:
            return None
        calls = [Call(*row) for row in rows]
        over = calls[-1].leave - budget
        only_going_home = len(waypoints) > 1 and len(refinement.stops(driver.index)) == 1 and not waypoints[0][1]
        if over <= 1e-9 or only_going_home:
            return calls
        allowance = min(allowance, refinement.seconds(driver.index)) - over * (1 + attempt * (attempt - 1) / 2)
        allowance = allowance if attempt < REFITS - 1 else 0.0
    return None


def _just_under(one: Floats, other: Floats) -> float:
    return max(math.dist(one, other) - 1e-3, 0.0)


def _track(driver: Driver, other: Driver, calls: Sequence[Call], until: float) -> Floats:
    """The rows that make `other` an obstacle to `driver`."""
    gap = driver.gap_to(other)
    first_gap = min(gap, _just_under(driver.start, other.start))
    # Robots that start too close have a while to part. One that never moves cannot be expected to.
    parted = 4 * max(driver.time_to_clear(gap), other.time_to_clear(gap)) + driver.crew.pace.per_search
    times = np.array([(call.arrival, call.leave) for call in calls]).ravel()
    points = other.crew.roadmap.points[[call.node for call in calls]].repeat(2, axis=0)
    starts = np.unique(np.r_[times, parted])
    starts = starts[starts < until]
    places = np.column_stack([np.interp(starts, times, axis) for axis in points.T])
    ends = np.r_[starts[1:], until][: len(starts)]
    velocities = np.diff(places, axis=0, append=places[-1:]) / (ends - starts)[:, None]
    gaps = np.where((starts < parted) | (len(calls) == 1), first_gap, gap)
    return np.column_stack([starts, ends, places, velocities, gaps])
