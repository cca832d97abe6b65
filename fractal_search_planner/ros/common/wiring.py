"""Faults in how a node is connected, which ROS itself passes over in silence. Each check is empty if all is well."""

from rclpy.node import Node

GRACE_SECONDS = 5.0  # for discovery


def clock_problem(node: Node) -> str:
    if node.get_parameter("use_sim_time").value and not node.get_clock().now().nanoseconds:
        return "use_sim_time is set, but nothing has come on /clock; start or unpause the simulator, or unset it"
    return ""


def pose_age_problem(age: float) -> str:
    """`age` is that of a pose's stamp as it arrives."""
    if age > 1e6:
        return "its poses are stamped on another clock; set use_sim_time alike for every node"
    return f"its poses are {age:.1f} s old on arrival; synchronise the clocks, or raise pose_timeout"
