"""Drives a route through a navigation stack that takes one path at a time, such as Nav2's controller.

Such a stack tests arrival against the last pose only, and skips ahead to the nearest pose. Given a whole route it
would cut loops and reversals short, so it gets pieces that never come back near themselves.
"""

import math
from bisect import bisect_right
from enum import Enum, auto
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.live.progress import Progress
from fractal_search_planner.mission.live.route import Route
from fractal_search_planner.mission.settings import Pose

# Two points invite a short cut when they are within NEAR metres, and within this share of the way between them.
NEAR, SHORT_CUT = 1.0, 0.5
ATTEMPTS = 2
RETRY_SECONDS = 1.0
EXTENSION = 1.0  # Metres of new room for which a running piece is replaced by a longer one.
OBSTACLE_DISTANCE = 0.75  # How far ahead of a robot that has given up its obstacle is taken to be.


class Outcome(Enum):
    """What has become of the last path sent."""

    NONE = auto()
    DRIVING = auto()
    CANCELLING = auto()
    ARRIVED = auto()
    BLOCKED = auto()
    OUT_OF_ORDER = auto()  # The stack is missing or faulty, which says nothing about the way ahead.


class Navigator(Protocol):
    """None of these may block."""

    def send(self, poses: list[Pose], frame_id: str) -> None:
        """Drive along `poses`, in place of any path that is being driven."""

    def cancel(self) -> None: ...

    def outcome(self) -> Outcome: ...


class Pieces:
    """Where a route has to be split."""

    def __init__(self, route: Route, pause_at_stops: bool) -> None:
        self._route = route
        self._pauses = (*(route.stops if pause_at_stops else ()), route.last)
        self._returns_to = _latest_short_cuts(route.points, route.distances)

    def end(self, first: int) -> int:
        """The last index of the longest piece from `first`, which must not be the route's last."""
        pause = self._pauses[bisect_right(self._pauses, first)]
        returns = np.flatnonzero(self._returns_to[first : pause + 1] >= first)
        return first + int(returns[0]) - 1 if len(returns) else pause

    def poses(self, first: int, last: int) -> list[Pose]:
        """Each faces the way on, and the last the way it was reached, so that arriving takes no turn."""
        points = self._route.points[first : last + 1]
        dx, dy = np.diff(points, axis=0).T
        yaws = np.arctan2(dy, dx).tolist()
        return [Pose(x, y, yaw) for (x, y), yaw in zip(points.tolist(), [*yaws, yaws[-1]], strict=True)]


def _latest_short_cuts(points: Floats, distances: Floats) -> NDArray[np.intp]:
    """For each point, the latest earlier one from which there is a short cut to it, or -1."""
    earlier, later = KDTree(points).query_pairs(NEAR, output_type="ndarray").T
    short = np.hypot(*(points[later] - points[earlier]).T) < SHORT_CUT * (distances[later] - distances[earlier])
    latest = np.full(len(points), -1, np.intp)
    np.maximum.at(latest, later[short], earlier[short])
    return latest


