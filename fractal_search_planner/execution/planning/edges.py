"""Edges of the map that stay unknown although a robot stands in sight of them."""

import math
from collections import deque
from typing import NamedTuple

from fractal_search_planner.execution.following.route import wrapped
from fractal_search_planner.execution.planning.steps import HEAD_ON, TRAVEL
from fractal_search_planner.execution.robots.state import RobotState

STANDING, SAME_PLACE = 1.5, 0.1  # seconds and metres
MAP_DELAY = 6.0  # Seconds until a map shows what a robot has seen. slam_toolbox sends one every five.
GROWTH = 0.5  # square metres, below which a map has not grown

Place = tuple[float, float]


class Vantage(NamedTuple):
    """A robot has stood here, long enough ago for the map to show what it saw.

    If it `is_held_up`, its route has all that time led on into the unknown. It has then `tried` that heading, if it
    came straight at the edge for as far as SLAM needs to add to its map. So it has if it `has_moved` as far since it
    was last held up, and the map has not grown.
    """

    place: Place
    is_held_up: bool = False
    has_moved: bool = False
    tried: float | None = None


class EdgeWatch:
    """Of one robot."""

    def __init__(self) -> None:
        self._trail: deque[Place] = deque(maxlen=round(TRAVEL / SAME_PLACE) + 1)
        self._since = 0.0
        self._stood: deque[tuple[float, Place]] = deque()
        self._held_up_at: Place | None = None
        self._has_moved, self._mapped_then = True, -math.inf

    def vantage(self, robot: RobotState, now: float, mapped: float) -> Vantage | None:
        """So many square metres are `mapped`."""
        if robot.pose is None:
            return None
        if not self._trail or math.dist(self._trail[-1], robot.pose[:2]) > SAME_PLACE:
            self._trail.append(robot.pose[:2])
            self._since = now
            self._has_moved |= self._held_up_at is None or math.dist(self._held_up_at, self._trail[-1]) >= TRAVEL
        elif now > self._since + STANDING:
            self._since = now + MAP_DELAY
            self._stood.append((now, self._trail[-1]))
        if not self._stood or self._stood[0][0] >= now - MAP_DELAY:
            return None
        place = self._stood.popleft()[1]
        if place != self._trail[-1] or not is_at_an_edge(robot):
            return Vantage(place)
        vantage = Vantage(place, True, self._has_moved, self._heading_tried(robot, mapped))
        self._held_up_at, self._has_moved, self._mapped_then = place, False, mapped
        return vantage

    def _heading_tried(self, robot: RobotState, mapped: float) -> float | None:
        route, (x, y), (from_x, from_y) = robot.route, self._trail[-1], self._trail[0]
        assert route
        to_x, to_y, _ = route.pose(route.index_at(route.distances[robot.reached] + TRAVEL))
        came, goes = math.atan2(y - from_y, x - from_x), math.atan2(to_y - y, to_x - x)
        is_head_on = math.hypot(x - from_x, y - from_y) > 0.9 * TRAVEL and abs(wrapped(goes - came)) < HEAD_ON
        return goes if self._has_moved and (is_head_on or mapped <= self._mapped_then + GROWTH) else None


def is_at_an_edge(robot: RobotState) -> bool:
    """At the end of the mapped part of its route."""
    route, part = robot.route, robot.task.mapped_part
    return bool(route and part and robot.task.shown_from + part.last <= robot.reached < route.last)
