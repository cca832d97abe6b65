"""Publishing the map as the robots would uncover it, from their true poses. This stands in for SLAM."""

from functools import partial

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Header

from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import LATCHED, grid_to_ros
from fractal_search_planner.ros.common.poses import PoseOptions, PoseSource, Transforms
from fractal_search_planner.ros.common.subscriptions import advertise
from fractal_search_planner.sim.mapper import MAP_SECONDS, SCAN_SECONDS, Mapper


class SlamStandIn:
    """It keeps time by the poses' stamps, so that it maps as often in a simulator that runs fast."""

    def __init__(self, node: Node, mission: Mission, frame_id: str) -> None:
        self._node, self._frame_id = node, frame_id
        self._mapper = Mapper(mission.floor, mission.settings.mapping_range)
        self._publisher = advertise(node, OccupancyGrid, "map", LATCHED)
        self._scanned_at: dict[str, float] = {}
        self._published = -1, 0.0  # how many free pixels, and when
        options, tf = PoseOptions("topic", "base_link"), Transforms(node, "")
        sources = [
            PoseSource(node, each.name, options, tf, partial(self._on_pose, each.name)) for each in mission.robots
        ]
        for source in sources:
            source.poll(frame_id)
        self._mapper.scan(robot.start for robot in mission.robots if robot.start)
        self._publish(0.0)

    def _on_pose(self, name: str, stamp: float, pose: Pose) -> None:
        if abs(stamp - self._scanned_at.get(name, -1.0)) >= SCAN_SECONDS - 1e-6:
            self._scanned_at[name] = stamp
            self._mapper.scan([pose])
        if abs(stamp - self._published[1]) >= MAP_SECONDS:
            self._publish(stamp)

    def _publish(self, stamp: float) -> None:
        count = int(self._mapper.seen.sum())
        if count and count != self._published[0]:
            header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._frame_id)
            self._publisher.publish(grid_to_ros(self._mapper.map(), header))
        self._published = count, stamp
