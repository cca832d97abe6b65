"""The topic `search/team`, which carries the planners' own bytes."""

import os
from array import array
from functools import partial
from pathlib import Path

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import UInt8MultiArray

from fractal_search_planner.core.files import locate
from fractal_search_planner.execution.peers.contact_mark import ContactMark
from fractal_search_planner.execution.peers.robot_planner import RobotPlanner
from fractal_search_planner.ros.common.subscriptions import advertise, subscribe
from fractal_search_planner.ros.planner.orders import Orders

# Each message repeats what is still lacking. Resending old ones would only choke a poor link.
BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class TeamLink:
    """`has_state` says that the planner went on from a state file."""

    def __init__(self, node: Node, planner: RobotPlanner, orders: Orders, has_state: bool) -> None:
        self._planner, self._orders = planner, orders
        gives_ground = planner.name and not planner.by_sight
        self._mark = ContactMark(_mark_file(node, planner.name), planner, has_state) if gives_ground else None
        self._publisher = advertise(node, UInt8MultiArray, "search/team", BEST_EFFORT)
        subscribe(node, UInt8MultiArray, "search/team", self._on_message, BEST_EFFORT, orders.thread)

    def send_if_due(self) -> None:
        if self._mark:
            self._mark.update()
        if data := self._planner.outgoing():
            self._publisher.publish(UInt8MultiArray(data=array("B", data)))

    def close(self) -> None:
        if self._mark:
            self._mark.close()

    def _on_message(self, message: UInt8MultiArray) -> None:
        data = bytes(message.data)
        self._orders.give(partial(self._planner.receive, data), self._planner.would_halt_on(data))


def _mark_file(node: Node, robot: str) -> Path:
    team = f"{os.environ.get('ROS_DOMAIN_ID') or 0}{node.get_namespace().rstrip('/').replace('/', '.')}"
    return locate(os.environ.get("ROS_HOME") or "~/.ros") / "fractal_search_planner" / f"{team}.{robot}.contact"
