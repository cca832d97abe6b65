"""`target_spotter`: hides a target in a simulated mission, lets it walk, and says when a robot has seen it."""

import math
import sys
from functools import partial
from typing import Any

from geometry_msgs.msg import Point, PointStamped, Twist, Vector3
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_count, as_flag
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import LATCHED, POSE_TYPES, pose_in, seconds
from fractal_search_planner.ros.common.parameters import Described, declare_all
from fractal_search_planner.ros.common.running import run_node
from fractal_search_planner.ros.common.subscriptions import MatchingSubscription, subscribe
from fractal_search_planner.ros.launching.processes import BUILDING_FRAME
from fractal_search_planner.ros.planner.markers import target_marker
from fractal_search_planner.ros.simulation.floors_heard import FloorsHeard
from fractal_search_planner.ros.simulation.mission_node import MISSION_PARAMETERS, mission_and_frame
from fractal_search_planner.sim.detectors import Detectors
from fractal_search_planner.sim.eye import Eye
from fractal_search_planner.sim.gazebo.target import TARGET_COMMAND, TARGET_POSE

PARAMETERS = MISSION_PARAMETERS | {
    "seed": Described(0, "Draws the target's place, as in `fractal-search world`."),
    "false_alarms": Described(False, "Report sightings, some of them false, in place of target_found."),
}
STEP_SECONDS, FOLLOWING_SECONDS = 0.1, 0.25
FIRST_MOVE = 0.1  # Metres. The target sets off with the team, as the planner takes it to.


class TargetSpotter(Node):
    def __init__(self) -> None:
        super().__init__("target_spotter")
        values = declare_all(self, PARAMETERS)
        mission, self._frame_id = mission_and_frame(values)
        walk = mission.settings.walk
        self._detectors = Detectors(mission, as_count(values["seed"], "seed"), first_look_errs=True)
        self._target, self._floor = self._detectors.targets[0], mission.floor
        self._eyes = {robot.name: Eye(robot.name, mission.settings.for_robot(robot)) for robot in mission.robots}
        erring = self._eyes if as_flag(values["false_alarms"], "false_alarms") else ()
        self._sightings = {name: self.create_publisher(PointStamped, f"{name}/sighting", 10) for name in erring}
        self._floors_heard = FloorsHeard(self, mission)
        self._first_poses: dict[str, Pose] = {}
        self._set_off_at: float | None = None
        self._is_found = False
        self._found = self.create_publisher(PointStamped, "target_found", LATCHED)
        self._marker = self.create_publisher(Marker, "search/target", LATCHED)
        self._poses = [
            MatchingSubscription(self, f"{robot.name}/pose", POSE_TYPES, partial(self._on_pose, robot.name))
            for robot in mission.robots
        ]
        if walk:
            self._model_command = self.create_publisher(Twist, TARGET_COMMAND, 1)
            subscribe(self, Odometry, TARGET_POSE, self._lead_model, 1)
            self.create_timer(STEP_SECONDS, self._walk)
        self._show_target()
        self.get_logger().info(f"The target is hidden at {self._floor.describe(*self._target.position)}.")

    def close(self) -> None:
        for subscription in self._poses:
            subscription.close()

    def _header(self) -> Header:
        return Header(frame_id=self._frame_id, stamp=self.get_clock().now().to_msg())

    def _show_target(self) -> None:
        header = Header(frame_id=BUILDING_FRAME if self._floor.building else self._frame_id)
        self._marker.publish(target_marker(header, *self._target.position, found=self._is_found))

    def _as_point(self, place: tuple[float, float], names_floor: bool = False) -> PointStamped:
        header, (x, y) = self._header(), place
        if building := self._floor.building:
            floor, x, y, _ = building.locate(x, y)
            header.frame_id = floor if names_floor else header.frame_id
        return PointStamped(header=header, point=Point(x=x, y=y))

    def _walk(self) -> None:
        """It stops once it is found."""
        if self._set_off_at is not None and not self._is_found:
            self._detectors.walk_until(seconds(self._header().stamp) - self._set_off_at)
            self._show_target()

    def _lead_model(self, message: Odometry) -> None:
        """Gazebo's figure follows the target. It never turns, so its own frame is the map's."""
        (x, y), model = self._target.position, message.pose.pose.position
        velocity = Vector3(x=(x - model.x) / FOLLOWING_SECONDS, y=(y - model.y) / FOLLOWING_SECONDS)
        self._model_command.publish(Twist(linear=velocity))

    def _on_pose(self, robot: str, message: Any) -> None:
        if self._is_found:
            return
        try:
            pose = self._floors_heard.place(robot, pose_in(message))
        except InputError:
            return  # The planner reports bad poses.
        if pose is None:
            return
        header, first = self._header(), self._first_poses.setdefault(robot, pose)
        if self._set_off_at is None and math.dist(first[:2], pose[:2]) > FIRST_MOVE:
            self._set_off_at = seconds(header.stamp)
        scenes = self._eyes[robot].scenes_at(seconds(header.stamp), pose, self._floor)
        if publisher := self._sightings.get(robot):
            for place in (place for scene in scenes for place in self._detectors.reports(scene)):
                publisher.publish(self._as_point(place))
            return
        self._is_found = any(map(self._target.is_found_in, scenes))
        if self._is_found:
            self._found.publish(self._as_point(self._target.position, names_floor=True))
            self._show_target()
            self.get_logger().info(f"{robot} has found the target at {self._floor.describe(*self._target.position)}.")


def main() -> int:
    return run_node(TargetSpotter)


if __name__ == "__main__":
    sys.exit(main())
