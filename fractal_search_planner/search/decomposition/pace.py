"""Fitting the decomposition into a time limit, by doing less for each part when time gets short."""

import math
import time
from threading import Event

# What a hurried decomposition takes on a slow core. These decide when to hurry, never what is valid.
SECONDS_PER_VERTEX = 5e-6
SECONDS_PER_ARC = 1e-6
SECONDS_PER_WANTED_VERTEX = 25e-6
SECONDS_PER_PART = 7e-4
TOP_SHARE = 0.2  # Of that time, what comes after the last part: the top meta-problem and stitching.
STEPS_PER_SECOND = 7e7


class OutOfTimeError(Exception):
    """The decomposition was given up."""


def hurried_seconds(vertices: int, arcs: int, wanted: int, parts: int) -> float:
    searching = SECONDS_PER_WANTED_VERTEX * vertices + SECONDS_PER_PART * parts
    return SECONDS_PER_VERTEX * vertices + SECONDS_PER_ARC * arcs + searching * wanted / vertices


class Pace:
    """Aims to finish `wanted` vertices, which take `needed` seconds in a hurry, within `seconds`.

    With `give_up_after`, the work may end in `OutOfTimeError`.
    """

    def __init__(self, wanted: int, needed: float, seconds: float, cancel: Event, give_up_after: float | None) -> None:
        self._started, self._seconds, self._give_up_after = time.monotonic(), seconds, give_up_after
        self._needed, self._per_vertex, self._cancel = needed, (1 - TOP_SHARE) * needed / max(wanted, 1), cancel

    def done_with(self, vertices: int) -> None:
        self._needed -= vertices * self._per_vertex

    def hurried(self) -> bool:
        return self._spare_seconds() <= 0

    def affordable(self, steps: int) -> int:
        """As many of these steps of the selector as there is time for."""
        return math.floor(min(steps, max(self._spare_seconds(), 0) * STEPS_PER_SECOND))

    def _spare_seconds(self) -> float:
        elapsed = time.monotonic() - self._started
        if self._give_up_after is not None and (self._cancel.is_set() or elapsed > self._give_up_after):
            raise OutOfTimeError
        if self._cancel.is_set():
            return 0.0
        return self._seconds - elapsed - self._needed
