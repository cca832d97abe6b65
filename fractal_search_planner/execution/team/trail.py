"""Where a robot has just been. A teammate's costmap still shows it there."""

import math
from collections import deque

from fractal_search_planner.mission.settings import Pose

SECONDS_KEPT = 3.0
SPACING = 0.1  # metres


class Trail:
    def __init__(self) -> None:
        self._places: deque[tuple[float, float, float]] = deque(maxlen=100)  # when it left each (x, y)

    def extend(self, now: float, before: Pose, pose: Pose) -> None:
        if not self._places or math.dist(pose[:2], self._places[-1][1:]) > SPACING:
            self._places.append((now, before.x, before.y))

    def recent(self, now: float) -> list[tuple[float, float]]:
        return [(x, y) for left_at, x, y in self._places if now - left_at < SECONDS_KEPT]
