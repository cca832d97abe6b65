"""Whether the real nodes keep up with a map that grows, shifts and jumps every second. Needs ROS 2.

    python benchmarks/slam_in_real_time.py DATA/unmapped/willow.yaml [--seconds 90]

The baseline is the same search in the built-in simulator, with perfect maps and plans that take no time.
"""

import argparse
import logging
import os
import time
from collections import Counter
from contextlib import ExitStack
from functools import partial

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Header

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.planning.exploration import SECONDS_BETWEEN_PLANS
from fractal_search_planner.mission.coverage import detection_along
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.ros.common.conversions import LATCHED, grid_to_ros, pose_in, seconds
from fractal_search_planner.ros.common.path_messages import progress_from_ros
from fractal_search_planner.ros.launching.mission_parameters import follower_parameters, planner_parameters
from fractal_search_planner.ros.launching.processes import NodeProcess, private_domain
from fractal_search_planner.sim.mapper import MAP_SECONDS, SCAN_SECONDS, Mapper
from fractal_search_planner.sim.simulation import Simulation
from fractal_search_planner.sim.tracks import Track, least_gap, positions_at
from slam_faults import JUMP_SECONDS, as_slam_sends_it

AT_WORK = ("driving", "turning", "searching")


class Slam:
    """Maps from the true poses, and notes what the robots do from the first move on."""

    def __init__(self, mission):
        self.node, self.mapper = rclpy.create_node("slam"), Mapper(mission.floor, mission.settings.mapping_range)
        self.tracks = {each.name: Track(each.name, each.start, mission.settings.sensor) for each in mission.robots}
        self.now, self.began, self.plans, self.states = 0.0, None, 0, Counter()
        self._poses, self._reports = {each.name: each.start for each in mission.robots}, {}
        self._maps = self.node.create_publisher(OccupancyGrid, "map", LATCHED)
        for name in self.tracks:
            self.node.create_subscription(PoseStamped, f"{name}/pose", partial(self._on_pose, name), 50)
            self.node.create_subscription(DiagnosticStatus, f"{name}/search_status", partial(self._on_status, name), 50)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        self.node.create_timer(SCAN_SECONDS, self._scan)
        self.node.create_timer(MAP_SECONDS, self._publish)

    @property
    def elapsed(self):
        return 0.0 if self.began is None else self.now - self.began

    def _on_pose(self, name, message):
        self.now, self._poses[name] = max(self.now, seconds(message.header.stamp)), pose_in(message)
        self.tracks[name].record(seconds(message.header.stamp), self._poses[name])

    def _on_status(self, name, status):
        (progress, path), before = progress_from_ros(status), self._reports.get(name)
        if progress.searched >= 0 and before and (before[0].searched, before[1]) != (progress.searched, path):
            self.tracks[name].mark_search()
        if self.began is None and progress.state in AT_WORK:
            self.began = self.now
        self._reports[name] = progress, path

    def _on_diagnostics(self, message):
        self.plans = int({each.key: each.value for each in message.status[0].values}["plans"])

    def _scan(self):
        self.mapper.scan(self._poses.values())
        self.states.update(progress.state for progress, _ in self._reports.values() if self.began is not None)

    def _publish(self):
        self._maps.publish(grid_to_ros(as_slam_sends_it(self.mapper.map(), self.elapsed), Header(frame_id="map")))


def with_real_nodes(mission, duration):
    file, simulated = {"mission": str(mission.path)}, {"use_sim_time": True}
    with ExitStack() as stack:
        os.environ.update(stack.enter_context(private_domain()))
        for node in (
            NodeProcess("map_publisher", file | {"publish_map": False}),
            NodeProcess("builtin_simulator", file),
            NodeProcess("search_planner", planner_parameters(mission.settings, mission.robots) | simulated),
            *(
                NodeProcess("path_follower", follower_parameters(mission.settings, each, True) | simulated, each.name)
                for each in mission.robots
            ),
        ):
            stack.callback(node.close)
        rclpy.init(args=[])
        stack.callback(rclpy.try_shutdown)
        slam, executor, started = Slam(mission), rclpy.get_global_executor(), time.monotonic()
        executor.add_node(slam.node)
        while slam.elapsed < duration:
            if time.monotonic() > started + 2 * duration + 60:
                raise SystemExit("the search did not keep to real time")
            executor.spin_once(timeout_sec=0.1)
    standing = 1 - sum(slam.states[state] for state in AT_WORK) / slam.states.total()
    return [track.path() for track in slam.tracks.values()], slam.plans, standing, slam.began


def in_the_simulator(mission, duration):
    simulation, states = Simulation(mission, Effort(iterations=200_000)), Counter()
    while simulation.now < duration:
        simulation.step()
        states.update(member.contact.report.state in AT_WORK for member in simulation.coordinator.team)
    plans = simulation.coordinator.replanner.plans_adopted
    return simulation.driven().paths, plans, states[False] / states.total(), 0.0


def wall_gaps(mission, paths, began):
    """While the map lies where it should, and while it has jumped or the paths that were planned on it last."""
    times = np.arange(0, max(path.duration for path in paths), 0.05)
    gaps = np.array([[mission.floor.clearance(each, 1) for each in positions_at(path, times)] for path in paths])
    has_jumped = (times > began + JUMP_SECONDS[0]) & (times < began + JUMP_SECONDS[1] + SECONDS_BETWEEN_PLANS)
    return [gaps[:, when].min() - mission.settings.robot_radius for when in (~has_jumped, has_jumped)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("mission")
    parser.add_argument("--seconds", type=float, default=90)
    arguments = parser.parse_args()
    logging.disable()
    mission = load_mission(arguments.mission, explore=True)
    print(
        "| run | chance | plans | time spent waiting | least gap | least wall gap | in the jump |\n" + "|---" * 7 + "|"
    )
    for name, run in (("real nodes, untidy maps", with_real_nodes), ("baseline", in_the_simulator)):
        paths, plans, standing, began = run(mission, arguments.seconds)
        chance = detection_along(mission.floor, mission.weights, paths, mission.robots, mission.settings).chance
        least = least_gap(paths, mission.robots), *wall_gaps(mission, paths, began)
        gaps = " | ".join(f"{gap:.2f} m" for gap in least)
        print(f"| {name} | {chance:.3f} | {plans} | {standing:.1%} | {gaps} |", flush=True)


if __name__ == "__main__":
    main()
