"""Splitting a route for a navigator.

A navigator tests arrival against the last pose only, and skips ahead to the nearest pose. Given a whole route it
would cut loops and reversals short, so it gets segments that never come back near themselves.
"""

import math
from bisect import bisect_right
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from fractal_search_planner.execution.following.route import Route
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.settings import Pose

# Two points invite a short cut when they are within NEAR metres, and within this share of the way between them.
NEAR, SHORT_CUT = 1.0, 0.5
POSE_SPACING = 0.05  # As Nav2's own planners give, since MPPI's stock critics count in poses.


class Segments:
    """Where a route has to be split."""

    def __init__(self, route: Route, pause_at_stops: bool) -> None:
        self._route = route
        self._pauses = (*(route.stops if pause_at_stops else ()), route.last)
        self._returns_to = _latest_short_cuts(route.points, route.distances)

    def end(self, first: int) -> int:
        """The last index of the longest segment from `first`, which must not be the route's last."""
        pause = self._pauses[bisect_right(self._pauses, first)]
        returns = np.flatnonzero(self._returns_to[first : pause + 1] >= first)
        return first + int(returns[0]) - 1 if len(returns) else pause

    def poses(self, first: int, last: int) -> list[Pose]:
        """Each faces the way on, and the last the way it was reached, so that arriving takes no turn."""
        points = self._route.points[first : last + 1]
        points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
        points = np.vstack([*(_spaced(*step) for step in pairwise(points)), points[-1]])
        dx, dy = np.diff(points, axis=0).T
        yaws = np.arctan2(dy, dx).tolist()
        return [Pose(x, y, yaw) for (x, y), yaw in zip(points.tolist(), [*yaws, yaws[-1]], strict=True)]


def _spaced(start: Floats, end: Floats) -> Floats:
    return np.linspace(start, end, max(round(math.dist(start, end) / POSE_SPACING), 1), endpoint=False)


def _latest_short_cuts(points: Floats, distances: Floats) -> NDArray[np.intp]:
    """For each point, the latest earlier one from which there is a short cut to it, or -1."""
    earlier, later = KDTree(points).query_pairs(NEAR, output_type="ndarray").T
    short = np.hypot(*(points[later] - points[earlier]).T) < SHORT_CUT * (distances[later] - distances[earlier])
    latest = np.full(len(points), -1, np.intp)
    np.maximum.at(latest, later[short], earlier[short])
    return latest
