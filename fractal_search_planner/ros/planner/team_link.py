"""The topic `search/team`, which carries the planners' own bytes."""

from array import array

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import UInt8MultiArray

from fractal_search_planner.execution.peers.robot_planner import RobotPlanner
from fractal_search_planner.ros.common.subscriptions import advertise, subscribe

# Each message repeats what is still lacking. Resending old ones would only choke a poor link.
BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class TeamLink:
    def __init__(self, node: Node, planner: RobotPlanner) -> None:
        self._planner = planner
        self._publisher = advertise(node, UInt8MultiArray, "search/team", BEST_EFFORT)
        subscribe(node, UInt8MultiArray, "search/team", self._on_message, BEST_EFFORT)

    def send_if_due(self) -> None:
        if data := self._planner.outgoing():
            self._publisher.publish(UInt8MultiArray(data=array("B", data)))

    def _on_message(self, message: UInt8MultiArray) -> None:
        self._planner.receive(bytes(message.data))
