"""Holding Nav2's controller to the mission's speed, through its `speed_limit` topic."""

import math
from typing import Any

from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.node import Node

from fractal_search_planner.execution.following.speed_cap import SpeedCap
from fractal_search_planner.ros.common.running import wall_timer
from fractal_search_planner.ros.common.subscriptions import advertise, subscribe

# What pure pursuit, DWB, MPPI and the graceful controller call their top speed.
TOP_SPEED_NAMES = ("desired_linear_vel", "max_linear_vel", "max_vel_x", "vx_max", "v_linear_max")
ASKING_SECONDS = 1.0
OUR_MARK = "path_follower"  # in the header's frame_id, which Nav2 does not read


class Nav2Speed:
    """Keeps `cap` up to date. `namespace` is the controller server's, and `controller` the plugin in use, if known."""

    def __init__(self, node: Node, cap: SpeedCap, namespace: str, controller: str) -> None:
        from nav2_msgs.msg import SpeedLimit

        self._node, self._cap, self._controller, self._message_type = node, cap, controller, SpeedLimit
        self._publisher = advertise(node, SpeedLimit, f"{namespace}/speed_limit", 10)
        subscribe(node, SpeedLimit, f"{namespace}/speed_limit", self._on_limit, 10)
        self._is_limiting = False
        self._lister = node.create_client(ListParameters, f"{namespace}/controller_server/list_parameters")
        self._getter = node.create_client(GetParameters, f"{namespace}/controller_server/get_parameters")
        self._question: Any = None
        self._timer = wall_timer(node, ASKING_SECONDS, self._ask_for_names)

    def limit(self) -> None:
        self._is_limiting = True
        self._publish(self._cap.value, percentage=False)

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

    def _ask_for_names(self) -> None:
        """Again and again, since the plugins declare their parameters only when the server is configured."""
        if self._lister.service_is_ready():
            if self._question is not None and not self._question.done():
                self._lister.remove_pending_request(self._question)
            self._question = self._lister.call_async(ListParameters.Request())
            self._question.add_done_callback(self._on_names)

    def _on_names(self, answer: Any) -> None:
        names = [
            name
            for name in (answer.result().result.names if answer.result() else ())
            if name.rpartition(".")[2] in TOP_SPEED_NAMES and self._controller in ("", name.partition(".")[0])
        ]
        if names:
            self._getter.call_async(GetParameters.Request(names=names)).add_done_callback(self._on_values)

    def _on_values(self, answer: Any) -> None:
        speeds = [each.double_value for each in answer.result().values if each.type == ParameterType.PARAMETER_DOUBLE]
        if self._timer.is_canceled() or not any(speed > 0 for speed in speeds):
            return
        self._timer.cancel()
        cap = self._cap
        cap.top_speed = min(speed for speed in speeds if speed > 0)
        if cap.top_speed < cap.speed:
            self._node.get_logger().warning(
                f"Nav2's controller drives at most {cap.top_speed:g} m/s, not {cap.speed:g}, so the robot will run "
                "late; lower speed in the mission"
            )
        if self._is_limiting:
            self.limit()
