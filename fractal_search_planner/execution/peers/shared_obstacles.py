"""Telling teammates of blocked places, and taking their word for others."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import ndimage

from fractal_search_planner.execution.peers.teammate import Teammate
from fractal_search_planner.execution.record.events import Blocked, Place, Unblocked
from fractal_search_planner.execution.world.presumed import SECONDS_BEFORE_A_TEST
from fractal_search_planner.execution.world.sensed import CELL, OBSTACLE_SECONDS
from fractal_search_planner.execution.world.world import World
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.points import Disc, holds_at, near, window_around
from fractal_search_planner.mission.settings import Pose

LASTING_SECONDS = 2.0  # What is gone sooner was most likely a teammate or a person.
MOST_POINTS = 400  # in one item of news
WIDEST_DOOR = 2.0


class SharedObstacles:
    def __init__(self, world: World) -> None:
        self._world = world
        self._known: set[Place] = set()  # to the team
        self._earlier: set[Place] = set()
        self._guesses: set[Disc] = set()
        self._due = -math.inf

    def news(self, eye: Pose, now: float) -> Iterator[Blocked | Unblocked]:
        """What has changed by this robot's own senses."""
        if now < self._due:
            return
        present, self._due = _places(self._world.obstacles.points), now + LASTING_SECONDS
        new = sorted((present & self._earlier) - self._known)[:MOST_POINTS]
        gone = sorted(self._known - present)[:MOST_POINTS]
        guesses = tuple(each for each in self._world.presumed if each not in self._guesses)
        self._known, self._earlier = self._known.union(new).difference(gone), present
        self._guesses = set(self._world.presumed)
        if new or guesses:
            yield Blocked("blocked", round(now, 2), eye[:2], tuple(new), guesses)
        if gone:
            yield Unblocked("open", tuple(gone))

    def take_blocked(self, item: Blocked, seen_at: float, now: float) -> Floats:
        """Returns the points that are new. Old word lasts for a while too, since it hides a part of old looks."""
        floor, obstacles, points = self._world.floor, self._world.obstacles, np.reshape(item.points, (-1, 2))
        seen_at = min(max(seen_at, now + SECONDS_BEFORE_A_TEST - OBSTACLE_SECONDS), now)
        assert floor
        for guess in map(Disc._make, item.guesses):
            self._guesses.add(guess)
            self._world.presumed.add_guess(guess, seen_at)
        new = obstacles.add(points[holds_at(floor.free, floor.frame, points)], seen_at, item.eye)
        self._known |= _places(new)
        return new

    def take_unblocked(self, item: Unblocked) -> bool:
        self._known.difference_update(item.points)
        obstacles = self._world.obstacles
        return obstacles.remove(near(obstacles.points, np.reshape(item.points, (-1, 2)), CELL / 2))


class ClosedDoors:
    def __init__(self, world: World) -> None:
        self._world = world
        self._checked: dict[str, object] = {}  # each robot's route, and the floor

    def across(self, robots: Iterable[Teammate], now: float) -> Iterator[Blocked]:
        """Not while exploring, when every plan leads through walls that have yet to be mapped."""
        for robot in () if self._world.unmapped else robots:
            if robot.route and self._checked.get(robot.name) != (robot.route, self._world.floor):
                self._checked[robot.name] = robot.route, self._world.floor
                cuts = [each.cabin + 1 - robot.state.reached for each in robot.route.rides]
                ways = np.split(robot.way_ahead, [each for each in cuts if each > 0])
                yield from filter(None, (self._wall_across(way, now) for way in ways))

    def _wall_across(self, way: Floats, now: float) -> Blocked | None:
        """If this robot's map has a wall on a teammate's `way`, such as a door that has closed, the wall's outline."""
        walls = self._world.walls
        if walls is None:
            return None
        places = _finely(way, walls.frame.resolution)
        is_hit = holds_at(walls.values, walls.frame, places)
        if not is_hit.any():
            return None
        x, y = places[is_hit.argmax()].tolist()
        window = window_around(walls, (x, y), WIDEST_DOOR)
        outline = window.values & ~ndimage.binary_erosion(window.values, border_value=1)
        points = window.frame.to_world(np.argwhere(outline)[:, ::-1] + 0.5)
        nearest = points[np.argsort(np.hypot(*(points - (x, y)).T))[:MOST_POINTS]]
        return Blocked("blocked", round(now, 2), tuple(way[0].tolist()), tuple(sorted(_places(nearest))), ())


def _places(points: Floats) -> set[Place]:
    rounded: Iterable[list[float]] = points.round(3).tolist()
    return {(x, y) for x, y in rounded}


def _finely(way: Floats, spacing: float) -> Floats:
    """Points along it, close enough together not to step over a wall of one pixel."""
    count = min(math.ceil(2 * np.hypot(*np.diff(way, axis=0).T).max(initial=0) / spacing), 20) or 1
    shares = np.arange(count)[:, None] / count
    return (way[:-1, None] + shares * np.diff(way, axis=0)[:, None]).reshape(-1, 2)
