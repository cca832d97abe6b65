"""Telling from a robot's reported poses when it has looked, and at what."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.execution.world_model import WorldModel
from fractal_search_planner.maps.grid import Floats, Frame
from fractal_search_planner.mission.settings import Pose, Settings

VIEWS_PER_RANGE = 8  # while driving one sensor range
SAME_LOOK = 0.3  # metres


class Standstill:
    """Where a robot has been standing and since when, averaged over the noise in its poses."""

    def __init__(self, now: float, pose: Pose) -> None:
        self.since, self.x, self.y = now, pose.x, pose.y
        self.counted = False
        self._samples = 1

    def absorb(self, pose: Pose, radius: float) -> bool:
        """False if the robot has left."""
        if math.hypot(pose.x - self.x, pose.y - self.y) > radius:
            return False
        self._samples += 1
        self.x += (pose.x - self.x) / self._samples
        self.y += (pose.y - self.y) / self._samples
        return True


class LookDetector:
    """One robot's sensor. With a `search_time`, each stop is one look. Without, each pass by a place is one."""

    def __init__(self, world: WorldModel) -> None:
        self.seen = 0.0  # the probability that its looks have covered
        self.stop_error = 0.0  # metres by which it missed its latest stop
        self._world = world
        self._standstill: Standstill | None = None
        self._last_eye: Pose | None = None
        self._views: deque[NDArray[np.intp]] = deque(maxlen=3)
        self._frame: Frame | None = None

    def observe(self, now: float, pose: Pose, settings: Settings, speed: float) -> None:
        if settings.search_time == 0:
            self._look_in_passing(pose, settings)
        radius = min(0.15, max(0.02, speed * settings.search_time / 4))
        if self._standstill is None or not self._standstill.absorb(pose, radius):
            self._standstill = Standstill(now, pose)

    def uncounted_standstill(self, until: float, settings: Settings) -> Standstill | None:
        """If the robot has stood for a stop's time, give or take the gaps between its poses."""
        still = self._standstill
        return still if still and not still.counted and until - still.since >= 0.9 * settings.search_time > 0 else None

    def count_standstill(self, until: float, settings: Settings) -> None:
        if still := self.uncounted_standstill(until, settings):
            self.look_from(still.x, still.y, settings)

    def end_standstill(self) -> None:
        self._standstill = None

    def pass_along(self, points: Floats, settings: Settings) -> None:
        """The way that a robot which senses while driving took between two poses."""
        for x, y in points.tolist() if settings.search_time == 0 else ():
            self._look_in_passing(Pose(x, y), settings)

    def look_from(self, x: float, y: float, settings: Settings) -> None:
        floor, belief = self._world.sensed_floor, self._world.belief
        if floor is None or belief is None:
            return
        self.seen += belief.look(floor.visible(x, y, settings.sensor_range), settings.detection_probability)
        if self._standstill and math.hypot(self._standstill.x - x, self._standstill.y - y) < SAME_LOOK:
            self._standstill.counted = True

    def _look_in_passing(self, pose: Pose, settings: Settings) -> None:
        floor, belief = self._world.sensed_floor, self._world.belief
        if floor is None or belief is None:
            return
        if self._last_eye and math.dist(pose[:2], self._last_eye[:2]) < settings.sensor_range / VIEWS_PER_RANGE:
            return
        if floor.frame != self._frame:
            self._frame = floor.frame
            self._views.clear()
            if self._last_eye:
                self._views.append(floor.visible(self._last_eye.x, self._last_eye.y, settings.sensor_range))
        view = floor.visible(pose.x, pose.y, settings.sensor_range)
        fresh = view[~np.isin(view, np.concatenate(self._views))] if self._views else view
        self.seen += belief.look(fresh, settings.detection_probability)
        self._views.append(view)
        self._last_eye = pose