class PieceDriver:
    """Sends piece after piece, pauses at the stops, and goes no further than the planner allows.

    A piece is done when the navigator says so and the robot is within `tolerance` metres of its end. An attempt
    fails when the navigator gives up, or the robot gets no further for `patience` seconds.
    """

    def __init__(self, navigator: Navigator, search_time: float, tolerance: float, patience: float) -> None:
        self._navigator = navigator
        self._search_time, self._tolerance, self._patience = search_time, tolerance, patience
        self._pose: Pose | None = None
        self._trip: tuple[Route, Pieces] | None = None
        self._forget_progress()

    def _forget_progress(self) -> None:
        self._reached, self._searched = 0, -1
        self._unreachable: int | None = None
        self._goal: int | None = None  # Where the running path ends: at the piece's end, or short of it.
        self._piece_end = 0
        self._searching_since: float | None = None
        self._advanced_at = self._retry_at = -math.inf
        self._failures: list[float] = []  # How far along the route each attempt failed.
        self._out_of_order = False

    def follow(self, route: Route | None) -> None:
        self.halt()
        self._trip = None if route is None else (route, Pieces(route, self._search_time > 0))
        self._forget_progress()

    def observe(self, stamp: float, pose: Pose) -> None:
        self._pose = pose

    def halt(self) -> None:
        self._navigator.cancel()
        self._goal = self._searching_since = None

    def step(self, now: float, limit: int) -> Progress:
        if self._trip is None or self._pose is None:
            state = "idle" if self._trip is None else "waiting for a pose"
        else:
            route, pieces = self._trip
            if self._goal is not None:
                self._watch(route, self._pose, self._goal, now)
            state = self._act(route, pieces, self._pose, now, min(limit, route.last))
        return Progress(reached=self._reached, searched=self._searched, unreachable=self._unreachable, state=state)

    def _watch(self, route: Route, pose: Pose, goal: int, now: float) -> None:
        """Take in how the running piece is going. Its end counts as reached only once the robot has stopped."""
        gaps = np.hypot(*(route.points[self._reached : goal] - pose[:2]).T)
        if gaps.argmin() > 0 and gaps.min() <= NEAR:
            self._reached += int(gaps.argmin())
            self._advanced_at, self._out_of_order = now, False
        outcome = self._navigator.outcome()
        if outcome is Outcome.DRIVING and now - self._advanced_at <= self._patience:
            return
        self.halt()
        self._out_of_order = outcome is Outcome.OUT_OF_ORDER
        if outcome is Outcome.ARRIVED and math.dist(pose[:2], route.points[goal]) <= self._tolerance:
            self._reached = goal
            self._failures.clear()
            return
        self._retry_at = now + RETRY_SECONDS
        if not self._out_of_order:
            self._count_failure(route, goal)

    def _count_failure(self, route: Route, goal: int) -> None:
        here = float(route.distances[self._reached])
        self._failures = [*(each for each in self._failures if here - each < NEAR), here]
        if len(self._failures) >= ATTEMPTS:
            self._unreachable = min(goal, route.index_at(here + OBSTACLE_DISTANCE))

    def _act(self, route: Route, pieces: Pieces, pose: Pose, now: float, limit: int) -> str:
        """Do whatever comes next, and name the robot's state."""
        if self._unreachable is not None:
            return "blocked"
        if self._goal is not None and self._goal > limit:
            self.halt()
        if self._goal is None and math.dist(pose[:2], route.points[self._reached]) > NEAR + self._tolerance:
            return "off its route"
        if self._is_searching(route, now):
            return "searching"
        if self._reached >= limit:
            return "done" if self._reached == route.last else "giving way"
        if now >= self._retry_at and self._navigator.outcome() is not Outcome.CANCELLING:
            self._send_piece(route, pieces, now, limit)
        return "waiting for Nav2" if self._out_of_order else "driving"

    def _is_searching(self, route: Route, now: float) -> bool:
        passed = bisect_right(route.stops, self._reached)
        if passed == 0 or route.stops[passed - 1] == self._searched:
            return False
        if self._searching_since is None:
            self._searching_since = now
        if now - self._searching_since < self._search_time:
            return True
        self._searched, self._searching_since = route.stops[passed - 1], None
        return False

    def _send_piece(self, route: Route, pieces: Pieces, now: float, limit: int) -> None:
        """Start the next piece, or lengthen one that the limit cut short, so that the robot need not stop."""
        if self._goal is None:
            self._piece_end, self._advanced_at = pieces.end(self._reached), now
        goal = min(self._piece_end, limit)
        if self._goal is not None:
            gain = route.distances[goal] - route.distances[self._goal]
            if goal == self._goal or (gain < EXTENSION and goal < self._piece_end):
                return
        self._goal = goal
        self._navigator.send(pieces.poses(self._reached, goal), route.frame_id)
