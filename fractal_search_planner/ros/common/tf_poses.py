"""Poses from one TF tree. Robots that each have their own, as under Nav2, need one of these each."""

from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from transforms3d.euler import euler2mat, mat2euler
from transforms3d.quaternions import quat2mat

from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import seconds

QUEUE = 100
OUT_OF_ORDER_SECONDS = 0.5  # A stamp that goes back further shows that a clock was set back.


class NoTransformError(InputError):
    """Also what a listener says until its first messages have arrived."""


class TfPoses:
    """Listens to `<namespace>/tf` and `tf_static`. The namespace "" is the global one, and "." the node's own."""

    def __init__(self, node: Node, namespace: str = "") -> None:
        try:
            from tf2_msgs.msg import TFMessage
            from tf2_ros import Buffer, TransformException
        except ImportError as error:
            raise InputError(
                "TF needs tf2_ros: install ros-$ROS_DISTRO-tf2-ros-py, or publish poses in the map's frame"
            ) from error
        self._node, self._buffer, self._no_transform = node, Buffer(), TransformException
        self._topic = "tf" if namespace == "." else f"{namespace}/tf"
        self._stamps: dict[str, float] = {}  # the latest of each frame
        # tf2's own listener is tied to the global /tf.
        latched = QoSProfile(depth=QUEUE, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._subscriptions = [
            node.create_subscription(TFMessage, self._topic, self._store, QUEUE),
            node.create_subscription(TFMessage, f"{self._topic}_static", self._store_static, latched),
        ]

    @property
    def topic(self) -> str:
        return self._node.resolve_topic_name(self._topic)

    def lookup(self, map_frame: str, base_frame: str) -> tuple[Pose, float] | None:
        """The latest pose of `base_frame` and its stamp in seconds, or None while the frames are not joined."""
        found = self._latest(map_frame, base_frame)
        return None if found is None else (_moved(Pose(0.0, 0.0), found.transform), seconds(found.header.stamp))

    def transform(self, pose: Pose, frame: str, map_frame: str) -> Pose:
        found = self._latest(map_frame, frame)
        if found is None:
            topic = self.topic
            raise NoTransformError(
                f"{topic} has no transform from {quoted(frame)} to the map's frame {quoted(map_frame)}"
            )
        return _moved(pose, found.transform)

    def transform_at(self, frame: str, map_frame: str, stamp: Any) -> tuple[Floats, Floats]:
        """A rotation and then a shift. A stamp of 0 means the latest."""
        try:
            return _parts_of(self._buffer.lookup_transform(map_frame, frame, Time.from_msg(stamp)).transform)
        except self._no_transform as error:
            raise NoTransformError(f"{self.topic} has no transform for its stamp ({error})") from error

    def close(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    def _latest(self, target: str, source: str) -> Any:
        try:
            return self._buffer.lookup_transform(target.lstrip("/"), source.lstrip("/"), Time())
        except self._no_transform:
            return None

    def _store(self, message: Any) -> None:
        for transform in message.transforms:
            frame, stamp = transform.child_frame_id, seconds(transform.header.stamp)
            if stamp < self._stamps.get(frame, stamp) - OUT_OF_ORDER_SECONDS:
                self._buffer.clear()  # tf2 would keep to the latest stamp. The static transforms stay.
                self._stamps.clear()
            self._stamps[frame] = stamp
            self._buffer.set_transform(transform, "unknown")

    def _store_static(self, message: Any) -> None:
        for transform in message.transforms:
            self._buffer.set_transform_static(transform, "unknown")


def _parts_of(transform: Any) -> tuple[Floats, Floats]:
    turn, shift = transform.rotation, transform.translation
    return quat2mat((turn.w, turn.x, turn.y, turn.z)), np.array([shift.x, shift.y, shift.z])


def _moved(pose: Pose, transform: Any) -> Pose:
    rotation, shift = _parts_of(transform)
    x, y, _ = rotation @ np.array([pose.x, pose.y, 0.0]) + shift
    _, _, yaw = mat2euler(rotation @ euler2mat(0.0, 0.0, pose.yaw))
    return Pose(float(x), float(y), float(yaw))
