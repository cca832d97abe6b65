"""The topics of a planner's desk. Each carries JSON in a std_msgs/String."""

from typing import NamedTuple

from rclpy.qos import DurabilityPolicy, QoSProfile

from fractal_search_planner.execution.desk import STATE
from fractal_search_planner.ros.common.conversions import LATCHED

ANSWERS = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)  # A new client may be matched late.


class DeskTopics(NamedTuple):
    """A robot's own planner has its desk in that robot's `namespace`."""

    namespace: str = ""

    def named(self, name: str) -> str:
        return f"{self.namespace.rstrip('/')}/search/{name}" if self.namespace else f"search/{name}"

    def view(self, part: str) -> tuple[str, QoSProfile | int]:
        """An old state must not pass for a sign of life."""
        return self.named(f"view/{part}"), 1 if part == STATE else LATCHED
