"""One headless search in Gazebo, scored from the simulator's own poses. For the tests and the benchmark."""

import os
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

import true_motion
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.planner import choose_starts
from fractal_search_planner.ros.common.conversions import seconds
from fractal_search_planner.ros.common.subscriptions import subscribe
from fractal_search_planner.ros.launching.launch_processes import REPORTER, LaunchPlan
from fractal_search_planner.ros.launching.processes import ChildProcess
from fractal_search_planner.ros.launching.runner import Runner, private_network
from fractal_search_planner.sim.gazebo.installation import Gazebo

OPTIONS = {"simulator": "gazebo", "headless": "true", "rviz": "", "target": "false", "seed": "0", "params_file": ""}
POSES_TO_TIME = 200


@dataclass(frozen=True)
class Figures:
    planned: float  # the first plan's chance
    seen: float  # the chance of the looks that were really taken
    wall_gap: float
    robot_gap: float
    pose_rate: float  # on ROS, in simulated time
    real_time_factor: float


class _Listener(Node):
    def __init__(self, context: rclpy.Context, robot: str) -> None:
        super().__init__("measured_search", context=context)
        self.first_plan: dict[str, str] = {}
        self.planned_at = (0.0, 0.0)  # in simulated and in real time
        self.pose_stamps: list[float] = []
        subscribe(self, DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)
        self._poses = subscribe(self, Odometry, f"{robot}/pose", self._on_pose, POSES_TO_TIME)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        figures = {each.key: each.value for each in message.status[0].values}
        if not self.first_plan and "mean_time" in figures:  # An operator has no plan of its own.
            self.first_plan, self.planned_at = figures, (seconds(message.header.stamp), time.monotonic())

    def _on_pose(self, message: Odometry) -> None:
        self.pose_stamps.append(seconds(message.header.stamp))
        if len(self.pose_stamps) == POSES_TO_TIME:
            self.destroy_subscription(self._poses)


def measure_search(gazebo: Gazebo, mission: Mission, distributed: bool = False) -> Figures:
    robots = choose_starts(mission)
    with ExitStack() as stack:
        stack.enter_context(private_network())
        context = rclpy.Context()
        context.init(args=[], domain_id=int(os.environ["ROS_DOMAIN_ID"]))
        stack.callback(context.try_shutdown)
        listener, executor = _Listener(context, robots[0].name), SingleThreadedExecutor(context=context)
        stack.callback(listener.destroy_node)
        executor.add_node(listener)
        recorder = ChildProcess("recorder", [*gazebo.tool.words, *true_motion.ECHO_POSES], gazebo.tool.environment)
        stack.callback(recorder.close)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fractal-search-")))
        launch_plan = LaunchPlan(
            OPTIONS | {"mission": str(mission.path), "distributed": str(distributed).lower()}, folder
        )
        launch_plan.add_simulation(gazebo, until_done=True)
        runner = Runner(launch_plan, stack)
        while (ended := runner.poll()) is None:
            executor.spin_once(timeout_sec=0.2)
        ended_at = time.monotonic()
    if ended.name != REPORTER or ended.process.returncode:
        raise RuntimeError(f"{ended.name} ended early:\n{ended.output()}")
    if listener.first_plan["plans"] != "1":
        raise RuntimeError("the first plan was replaced before it was heard")
    tracks = true_motion.read_tracks(recorder.new_lines(), robots)
    simulated, real = np.subtract((tracks[robots[0].name][-1, 0], ended_at), listener.planned_at)
    return Figures(
        planned=float(listener.first_plan["planned"]),
        seen=true_motion.chance_achieved(tracks, robots, mission),
        wall_gap=true_motion.least_wall_gap(tracks, robots, mission.floor),
        robot_gap=true_motion.least_robot_gap(tracks, robots),
        pose_rate=1 / float(np.median(np.diff(listener.pose_stamps))),
        real_time_factor=simulated / real,
    )
