"""Telling teammates of blocked places, and taking their word for others."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import ndimage

from fractal_search_planner.execution.obstacles.detours import Detours
from fractal_search_planner.execution.obstacles.sensed import CELL, OBSTACLE_SECONDS
from fractal_search_planner.execution.peers.messages import Blocked, Place, Unblocked
from fractal_search_planner.execution.team.team import Team
from fractal_search_planner.execution.world_model import WorldModel
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.points import Disc, holds_at, near, window_around
from fractal_search_planner.mission.settings import Pose

LASTING_SECONDS = 2.0  # What is gone sooner was most likely a teammate or a person.
MOST_POINTS = 400  # in one item of news
WIDEST_DOOR = 2.0


class SharedObstacles:
    def __init__(self, world: WorldModel, team: Team, detours: Detours) -> None:
        self._world, self._team, self._detours = world, team, detours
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
        guesses = tuple(each for each in self._team.presumed.discs if each not in self._guesses)
        self._known, self._earlier = self._known.union(new).difference(gone), present
        self._guesses = set(self._team.presumed.discs)
        if new or guesses:
            yield Blocked("blocked", round(now, 2), eye[:2], tuple(new), guesses)
        if gone:
            yield Unblocked("open", tuple(gone))

    def wall_across(self, way: Floats, now: float) -> Blocked | None:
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

    def take_blocked(self, item: Blocked, age: float, now: float) -> None:
        floor, obstacles, points = self._world.floor, self._world.obstacles, np.reshape(item.points, (-1, 2))
        if floor is None or age >= OBSTACLE_SECONDS:
            return
        for guess in map(Disc._make, item.guesses):
            self._guesses.add(guess)
            self._team.presumed.add_guess(guess, now - age)
        new = obstacles.add(points[holds_at(floor.free, floor.frame, points)], now - age, item.eye)
        self._known |= _places(new)
        self._detours.keep_routes_off(new)

    def take_unblocked(self, item: Unblocked) -> bool:
        self._known.difference_update(item.points)
        obstacles = self._world.obstacles
        return obstacles.remove(near(obstacles.points, np.reshape(item.points, (-1, 2)), CELL / 2))


def _places(points: Floats) -> set[Place]:
    rounded: Iterable[list[float]] = points.round(3).tolist()
    return {(x, y) for x, y in rounded}


def _finely(way: Floats, spacing: float) -> Floats:
    """Points along it, close enough together not to step over a wall of one pixel."""
    count = min(math.ceil(2 * np.hypot(*np.diff(way, axis=0).T).max(initial=0) / spacing), 20) or 1
    shares = np.arange(count)[:, None] / count
    return (way[:-1, None] + shares * np.diff(way, axis=0)[:, None]).reshape(-1, 2)
