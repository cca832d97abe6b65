"""Where each robot has been, and how much had been searched by when. It is for people, and nothing is decided by it."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from fractal_search_planner.core.typed_json import Text
from fractal_search_planner.maps.simplify import with_fewer_rows

SECONDS_BETWEEN_NOTES = 0.5
MOST_ROWS = 1000  # of one robot or of the curve, beyond which the least telling go
STANDING = 0.1  # metres
LONGEST_STEP = 3.0  # Metres. A robot that turns up further off was not seen on its way.

Row = tuple[float, float, float]  # seconds into the search, x and y
Curve = tuple[tuple[float, float], ...]  # seconds into the search, and the chance by then


class Pages(NamedTuple):
    """Each robot's track is in pieces. `seconds` is None until the search has begun."""

    seconds: float | None = None
    began: Text = ""  # the date and the time of day
    tracks: tuple[tuple[str, tuple[tuple[Row, ...], ...]], ...] = ()
    curve: Curve = ()


class Logbook:
    def __init__(self, pages: Pages, now: float) -> None:
        self._began_at = None if pages.seconds is None else now - pages.seconds
        self._began, self._noted_at = pages.began, -math.inf
        self._tracks = {name: list(pieces) for name, pieces in pages.tracks}
        self._curve = pages.curve

    def pages(self, now: float) -> Pages:
        tracks = tuple((name, tuple(pieces)) for name, pieces in self._tracks.items())
        return Pages(None if self._began_at is None else self.seconds_at(now), self._began, tracks, self._curve)

    def seconds_at(self, time: float) -> float:
        """Whatever came before the search began is at 0."""
        return 0.0 if self._began_at is None else max(round(time - self._began_at, 1), 0.0)

    @property
    def seconds_at_work(self) -> float:
        """Until a robot last moved, or anything was last searched."""
        ends = [pieces[-1][-1][0] for pieces in self._tracks.values() if pieces]
        return max([*ends, *(seconds for seconds, _ in self._curve[-1:])], default=0.0)

    def is_due(self, now: float) -> bool:
        return now >= self._noted_at + SECONDS_BETWEEN_NOTES

    def note(self, now: float, spent: float | None, places: Mapping[str, Sequence[float]], searched: float) -> None:
        """The search begins with the first budget that has been `spent` on."""
        if self._began_at is None and spent is not None:
            self._began_at, began = now - spent, datetime.now().astimezone() - timedelta(seconds=spent)
            self._began = began.isoformat(timespec="seconds")
        before, seconds, self._noted_at = self.seconds_at(self._noted_at), self.seconds_at(now), now
        if self._began_at is None:
            self._tracks, self._curve = {}, ()
        for name, (x, y) in places.items():
            self._add_place(self._tracks.setdefault(name, []), before, (seconds, round(x, 2), round(y, 2)))
        searched, last = round(searched, 4), self._curve[-1] if self._curve else None
        if last is None or searched != last[1]:
            self._curve += ((before, last[1]),) if last and last[0] < before else ()
            self._curve += ((seconds, searched),)
            if len(self._curve) > MOST_ROWS:
                (self._curve,) = with_fewer_rows([self._curve], MOST_ROWS // 2)

    def _add_place(self, pieces: list[tuple[Row, ...]], before: float, row: Row) -> None:
        if not pieces or (metres := math.dist((last := pieces[-1][-1])[1:], row[1:])) > LONGEST_STEP:
            pieces.append((row,))
        elif metres > STANDING:
            pieces[-1] += ((before, *last[1:]), row) if last[0] < before else (row,)
        if sum(map(len, pieces)) > MOST_ROWS:
            pieces[:] = with_fewer_rows(pieces[-MOST_ROWS // 8 :], MOST_ROWS // 2)
