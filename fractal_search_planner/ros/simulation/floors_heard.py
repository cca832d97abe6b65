"""Which floor each simulated robot is on, for the nodes that watch a simulation."""

from functools import partial

from rclpy.node import Node
from std_msgs.msg import String

from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import LATCHED
from fractal_search_planner.ros.common.subscriptions import subscribe


class FloorsHeard:
    def __init__(self, node: Node, mission: Mission) -> None:
        self._building = mission.floor.building
        self._floors: dict[str, str] = {}
        for robot in mission.robots if self._building else ():
            subscribe(node, String, f"{robot.name}/floor", partial(self._on_floor, robot.name), LATCHED)

    def place(self, robot: str, pose: Pose) -> Pose | None:
        """In the mission's coordinates. None until its floor is known."""
        if self._building is None:
            return pose
        floor = self._floors.get(robot)
        return Pose(*self._building.storey(floor).place(*pose)) if floor in self._building.names and floor else None

    def _on_floor(self, robot: str, message: String) -> None:
        self._floors[robot] = message.data
