"""The lifts on ROS: Open-RMF's topics, and a person's answers."""

from collections.abc import Callable, Iterable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.lifts.by_rmf import LiftRequest, LiftState
from fractal_search_planner.ros.common.problems import Problems
from fractal_search_planner.ros.common.subscriptions import MatchingSubscription, advertise

try:
    from rmf_lift_msgs import msg as rmf
except ImportError:
    rmf = None

LIFT_DONE = "search/lift_done"
REQUESTS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class LiftLink:
    def __init__(self, node: Node, coordinator: Coordinator, problems: Problems, on_input: Callable[[], None]) -> None:
        self._node, self._coordinator, self._problems, self._on_input = node, coordinator, problems, on_input
        self._answers = MatchingSubscription(node, LIFT_DONE, [String], self._on_answer, 10, latched=False)
        self._requests: Any = None

    def poll(self) -> None:
        lifts = self._coordinator.lifts
        is_wanted = lifts.driver is lifts.by_rmf
        self._problems.set("lift_driver", "rmf needs the package rmf_lift_msgs" * (is_wanted and rmf is None))
        if is_wanted and rmf and self._requests is None:
            self._requests = advertise(self._node, rmf.LiftRequest, "adapter_lift_requests", REQUESTS)
            self._states = MatchingSubscription(self._node, "lift_states", [rmf.LiftState], self._on_state, 100, False)
        self._send(lifts.by_rmf.requests(self._coordinator.clock()))

    def end_sessions(self) -> None:
        self._send(self._coordinator.lifts.by_rmf.farewells())

    def _send(self, requests: Iterable[LiftRequest]) -> None:
        for request in requests if self._requests else ():
            message = rmf.LiftRequest(
                lift_name=request.name, session_id=request.session, destination_floor=request.floor
            )
            message.request_type = message.REQUEST_END_SESSION if request.ends else message.REQUEST_AGV_MODE
            message.request_time, message.door_state = self._node.get_clock().now().to_msg(), message.DOOR_OPEN
            self._requests.publish(message)

    def _on_state(self, message: Any) -> None:
        building, is_open = self._coordinator.world.building, message.door_state == message.DOOR_OPEN
        if building and any(lift.name == message.lift_name for lift in building.lifts):
            told = message.session_id, message.current_mode, message.destination_floor
            state = LiftState(message.lift_name, message.current_floor, is_open, *told)
            self._coordinator.lifts.by_rmf.observe(state, self._coordinator.clock())

    def _on_answer(self, message: String) -> None:
        with self._problems.watching(LIFT_DONE):
            self._coordinator.lifts.by_hand.answer(self._coordinator.clock(), message.data.strip())
        self._on_input()
