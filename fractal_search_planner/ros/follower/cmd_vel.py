"""The topic `cmd_vel`, in the type that the robot's base takes."""

from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node
from std_msgs.msg import Header

from fractal_search_planner.execution.following.estimate import Command
from fractal_search_planner.ros.common.running import wall_timer
from fractal_search_planner.ros.common.subscriptions import DISCOVERY_SECONDS


class CmdVel:
    """With `stamped` None, the subscribers decide. `problem` says why no command can arrive."""

    def __init__(self, node: Node, stamped: bool | None, base_frame: str) -> None:
        self.problem = ""
        self._node, self._base_frame, self._is_fixed = node, base_frame, stamped is not None
        self._topic = node.resolve_topic_name("cmd_vel")
        self._advertise(TwistStamped if stamped else Twist)
        wall_timer(node, DISCOVERY_SECONDS, self._match_subscribers)

    def publish(self, command: Command) -> None:
        twist = Twist()
        twist.linear.x, twist.angular.z = map(float, command)
        if self._type is TwistStamped:
            header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._base_frame)
            self._publisher.publish(TwistStamped(header=header, twist=twist))
        else:
            self._publisher.publish(twist)

    def _advertise(self, kind: Any) -> None:
        self._type, self._publisher = kind, self._node.create_publisher(kind, "cmd_vel", 1)

    def _match_subscribers(self) -> None:
        subscribers = self._node.get_subscriptions_info_by_topic(self._topic)
        taken = {each.topic_type.rpartition("/")[2] for each in subscribers}
        # A recorder takes whatever we began with, so where both types are taken, the base takes the other.
        wanted = TwistStamped if "TwistStamped" in taken else Twist if "Twist" in taken else self._type
        if wanted is not self._type and not self._is_fixed:
            self._node.destroy_publisher(self._publisher)
            self._advertise(wanted)
        ours = self._type.__name__
        if ours in taken:
            self.problem = ""
        elif taken:
            cure = "set stamped_cmd_vel to auto" if wanted is not self._type else "remap cmd_vel"
            self.problem = f"{self._topic} is read as {min(taken)}, not {ours}; {cure}"
        else:
            self.problem = f"nothing listens on {self._topic}; start the robot's base, or remap cmd_vel"
