"""Holding Nav2's controller to the mission's speed, through its `speed_limit` topic."""

import math
import time
from typing import Any

from rclpy.node import Node

from fractal_search_planner.execution.following.speed_cap import SpeedCap
from fractal_search_planner.ros.common.subscriptions import advertise, subscribe

REPEAT_SECONDS = 0.1
OUR_MARK = "path_follower"  # in the header's frame_id, which Nav2 does not read


class Nav2Speed:
    """Keeps `cap` up to date. `namespace` is the controller server's."""

    def __init__(self, node: Node, cap: SpeedCap, namespace: str) -> None:
        from nav2_msgs.msg import SpeedLimit

        self._cap, self._message_type = cap, SpeedLimit
        self._publisher = advertise(node, SpeedLimit, f"{namespace}/speed_limit", 10)
        subscribe(node, SpeedLimit, f"{namespace}/speed_limit", self._on_limit, 10)
        self._is_limiting, self._repeat_at = False, 0.0

    def limit(self) -> None:
        self._is_limiting, self._repeat_at = True, time.monotonic() + REPEAT_SECONDS
        self._publish(self._cap.value, percentage=False)

    def repeat(self) -> None:
        """Call while a goal runs. MPPI forgets its limit whenever it resets, and does not say so."""
        if self._is_limiting and time.monotonic() >= self._repeat_at:
            self.limit()

    def set_top_speed(self, speed: float) -> None:
        self._cap.top_speed = speed
        if self._is_limiting:
            self.limit()

    def lift(self) -> None:
        """Leave Nav2 with the limit that it would have without us."""
        if self._is_limiting:
            self._is_limiting = False
            self._publish(self._cap.others_limit, self._cap.others_use_percent)

    def _publish(self, speed: float, percentage: bool) -> None:
        message = self._message_type(speed_limit=float(speed), percentage=percentage)
        message.header.frame_id = OUR_MARK
        self._publisher.publish(message)

    def _on_limit(self, message: Any) -> None:
        if message.header.frame_id != OUR_MARK and math.isfinite(message.speed_limit):
            self._cap.others_limit, self._cap.others_use_percent = message.speed_limit, message.percentage
            if self._is_limiting:
                self.limit()
