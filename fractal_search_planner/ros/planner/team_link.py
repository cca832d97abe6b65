"""The topic `search/team`, which carries the planners' own bytes."""

import os
from array import array
from functools import partial
from pathlib import Path

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import UInt8MultiArray

from fractal_search_planner.core.files import locate
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.exchange import Exchange
from fractal_search_planner.execution.saving.contact_mark import ContactMark
from fractal_search_planner.ros.common.subscriptions import advertise, subscribe
from fractal_search_planner.ros.planner.orders import Orders

# Each message repeats what is still lacking. Resending old ones would only choke a poor link.
BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class TeamLink:
    """`has_state` says that the planner went on from a state file."""

    def __init__(self, node: Node, planner: Coordinator, orders: Orders, has_state: bool) -> None:
        self._exchange, self._orders = Exchange(planner, lambda: node.get_clock().now().nanoseconds / 1e9), orders
        name, by_sight, _ = planner.role
        self._mark = ContactMark(_mark_file(node, name), planner, has_state) if name and not by_sight else None
        self._publisher = advertise(node, UInt8MultiArray, "search/team", BEST_EFFORT)
        subscribe(node, UInt8MultiArray, "search/team", self._on_message, BEST_EFFORT, orders.thread)

    def send_if_due(self) -> None:
        if self._mark:
            self._mark.update()
        if data := self._exchange.outgoing():
            self._publisher.publish(UInt8MultiArray(data=array("B", data)))

    def close(self) -> None:
        if self._mark:
            self._mark.close()

    def _on_message(self, message: UInt8MultiArray) -> None:
        opened = self._exchange.open(bytes(message.data))
        self._orders.give(partial(self._exchange.take, opened), self._exchange.would_halt_on(opened))


def _mark_file(node: Node, robot: str) -> Path:
    team = f"{os.environ.get('ROS_DOMAIN_ID') or 0}{node.get_namespace().rstrip('/').replace('/', '.')}"
    return locate(os.environ.get("ROS_HOME") or "~/.ros") / "fractal_search_planner" / f"{team}.{robot}.contact"
