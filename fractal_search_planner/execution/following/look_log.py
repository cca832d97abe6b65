"""A follower's latest looks, so that none is lost with a message, a route or the planner."""

import math
from dataclasses import replace

from fractal_search_planner.execution.following.progress import LoggedLook, Progress
from fractal_search_planner.execution.following.route import wrapped
from fractal_search_planner.mission.settings import Pose

LOOKS_KEPT = 16  # enough for the seconds between a planner's last save and its followers' stop
SPACING, TURN = 0.25, 0.3  # metres and radians between two entries, for a robot that senses while driving


class LookLog:
    def __init__(self, search_time: float) -> None:
        self.search_time = search_time
        self._looks: tuple[LoggedLook, ...] = ()
        self._searched: tuple[object, int] = None, -1
        self.pose: Pose | None = None  # keep it up to date

    def added_to(self, progress: Progress, route: object, now: float) -> Progress:
        """Call with each step's `progress`. `route` is anything that tells one route from the next."""
        before, self._searched = self._searched, (route, progress.searched)
        has_searched = progress.searched >= 0 and (route != before[0] or progress.searched > before[1])
        # A new route may begin with the look that has just ended.
        has_searched = has_searched and not (self._looks and 0 <= now - self._looks[-1].stamp < self.search_time - 0.01)
        if self.pose and (has_searched if self.search_time else self._has_moved_on(self.pose)):
            look = LoggedLook(*(round(each, 2) for each in (now, *self.pose)))
            self._looks = (*self._looks[1 - LOOKS_KEPT :], look)
        return replace(progress, looks=self._looks)

    def _has_moved_on(self, pose: Pose) -> bool:
        if not self._looks:
            return True
        last = self._looks[-1]
        return math.dist(pose[:2], (last.x, last.y)) > SPACING or abs(wrapped(pose.yaw - last.yaw)) > TURN
