"""Crediting the stops of a follower's route, each once, even when reports or poses are lost."""

import math
from bisect import bisect_right

from fractal_search_planner.execution.following.route import Route
from fractal_search_planner.execution.team.look_detector import LookDetector
from fractal_search_planner.mission.settings import Pose, Settings

AT_THE_STOP = 0.5


class StopLooks:
    """A look counts from the pose that came nearest to its stop."""

    def __init__(self, route: Route, look_detector: LookDetector) -> None:
        self._route, self._look_detector = route, look_detector
        self._credited = 0  # a count of the route's stops
        self._heard_from: int | None = 0  # the point since which poses have come without a break
        self._nearest: dict[int, tuple[float, Pose]] = {}

    def observe(self, pose: Pose, located: int, furthest: int) -> None:
        """The robot is at the point `located`, and may be searching as far on as `furthest`."""
        if self._heard_from is None:
            self._heard_from = located
        for stop in self._pending(furthest):
            gap = math.dist(pose[:2], self._route.points[stop])
            if stop >= self._heard_from and gap < self._nearest.get(stop, (AT_THE_STOP,))[0]:
                self._nearest[stop] = gap, pose

    def forget_poses(self) -> None:
        """The poses have broken off, so the nearest may be far from where the robot stood."""
        self._nearest, self._heard_from = {}, None

    def credit_up_to(self, searched: int, elsewhere: Pose | None, settings: Settings) -> None:
        """A stop that no pose was near counts as planned, unless the poses show the robot to be `elsewhere`."""
        for stop in self._pending(searched):
            gap, eye = self._nearest.pop(stop, (0.0, elsewhere or Pose(*self._route.points[stop].tolist())))
            self._credited, self._look_detector.stop_error = self._credited + 1, gap
            if settings.search_time:
                self._look_detector.look_from(eye.x, eye.y, settings)

    def credit_standstill(self, now: float, furthest: int, settings: Settings) -> None:
        """For when reports are overdue: the route may be replaced before the next one comes."""
        still = self._look_detector.uncounted_standstill(now, settings)
        for stop in self._pending(furthest) if still else ():
            if still and math.dist((still.x, still.y), self._route.points[stop]) < AT_THE_STOP:
                self.credit_up_to(stop, None, settings)
                return

    def _pending(self, last: int) -> tuple[int, ...]:
        return self._route.stops[self._credited : bisect_right(self._route.stops, last)]
