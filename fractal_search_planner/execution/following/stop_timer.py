"""Timing the look at a stop."""

from fractal_search_planner.execution.following.route import Route

GRACE_SECONDS = 1.0


class StopTimer:
    """A new route may begin with the look that is being taken, or has just been. That look is not begun again."""

    def __init__(self) -> None:
        self._look: tuple[Route, int] | None = None
        self._began_at = 0.0

    def is_running(self, route: Route, stop: int, now: float, search_time: float) -> bool:
        """Whether a robot that stands ready at this stop must go on standing."""
        if not (self._goes_on(route, stop) and 0 <= now - self._began_at <= search_time + GRACE_SECONDS):
            self._began_at = now
        self._look = route, stop
        return now - self._began_at < search_time - 1e-6

    def interrupt(self) -> None:
        self._look = None

    def _goes_on(self, route: Route, stop: int) -> bool:
        if self._look is None or self._look[0] is route:
            return self._look == (route, stop)
        earlier, its_stop = self._look
        return stop == 0 and earlier.points[its_stop].tolist() == route.points[0].tolist()
