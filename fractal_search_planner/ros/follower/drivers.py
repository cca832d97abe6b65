"""How a follower moves its robot: the interface, and the driver that commands velocities itself."""

import math
import time
from dataclasses import replace
from typing import Protocol

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node
from std_msgs.msg import Header

from fractal_search_planner.execution.following.controller import Drive, PathController
from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.following.route import Route
from fractal_search_planner.execution.following.settings import FollowerSettings
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.wiring import GRACE_SECONDS, cmd_vel_problem

# With no route, zero is sent for this long. Then `cmd_vel` is left to others, such as a joystick.
ZERO_SECONDS = 1.0


class Driver(Protocol):
    def follow(self, route: Route | None) -> None:
        """Take a new route, which usually starts where the robot is on the old one. None means stop."""

    def tune(self, settings: FollowerSettings) -> None:
        """Take over what the planner now counts on."""

    def observe(self, stamp: float, pose: Pose) -> None:
        """A pose in the route's frame, stamped on the node's clock."""

    def step(self, now: float, limit: int) -> Progress:
        """Work toward the point `limit` and never beyond it, without blocking. Called at the control rate."""

    def halt(self) -> None:
        """Stand still but keep the route. Called in place of `step` while there is no route or no planner."""

    def close(self) -> None:
        """Leave the robot standing. The node no longer spins."""


class VelocityDriver:
    def __init__(self, node: Node, drive: Drive, search_time: float, stamped: bool, base_frame: str) -> None:
        self._node, self._stamped, self._base_frame = node, stamped, base_frame
        self._controller = PathController(drive, search_time)
        self._publisher = node.create_publisher(TwistStamped if stamped else Twist, "cmd_vel", 1)
        self._problem, self._next_check = "", time.monotonic() + GRACE_SECONDS
        self._zeros = self._zeros_left = max(math.ceil(ZERO_SECONDS / drive.period), 3)

    def follow(self, route: Route | None) -> None:
        self._controller.follow(route)
        self._zeros_left = self._zeros

    def tune(self, settings: FollowerSettings) -> None:
        self._controller.tune(settings)

    def observe(self, stamp: float, pose: Pose) -> None:
        self._controller.observe(stamp, pose)

    def step(self, now: float, limit: int) -> Progress:
        progress = self._controller.step(now, limit)
        self._zeros_left = self._zeros
        self._publish()
        if time.monotonic() >= self._next_check:
            self._next_check = time.monotonic() + 1.0
            self._problem = cmd_vel_problem(self._node, self._stamped)
        return replace(progress, problem=self._problem) if progress.state == "driving" else progress

    def halt(self) -> None:
        self._controller.halt(self._node.get_clock().now().nanoseconds / 1e9)
        if self._zeros_left:
            self._zeros_left -= 1
            self._publish()

    def close(self) -> None:
        self._zeros_left = self._zeros
        for _ in range(3):  # Some drives never time a command out, so this one must arrive.
            self.halt()
            time.sleep(0.05)

    def _publish(self) -> None:
        twist = Twist()
        twist.linear.x, twist.angular.z = map(float, self._controller.command)
        if self._stamped:
            header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._base_frame)
            self._publisher.publish(TwistStamped(header=header, twist=twist))
        else:
            self._publisher.publish(twist)
