"""The sightings in a planner's diagnostics."""

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from fractal_search_planner.execution.record.sightings import State

Heard = dict[str, tuple[State, float, float, float]]  # by name: the state, x, y and the chance


def planner_beside(node: Node) -> str:
    return f"{node.get_namespace().rstrip('/')}/search_planner"


def sightings_in(message: DiagnosticArray, planner: str) -> Heard:
    heard = {}
    for status in message.status:
        if status.hardware_id == planner and (name := status.name.partition(": ")[2]).startswith("sighting "):
            values = {each.key: each.value for each in status.values}
            heard[name] = State(values["state"]), float(values["x"]), float(values["y"]), float(values["chance"])
    return heard
