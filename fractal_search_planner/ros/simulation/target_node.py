"""`target_spotter`: hides a target in a simulated mission, and says when a robot has seen it."""

import sys
from functools import partial
from typing import Any

from geometry_msgs.msg import Point, PointStamped
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_count
from fractal_search_planner.ros.common.conversions import LATCHED, POSE_TYPES, pose_in, seconds
from fractal_search_planner.ros.common.parameters import Described, declare_all
from fractal_search_planner.ros.common.running import run_node
from fractal_search_planner.ros.common.subscriptions import MatchingSubscription
from fractal_search_planner.ros.planner.markers import target_marker
from fractal_search_planner.ros.simulation.mission_node import MISSION_PARAMETERS, mission_and_frame
from fractal_search_planner.sim.target import Target

PARAMETERS = MISSION_PARAMETERS | {"seed": Described(0, "Draws the target's place, as in `fractal-search world`.")}


class TargetSpotter(Node):
    def __init__(self) -> None:
        super().__init__("target_spotter")
        values = declare_all(self, PARAMETERS)
        mission, self._frame_id = mission_and_frame(values)
        self._target = Target(mission.floor, mission.weights, as_count(values["seed"], "seed"))
        self._sensors = {robot.name: mission.settings.for_robot(robot).sensor for robot in mission.robots}
        self._is_found = False
        self._found = self.create_publisher(PointStamped, "target_found", LATCHED)
        self._marker = self.create_publisher(Marker, "search/target", LATCHED)
        self._poses = [
            MatchingSubscription(self, f"{robot.name}/pose", POSE_TYPES, partial(self._on_pose, robot.name))
            for robot in mission.robots
        ]
        self._marker.publish(target_marker(Header(frame_id=self._frame_id), *self._target.position, found=False))
        self.get_logger().info("The target is hidden at ({:.2f}, {:.2f}).".format(*self._target.position))

    def close(self) -> None:
        for subscription in self._poses:
            subscription.close()

    def _on_pose(self, robot: str, message: Any) -> None:
        if self._is_found:
            return
        try:
            pose = pose_in(message)
        except InputError:
            return  # The planner reports bad poses.
        header = Header(frame_id=self._frame_id, stamp=self.get_clock().now().to_msg())
        self._is_found = self._target.is_found_by(robot, self._sensors[robot], seconds(header.stamp), pose)
        if self._is_found:
            x, y = self._target.position
            self._found.publish(PointStamped(header=header, point=Point(x=x, y=y)))
            self._marker.publish(target_marker(header, x, y, found=True))
            self.get_logger().info(f"{robot} has found the target at ({x:.2f}, {y:.2f}).")


def main() -> int:
    return run_node(TargetSpotter)


if __name__ == "__main__":
    sys.exit(main())
