"""Seconds from publishing a map that blocks a path until the planner node has new paths out."""

import os
import time
from contextlib import ExitStack

import numpy as np
import rclpy
from nav_msgs.msg import OccupancyGrid, Path
from rcl_interfaces.srv import GetParameters
from rclpy.serialization import deserialize_message
from std_msgs.msg import Header

import sites
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.planner import choose_starts
from fractal_search_planner.ros.common.conversions import LATCHED, grid_to_ros
from fractal_search_planner.ros.launching.mission_parameters import planner_parameters
from fractal_search_planner.ros.launching.processes import NodeProcess, private_domain
from tables import Table

CHANGES = 8
MAPS = ("small office", "large office", "Willow")


class Operator:
    def __init__(self, names):
        self.node = rclpy.create_node("operator")
        self.arrivals = {name: [] for name in names}
        self.answer_times = []
        self._maps = self.node.create_publisher(OccupancyGrid, "map", LATCHED)
        self._client = self.node.create_client(GetParameters, "search_planner/get_parameters")
        for name, arrivals in self.arrivals.items():
            # Raw, so that the clock does not include this process's own unpacking of the message.
            self.node.create_subscription(Path, f"{name}/search_path", self._noting(arrivals), LATCHED, raw=True)
        self._client.wait_for_service(60)

    def latest_path(self, name):
        return deserialize_message(self.arrivals[name][-1][1], Path)

    def wait_until_quiet(self):
        """A plan that was made in a hurry is followed by a better one, which must not count for the next map."""
        started = time.monotonic()
        while time.monotonic() < max([started, *(each[-1][0] for each in self.arrivals.values())]) + 1.5:
            rclpy.spin_once(self.node, timeout_sec=0.05)

    def time_new_paths(self, grid):
        """Seconds until the first path is withdrawn, and until every robot has a new one."""
        message = grid_to_ros(grid, Header(frame_id="map"))
        for arrivals in self.arrivals.values():
            arrivals.clear()
        started = time.monotonic()
        self._maps.publish(message)
        while not all(arrivals and len(arrivals[-1][1]) > 100 for arrivals in self.arrivals.values()):
            if time.monotonic() > started + 60:
                raise SystemExit("no new paths within a minute")
            asked, answer = time.monotonic(), self._client.call_async(GetParameters.Request(names=["budget"]))
            rclpy.spin_until_future_complete(self.node, answer, timeout_sec=10)
            self.answer_times.append(time.monotonic() - asked)
            rclpy.spin_once(self.node, timeout_sec=0.05)
        times = [when - started for arrivals in self.arrivals.values() for when, _ in arrivals]
        return min(times), max(times)

    @staticmethod
    def _noting(arrivals):
        return lambda data: arrivals.append((time.monotonic(), data))


def with_box(grid, x, y):
    column, row = grid.frame.to_pixels((x, y)).astype(int)
    half, values = max(round(0.15 / grid.frame.resolution), 1), grid.values.copy()
    values[row - half : row + half, column - half : column + half] = 100
    return Grid(grid.frame, values)


def measure(path):
    mission = load_mission(path)
    robots = choose_starts(mission)
    with ExitStack() as stack:
        os.environ.update(stack.enter_context(private_domain()))
        stack.callback(NodeProcess("map_publisher", {"mission": str(mission.path), "publish_map": False}).close)
        stack.callback(NodeProcess("search_planner", planner_parameters(mission.settings, robots)).close)
        rclpy.init(args=[])
        stack.callback(rclpy.try_shutdown)
        operator = Operator([robot.name for robot in robots])
        time.sleep(2)
        first, changes = operator.time_new_paths(mission.grid)[1], []
        for change in range(CHANGES):
            operator.wait_until_quiet()
            poses = operator.latest_path(robots[change % len(robots)].name).poses
            place = poses[len(poses) // 2].pose.position
            changes.append(operator.time_new_paths(with_box(mission.grid, place.x, place.y)))
    withdrawn, replaced = np.median(changes, axis=0)
    return [f"{each:.2f}" for each in (first, withdrawn, replaced, max(operator.answer_times))]


def tables(data):
    rows = [[name, *measure(path)] for name, path in sites.missions(data).items() if name in MAPS]
    yield Table("replanning", ["map", "first plan", "path withdrawn", "all new paths", "slowest service"], rows)
