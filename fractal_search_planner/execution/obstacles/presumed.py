"""What plans keep off although no robot has sensed it: guesses, and the bodies of robots that are out of the team."""

import math
from typing import NamedTuple

import numpy as np

from fractal_search_planner.execution.obstacles.sensed import OBSTACLE_SECONDS
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.maps.points import Disc

MAX_DISCS = 200
SECONDS_BEFORE_A_TEST = 10.0  # of a guess that cuts something off, for each time that it has been made


class _Presumed(NamedTuple):
    disc: Disc
    until: float
    test_at: float = math.inf  # for a body, never


class PresumedObstacles:
    def __init__(self) -> None:
        self._all: list[_Presumed] = []

    @property
    def discs(self) -> list[Disc]:
        return [each.disc for each in self._all]

    @property
    def centres(self) -> Floats:
        return np.reshape(self.discs, (-1, 3))[:, :2]

    def add_body(self, disc: Disc, now: float, seconds: float = OBSTACLE_SECONDS) -> None:
        self._add(_Presumed(disc, now + seconds))

    def add_guess(self, disc: Disc, now: float, times: int = 1) -> None:
        self._add(_Presumed(disc, now + OBSTACLE_SECONDS, now + times * SECONDS_BEFORE_A_TEST))

    def test_guesses_soon(self) -> None:
        self._all = [each._replace(until=min(each.until, each.test_at)) for each in self._all]

    def refute_guesses(self, is_empty: Mask) -> bool:
        """`is_empty` has a flag for each of the `centres`. True if a guess has gone."""
        pairs = zip(self._all, is_empty, strict=True)
        return self._keep([each for each, empty in pairs if not empty or each.test_at == math.inf])

    def forget_old(self, now: float) -> bool:
        return self._keep([each for each in self._all if each.until > now])

    def clear(self) -> None:
        self._all = []

    def _add(self, presumed: _Presumed) -> None:
        self._all = [*self._all[1 - MAX_DISCS :], presumed]

    def _keep(self, kept: list[_Presumed]) -> bool:
        count, self._all = len(self._all), kept
        return len(kept) < count
