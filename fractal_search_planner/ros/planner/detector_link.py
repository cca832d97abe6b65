"""What one robot's detector reports, on `<robot>/sighting` or as vision_msgs."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PointStamped, PoseWithCovarianceStamped
from rclpy.node import Node
from std_msgs.msg import Header

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.robots.localisation import spread_of
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.settings import Pose, Settings
from fractal_search_planner.ros.common.conversions import frame_of
from fractal_search_planner.ros.common.poses import PoseSource
from fractal_search_planner.ros.common.problems import Problems
from fractal_search_planner.ros.common.subscriptions import MatchingSubscription
from fractal_search_planner.ros.common.tf_poses import NoTransformError

try:
    from vision_msgs.msg import Detection3DArray
except ImportError:
    Detection3DArray = None

QUEUE = 20
SECONDS_FOR_TF = 1.0  # A transform may come later than the report that it is for.
SECONDS_BETWEEN_COMPLAINTS, SECONDS_SHOWN = 2.0, 30.0


class _Report(NamedTuple):
    header: Header
    point: Floats
    covariance: Floats
    heard_at: float


class DetectorLink:
    def __init__(
        self,
        node: Node,
        name: str,
        coordinator: Coordinator,
        problems: Problems,
        poses: PoseSource,
        place: Callable[[Pose], Pose],
    ) -> None:
        self._place = place
        self._name, self._coordinator, self._problems, self._poses = name, coordinator, problems, poses
        self._waiting: deque[_Report] = deque(maxlen=QUEUE)
        self._complained_at = -SECONDS_SHOWN
        kinds = [PointStamped, PoseWithCovarianceStamped]
        self._topics = [MatchingSubscription(node, f"{name}/sighting", kinds, self._on_sighting, QUEUE, latched=False)]
        if Detection3DArray:
            topic = f"{name}/detections"
            self._topics.append(MatchingSubscription(node, topic, [Detection3DArray], self._on_detections, 5, False))

    def poll(self) -> None:
        if self._name in self._coordinator.team.members and any(each.has_publishers for each in self._topics):
            self._coordinator.expect_sightings(self._name)
            self._poses.listen_to_tf()  # so that it has the transforms of the first report's time
        if problem := next(filter(None, (each.problem for each in self._topics)), ""):
            self._complain(problem)
        elif time.monotonic() > self._complained_at + SECONDS_SHOWN:
            self._problems.set(f"{self._name}/sighting", "")
        for _ in range(len(self._waiting)):
            self._take(self._waiting.popleft())

    def close(self) -> None:
        for each in self._topics:
            each.close()
        self._problems.set(f"{self._name}/sighting", "")

    def _on_sighting(self, message: Any) -> None:
        if isinstance(message, PointStamped):
            self._take(_report(message.header, message.point))
        else:
            self._take(_report(message.header, message.pose.pose.position, message.pose.covariance))

    def _on_detections(self, message: Any) -> None:
        if member := self._coordinator.team.members.get(self._name):
            for _, report in zip(range(QUEUE), _reports_in(message, member.state.settings), strict=False):
                self._take(report)

    def _take(self, report: _Report) -> None:
        if self._name not in self._coordinator.team.members:
            return
        try:
            if not (np.isfinite(report.point).all() and np.isfinite(report.covariance).all()):
                raise InputError("its place or its covariance is not finite")
            rotation, shift = self._poses.transform_at(frame_of(report.header), report.header.stamp)
            x, y, _ = rotation @ report.point + shift
            spread = spread_of(np.pad(rotation @ report.covariance @ rotation.T, (0, 3)))
            self._coordinator.report_sighting(self._name, *self._place(Pose(x, y))[:2], spread)
        except InputError as error:
            if isinstance(error, NoTransformError) and time.monotonic() < report.heard_at + SECONDS_FOR_TF:
                self._waiting.append(report)
            else:
                self._complain(f"a report is ignored: {error}")

    def _complain(self, problem: str) -> None:
        """A good report does not clear it, and a flood of bad ones does not fill the log."""
        if time.monotonic() >= self._complained_at + SECONDS_BETWEEN_COMPLAINTS:
            self._complained_at = time.monotonic()
            self._problems.set(f"{self._name}/sighting", problem)


def _reports_in(message: Any, settings: Settings) -> Iterator[_Report]:
    """Some detectors give the place in a result, and others in the box."""
    for detection in message.detections:
        header = detection.header if detection.header.frame_id else message.header
        for result in detection.results:
            guess, place = result.hypothesis, result.pose.pose.position
            if guess.score >= settings.min_score and settings.target_class in ("", guess.class_id):
                is_given = place.x or place.y or place.z
                yield _report(header, place if is_given else detection.bbox.center.position, result.pose.covariance)
                break


def _report(header: Header, point: Any, covariance: Any = (0.0,) * 36) -> _Report:
    return _Report(
        header, np.array([point.x, point.y, point.z]), np.reshape(covariance, (6, 6))[:3, :3], time.monotonic()
    )
