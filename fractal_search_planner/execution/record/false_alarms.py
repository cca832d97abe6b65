"""A detector that keeps saying `target_found` of a dismissed find must not stop the team before it has driven off."""

import math

from fractal_search_planner.execution.record.sightings import SAME_PLACE

LONGEST_GAP = 1.0  # seconds between reports of one sighting
LONGEST_IGNORED = 15.0


class RepeatedFind:
    """The latest unbroken run of reports from one place."""

    def __init__(self) -> None:
        self._place = (math.inf, math.inf)
        self._reported_at = self._ignored_until = -math.inf
        self._reports = 0

    def is_news(self, x: float, y: float, now: float) -> bool:
        if not (now - self._reported_at <= LONGEST_GAP and math.dist((x, y), self._place) <= SAME_PLACE):
            self._reports, self._ignored_until = 0, -math.inf
        self._place, self._reported_at, self._reports = (x, y), now, self._reports + 1
        return now >= self._ignored_until

    def dismiss(self, now: float) -> None:
        if self._reports > 1:
            self._ignored_until = now + LONGEST_IGNORED
