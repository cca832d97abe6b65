"""Crediting the stops of a follower's route, each once, even when reports or poses are lost."""

import math
from bisect import bisect_right

from fractal_search_planner.execution.following.route import Route, wrapped
from fractal_search_planner.execution.team.look_detector import SAME_HEADING, SAME_LOOK, LookDetector
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sensing.sensor import Sensor

AT_THE_STOP = 0.5


class StopLooks:
    """A look counts from the pose that came nearest to its stop, and to its heading if that matters."""

    def __init__(self, route: Route, look_detector: LookDetector) -> None:
        self._route, self._look_detector = route, look_detector
        self._credited = 0  # a count of the route's stops
        self._heard_from: int | None = 0  # the point since which poses have come without a break
        self._nearest: dict[int, tuple[float, Pose]] = {}

    def observe(self, pose: Pose, located: int, furthest: int, sensor: Sensor) -> None:
        """The robot is at the point `located`, and may be searching as far on as `furthest`."""
        if self._heard_from is None:
            self._heard_from = located
        # A robot may turn through the headings of later looks without taking them.
        for stop in self._pending(furthest)[: 1 if sensor.is_directional else None]:
            gap = math.dist(pose[:2], self._route.points[stop])
            mismatch = gap + sensor.range * self._turn_to(stop, pose, sensor)
            if stop >= self._heard_from and gap < AT_THE_STOP and mismatch < self._nearest.get(stop, (math.inf,))[0]:
                self._nearest[stop] = mismatch, pose

    def forget_poses(self) -> None:
        """The poses have broken off, so the nearest may be far from where the robot stood."""
        self._nearest, self._heard_from = {}, None

    def credit_up_to(self, searched: int, elsewhere: Pose | None, sensor: Sensor, is_logged: bool = False) -> None:
        """A stop that no pose was near counts as planned, unless the poses show the robot to be `elsewhere`.

        A look that `is_logged` has counted already.
        """
        for stop in self._pending(searched):
            planned, (_, nearest) = self._route.pose(stop), self._nearest.pop(stop, (0.0, None))
            self._credited += 1
            self._look_detector.stop_error = math.dist(nearest[:2], planned[:2]) if nearest else 0.0
            is_a_look = sensor.is_directional or not sensor.senses_while_driving  # A turn's last part counts too.
            if is_a_look and not is_logged:
                self._look_detector.look_or_pass(nearest or elsewhere or planned, sensor)

    def credit_standstill(self, now: float, furthest: int, sensor: Sensor) -> None:
        """For when reports are overdue: the route may be replaced before the next one comes."""
        pose = self._look_detector.uncounted_look(now, sensor)
        for stop in self._pending(furthest) if pose else ():
            if pose and self._is_at(stop, pose, sensor, AT_THE_STOP):
                self.credit_up_to(stop, None, sensor)
                return

    def looks_at(self, pose: Pose, sensor: Sensor) -> int:
        """How many looks the route has at a pose, if more than one can be of use."""
        return sum(self._is_at(stop, pose, sensor, SAME_LOOK) for stop in self._route.stops if sensor.can_miss)

    def _is_at(self, stop: int, pose: Pose, sensor: Sensor, metres: float) -> bool:
        return (
            math.dist(pose[:2], self._route.points[stop]) < metres
            and self._turn_to(stop, pose, sensor) < 2 * SAME_HEADING
        )

    def _turn_to(self, stop: int, pose: Pose, sensor: Sensor) -> float:
        return abs(wrapped(self._route.yaws[stop] - pose.yaw)) if sensor.is_directional else 0.0

    def _pending(self, last: int) -> tuple[int, ...]:
        return self._route.stops[self._credited : bisect_right(self._route.stops, last)]
