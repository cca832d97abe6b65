"""A robot's pose in the map's frame, from a topic or from TF. The planner and the follower share this."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from rclpy.node import Node

from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import POSE_TYPES, frame_of, pose_in, seconds
from fractal_search_planner.ros.common.parameters import Described, as_choice, as_text
from fractal_search_planner.ros.common.subscriptions import MatchingSubscription
from fractal_search_planner.ros.common.tf_poses import NoTransformError, TfPoses

TF_GRACE_SECONDS = 8.0  # for a new listener to be discovered and to hear every link

POSE_PARAMETERS = {
    "pose_source": Described("topic", "Where poses come from: topic, tf (the global /tf) or robot_tf (`<robot>/tf`)."),
    "base_frame": Described("base_link", "The robot's TF frame; tf puts `<robot>/` first, unless it begins with /."),
}


@dataclass(frozen=True)
class PoseOptions:
    source: str = "topic"
    base_frame: str = "base_link"

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> "PoseOptions":
        source = as_choice(values["pose_source"], "pose_source", ("topic", "tf", "robot_tf"))
        return cls(source, as_text(values["base_frame"], "base_frame"))


class Transforms:
    """A TF listener that starts at its first use, since most teams need none."""

    def __init__(self, node: Node, namespace: str) -> None:
        self._node, self._namespace = node, namespace
        self._listener: TfPoses | None = None
        self._was_started = False

    @property
    def listener(self) -> TfPoses:
        if self._listener is None:
            self._listener = TfPoses(self._node, self._namespace)
        return self._listener

    def start(self) -> None:
        """Ahead of its first use, if tf2 is installed."""
        if not self._was_started:
            self._was_started = True
            with suppress(InputError):
                self._listener = self.listener

    def into(self, map_frame: str, pose: Pose, frame: str) -> Pose:
        if frame in ("", map_frame):
            return pose
        try:
            return self.listener.transform(pose, frame, map_frame)
        except InputError as error:
            raise type(error)(f"it is in the frame '{frame}', not the map's '{map_frame}': {error}") from error

    def close(self) -> None:
        if self._listener:
            self._listener.close()


class PoseSource:
    """Calls `on_pose(stamp, pose)` once `poll` has named the map's frame. `problem` says why a pose was refused.

    `namespace` is the robot's, relative to the node's. It is empty for a node that runs inside it.
    `on_covariance` gets each message that has one, before its pose.
    """

    def __init__(
        self,
        node: Node,
        namespace: str,
        options: PoseOptions,
        global_tf: Transforms,
        on_pose: Callable[[float, Pose], None],
        on_covariance: Callable[[Any], None] | None = None,
    ) -> None:
        self._on_pose, self._on_covariance = on_pose, on_covariance
        self._problem = self._map_frame = ""
        self._waiting: Any = None
        self._first_miss_at = math.inf
        self._tf_stamp: float | None = None
        self._own_tf = Transforms(node, namespace or ".")
        self._tf = global_tf if options.source == "tf" else self._own_tf
        self._global_tf = global_tf
        robot = namespace or node.get_namespace().rsplit("/", 1)[-1]
        is_prefixed = options.source == "tf" and robot and not options.base_frame.startswith("/")
        self._base_frame = f"{robot}/{options.base_frame}" if is_prefixed else options.base_frame.lstrip("/")
        self._subscription = None
        self.origin = f"TF's frame '{self._base_frame}'"  # for messages
        if options.source == "topic":
            topic = f"{namespace}/pose".lstrip("/")
            self.origin = node.resolve_topic_name(topic)
            self._subscription = MatchingSubscription(node, topic, POSE_TYPES, self._receive, depth=5)

    @property
    def problem(self) -> str:
        return self._problem or (self._subscription.problem if self._subscription else "")

    def poll(self, map_frame: str) -> None:
        """Read TF, or try again a message that could not be used yet: AMCL sends one, and no more."""
        self._map_frame = map_frame
        if not map_frame or (self._subscription and self._waiting is None):
            return
        try:
            found = self._from_message() if self._subscription else self._from_tf()
        except InputError as error:
            self._problem = self.complaint(error)
            return
        self._problem, self._waiting = "", None
        if found:
            self._on_pose(*found)

    def into_map(self, pose: Pose, frame: str) -> Pose:
        """By the robot's own TF tree, or else by the global one."""
        try:
            return self._own_tf.into(self._map_frame, pose, frame)
        except InputError:
            return self._global_tf.into(self._map_frame, pose, frame)

    def listen_to_tf(self) -> None:
        self._own_tf.start()
        self._global_tf.start()

    def transform_at(self, frame: str, stamp: Any) -> tuple[Floats, Floats]:
        """The rotation and the shift into the map's frame at that time, likewise."""
        if not self._map_frame:
            raise InputError("there is no map yet")
        if frame in ("", self._map_frame):
            return np.eye(3), np.zeros(3)
        with suppress(InputError):
            return self._own_tf.listener.transform_at(frame, self._map_frame, stamp)
        try:
            return self._global_tf.listener.transform_at(frame, self._map_frame, stamp)
        except InputError as error:
            raise type(error)(
                f"it is in the frame {quoted(frame)}, not the map's '{self._map_frame}': {error}"
            ) from error

    def complaint(self, error: InputError) -> str:
        """Empty for a missing transform that may well be on its way."""
        if isinstance(error, NoTransformError):
            self._first_miss_at = min(self._first_miss_at, time.monotonic())
            if time.monotonic() < self._first_miss_at + TF_GRACE_SECONDS:
                return ""
        return str(error)

    def close(self) -> None:
        if self._subscription:
            self._subscription.close()
        self._own_tf.close()

    def _receive(self, message: Any) -> None:
        if self._on_covariance and hasattr(message.pose, "covariance"):
            self._on_covariance(message)
        self._waiting = message
        self.poll(self._map_frame)

    def _from_message(self) -> tuple[float, Pose]:
        header, pose = self._waiting.header, pose_in(self._waiting)
        return seconds(header.stamp), self.into_map(pose, frame_of(header))

    def _from_tf(self) -> tuple[float, Pose] | None:
        found = self._tf.listener.lookup(self._map_frame, self._base_frame)
        if found is None:
            raise NoTransformError(
                f"{self._tf.listener.topic} has no transform from '{self._base_frame}' to '{self._map_frame}'; "
                "localise the robot (AMCL needs an initial pose), or correct pose_source and base_frame"
            )
        pose, stamp = found
        is_new, self._tf_stamp = stamp != self._tf_stamp, stamp
        return (stamp, pose) if is_new else None
