"""How far apart two robots keep, in pixels, and other robots as the rows that `Obstacles` reads.

There is one rule. Robots keep the full gap, except near the two ends of their tours: there they keep no more than
their starts, or their homes, leave room for.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.scheduling.robot_tour import RobotTour, TimedNode
from fractal_search_planner.mission.scheduling.timed_ride import TimedRide, is_jump, motions_along

HAIR = 1e-3
WINDOW = 4  # Parting and gathering may each take this many times as long as getting out of the way.


class Gaps(NamedTuple):
    full: float
    parting: float
    gathering: float

    @classmethod
    def between(cls, one: RobotTour, other: RobotTour) -> "Gaps":
        resolution = one.group.floor.frame.resolution
        touching = (one.group.radius + other.group.radius) / resolution
        full = touching + one.group.settings.robot_margin / resolution
        parting = min(full, max(math.dist(one.start, other.start) - HAIR, 0.0))
        if one.home is None or other.home is None or math.dist(one.home, other.home) > full + HAIR:
            return cls(full, parting, full)
        apart = max(math.dist(one.home, other.home) - HAIR, 0.0)
        return cls(full, parting, min(apart, (apart + touching) / 2))  # Half of the room is for getting in between.


def time_to_clear(tour: RobotTour, gap: float) -> float:
    """About how long a robot needs to get out of another's way."""
    return math.pi * tour.unit_times.per_radian + max(gap, tour.group.roadmap.spacing) * tour.unit_times.per_pixel


class TimedTour:
    """A robot whose tour has been timed."""

    def __init__(self, tour: RobotTour, timing: Sequence[TimedNode]) -> None:
        self.tour, self.timing = tour, timing
        self._motions: dict[float, Floats] = {}

    def as_obstacle_to(self, tour: RobotTour) -> Floats:
        gaps = Gaps.between(tour, self.tour)
        window = WINDOW * max(time_to_clear(each, gaps.full) for each in (tour, self.tour)) + tour.unit_times.per_search
        parted, gathering = window if self.timing[1:] else math.inf, max(self.timing[-1].leave - window, 0.0)
        if window not in self._motions:
            self._motions[window] = self._motions_split_at([window, gathering])
        rows = self._motions[window].copy()
        rows[:, -1] = np.where(rows[:, 0] < parted, gaps.parting, gaps.full)
        np.minimum(rows[:, -1], gaps.gathering, out=rows[:, -1], where=rows[:, 0] >= gathering)
        rows[is_jump(rows), -1] = 0.0
        return rows

    def keeps_clear_of(self, standing: Sequence[RobotTour]) -> bool:
        """Of robots that stay at their starts for good."""
        points = self.tour.group.roadmap.points[[each.node for each in (*self.timing, self.timing[-1])]]
        legs = np.diff(points, axis=0)
        legs[[bool(self.tour.ride(here.node, there.node)) for here, there in pairwise(self.timing)] + [False]] = 0
        for other in standing:
            shares = ((other.start - points[:-1]) * legs).sum(axis=1) / np.square(legs).sum(axis=1).clip(min=HAIR)
            nearest = np.hypot(*(points[:-1] + shares.clip(0, 1)[:, None] * legs - other.start).T).min()
            if nearest < min(Gaps.between(self.tour, other)):
                return False
        return True

    @cached_property
    def rides(self) -> list[tuple[float, TimedRide]]:
        """Each after the time at which the robot leaves its landing."""
        legs = ((here, self.tour.ride(here.node, there.node)) for here, there in pairwise(self.timing))
        return [(here.leave, ride) for here, ride in legs if ride]

    def _motions_split_at(self, moments: Sequence[float]) -> Floats:
        times = np.array([(each.arrival, each.leave) for each in self.timing]).ravel()
        points = self.tour.group.roadmap.points[[each.node for each in self.timing]].repeat(2, axis=0)
        for start, ride in self.rides:
            own_times, own_points = (each[1:-2] for each in ride.track())
            index = times.searchsorted(start, side="right")
            times, points = np.insert(times, index, start + own_times), np.insert(points, index, own_points, axis=0)
        return motions_along(times, points, np.unique(np.append(times, moments)))


def reservations(tour: RobotTour, other: RobotTour, crowd: int, with_home: bool) -> Floats:
    """Rows that keep `tour` off the start of a robot that is not timed yet, and off its home near the end.

    A robot in a crowd needs longer to leave, since it cannot step aside until its neighbours have.
    """
    gaps = Gaps.between(tour, other)
    clear = time_to_clear(other, gaps.full)
    rows = [(0.0, clear * crowd, *other.start, 0.0, 0.0, gaps.parting)]
    if with_home and other.home is not None:
        gap = min(gaps.gathering, max(math.dist(tour.start, other.home) - HAIR, 0.0))
        rows.append((max(other.deadline - clear, clear * crowd), math.inf, *other.home, 0.0, 0.0, gap))
    return np.array(rows)
