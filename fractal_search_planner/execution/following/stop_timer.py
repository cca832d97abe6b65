"""Timing the search at a stop."""

GRACE_SECONDS = 1.0


class StopTimer:
    """A new route may begin with the stop that is being searched, or has just been. That search is not begun again."""

    def __init__(self) -> None:
        self._place: list[float] | None = None
        self._began_at = 0.0

    def is_running(self, place: list[float], now: float, search_time: float) -> bool:
        """Whether a robot that stands at this stop must go on standing."""
        if place != self._place or not 0 <= now - self._began_at <= search_time + GRACE_SECONDS:
            self._place, self._began_at = place, now
        return now - self._began_at < search_time - 1e-6

    def interrupt(self) -> None:
        self._place = None
