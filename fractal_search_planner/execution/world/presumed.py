"""What plans keep off for a while, although no robot has sensed it."""

import math
from collections.abc import Iterator
from typing import Generic, TypeVar

import numpy as np

from fractal_search_planner.execution.world.sensed import OBSTACLE_SECONDS
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.maps.points import Disc

MOST_KEPT = 200
SECONDS_BEFORE_A_TEST = 10.0  # of a guess that cuts something off, for each time that it has been made

Thing = TypeVar("Thing")


class Passing(Generic[Thing]):
    """Things that expire. A guess may be tested before that. `revision` counts the changes."""

    def __init__(self) -> None:
        self.revision = 0
        self._all: list[tuple[Thing, float, float]] = []  # until when, and when it may be tested

    def __iter__(self) -> Iterator[Thing]:
        return (thing for thing, *_ in self._all)

    def __len__(self) -> int:
        return len(self._all)

    def add_guess(self, thing: Thing, now: float, times: int = 1) -> None:
        self._add(thing, now + OBSTACLE_SECONDS, now + times * SECONDS_BEFORE_A_TEST)

    def test_guesses_soon(self) -> None:
        self._all = [(thing, min(until, test_at), test_at) for thing, until, test_at in self._all]

    def forget_old(self, now: float) -> bool:
        return self._keep([until > now for _, until, _ in self._all])

    def forget_guesses(self) -> None:
        self._keep([test_at == math.inf for *_, test_at in self._all])

    def _add(self, thing: Thing, until: float, test_at: float) -> None:
        self._all, self.revision = [*self._all[1 - MOST_KEPT :], (thing, until, test_at)], self.revision + 1

    def _keep(self, is_kept: list[bool]) -> bool:
        """True if any has gone."""
        self._all = [each for each, kept in zip(self._all, is_kept, strict=True) if kept]
        self.revision += not all(is_kept)
        return not all(is_kept)


class PresumedObstacles(Passing[Disc]):
    """Guesses, and the bodies of robots that are out of the team."""

    @property
    def centres(self) -> Floats:
        return np.reshape(list(self), (-1, 3))[:, :2]

    def add_body(self, disc: Disc, now: float, seconds: float = OBSTACLE_SECONDS) -> None:
        self._add(disc, now + seconds, math.inf)

    def refute_guesses(self, is_empty: Mask) -> bool:
        """`is_empty` has a flag for each of the `centres`. True if a guess has gone."""
        pairs = zip(self._all, is_empty, strict=True)
        return self._keep([not empty or test_at == math.inf for (*_, test_at), empty in pairs])
