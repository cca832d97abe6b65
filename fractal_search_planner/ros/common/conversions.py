"""Between ROS messages and the library's types. What comes from ROS is checked."""

import logging
import math
from functools import cache
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Quaternion
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header
from transforms3d.euler import quat2euler

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_number
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.mission.settings import Pose

log = logging.getLogger(__name__)

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
POSE_TYPES = (PoseStamped, PoseWithCovarianceStamped, Odometry)
NANOSECONDS = 1_000_000_000


def nanoseconds(stamp: Time) -> int:
    return stamp.sec * NANOSECONDS + stamp.nanosec


def seconds(stamp: Time) -> float:
    return nanoseconds(stamp) / NANOSECONDS


def stamp_of(total_nanoseconds: int) -> Time:
    whole, rest = divmod(total_nanoseconds, NANOSECONDS)
    return Time(sec=whole, nanosec=rest)


def frame_of(header: Header) -> str:
    """ROS 1 bridges put a slash before a frame's name."""
    return header.frame_id.lstrip("/")


def pose_from_ros(pose: PoseMessage) -> Pose:
    x, y = as_number(pose.position.x, "x", -1e9, 1e9), as_number(pose.position.y, "y", -1e9, 1e9)
    return Pose(x, y, _yaw_of(pose.orientation))


def pose_in(message: Any) -> Pose:
    """The pose in a message of any of the POSE_TYPES."""
    return pose_from_ros(message.pose if isinstance(message, PoseStamped) else message.pose.pose)


def pose_to_ros(pose: Pose) -> PoseMessage:
    message = PoseMessage()
    fill_pose(message, *pose)
    return message


def fill_pose(message: PoseMessage, x: float, y: float, yaw: float) -> None:
    message.position.x, message.position.y = float(x), float(y)
    message.orientation.z, message.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def grid_from_ros(message: OccupancyGrid) -> Grid:
    info = message.info
    x, y = info.origin.position.x, info.origin.position.y
    resolution = float(str(np.float32(info.resolution)))  # 0.05, and not the float32 nearest to it
    frame = Frame(info.width, info.height, resolution, (x, y, _yaw_of(info.origin.orientation)))
    return Grid.from_flat(frame, np.frombuffer(message.data, np.int8))


def grid_to_ros(grid: Grid, header: Header) -> OccupancyGrid:
    message = OccupancyGrid(header=header)
    for row in grid.values:  # One copy of a huge grid would hold the GIL, and with it a stop.
        message.data.frombytes(row.astype(np.int8).tobytes())
    info, frame = message.info, grid.frame
    info.width, info.height, info.resolution = frame.width, frame.height, float(frame.resolution)
    info.origin = pose_to_ros(Pose(*frame.origin))
    return message


def _yaw_of(turn: Quaternion) -> float:
    parts = [turn.w, turn.x, turn.y, turn.z]
    length = math.hypot(*parts)
    if not math.isfinite(length):
        raise InputError(f"the orientation quaternion is not finite: w, x, y, z = {parts}")
    if length < 1e-6:
        _warn_of_zero_quaternion()
        return 0.0
    if turn.x == turn.y == 0:  # The usual case, and many times cheaper.
        return math.remainder(2 * math.atan2(turn.z, turn.w), math.tau)
    return float(quat2euler(np.divide(parts, length))[2])


@cache
def _warn_of_zero_quaternion() -> None:
    log.warning("a message has an all-zero orientation quaternion; such quaternions are taken as yaw 0")
