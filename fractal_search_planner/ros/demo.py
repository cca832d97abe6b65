"""`make demo`: a search of the bundled floor by separate processes on real ROS 2 topics."""

import argparse
import os
import signal
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from fractal_search_planner.execution.status import Activity
from fractal_search_planner.ros.launching.processes import NodeProcess, private_domain, use_default_middleware

# ruff: noqa: E402
use_default_middleware()  # before rclpy is imported

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_number, check_writable, locate
from fractal_search_planner.core.outputs import write_outputs
from fractal_search_planner.mission.closeness import least_gap
from fractal_search_planner.mission.mission_file import Mission, load_mission
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.mission.planner import choose_starts
from fractal_search_planner.mission.settings import Robot
from fractal_search_planner.plot import draw_plan
from fractal_search_planner.ros.common.conversions import pose_in, seconds
from fractal_search_planner.ros.common.path_messages import progress_from_ros
from fractal_search_planner.ros.common.subscriptions import subscribe
from fractal_search_planner.ros.launching.mission_parameters import (
    follower_parameters,
    planner_parameters,
    site_parameters,
)
from fractal_search_planner.ros.simulation.floors_heard import FloorsHeard
from fractal_search_planner.sim.bundled import BUNDLED_MISSION
from fractal_search_planner.sim.tracks import Track

DEADLINE_SECONDS = 45.0  # leaves time for starting and drawing, within a minute
STEP = 0.1


class DemoError(Exception):
    pass


class Spectator(Node):
    """Knows only what is on the topics."""

    def __init__(self, robots: Sequence[Robot], mission: Mission) -> None:
        super().__init__("demo")
        settings, self._building, self._floors = mission.settings, mission.floor.building, FloorsHeard(self, mission)
        self.tracks = {
            robot.name: Track(robot.name, robot.start, settings.for_robot(robot).sensor)
            for robot in robots
            if robot.start
        }
        self.figures: dict[str, str] = {}
        self.planned: float | None = None
        self._followers_heard = 0
        self._searches: set[tuple[str, int | None, int]] = set()
        subscribe(self, DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        for name in self.tracks:
            subscribe(self, PoseStamped, f"{name}/pose", partial(self._on_pose, name), 100)
            subscribe(self, DiagnosticStatus, f"{name}/search_status", partial(self._on_status, name), 100)

    @property
    def searched(self) -> float:
        return float(self.figures.get("searched", 0.0))

    def followers_are_up(self) -> bool:
        """And heard by the planner. Discovery can take longer than a whole search at this speed."""
        return self._followers_heard >= len(self.tracks)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        before, self.figures = self.searched, {each.key: each.value for each in message.status[0].values}
        values = [each for status in message.status for each in status.values]
        self._followers_heard = sum(each.key == "follower" and each.value == "waiting for the clock" for each in values)
        if self.planned is None and "planned" in self.figures:
            self.planned = float(self.figures["planned"])
        if int(self.searched * 10) > int(before * 10):
            print(f"  {self.searched:.0%} of the probability searched", flush=True)

    def _on_pose(self, name: str, message: PoseStamped) -> None:
        track, now = self.tracks[name], seconds(message.header.stamp)
        if pose := self._floors.place(name, pose_in(message)):
            if self._building and np.ptp(self._building.levels_at([track.place, pose[:2]])):
                track.note_ride(now - STEP, pose)
            track.record(now, pose)

    def _on_status(self, name: str, status: DiagnosticStatus) -> None:
        progress, path_stamp = progress_from_ros(status)
        if progress.searched >= 0 and (name, path_stamp, progress.searched) not in self._searches:
            self._searches.add((name, path_stamp, progress.searched))
            self.tracks[name].mark_search()


class Demo:
    def __init__(self, mission: Mission, stack: ExitStack) -> None:
        self._deadline = time.monotonic() + DEADLINE_SECONDS
        self._mission, self._robots, self._stack = mission, choose_starts(mission), stack
        self._nodes: list[NodeProcess] = []
        os.environ.update(stack.enter_context(private_domain()))
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.try_shutdown)
        self._spectator, self._executor = Spectator(self._robots, mission), SingleThreadedExecutor()
        self._executor.add_node(self._spectator)
        stack.callback(self._spectator.destroy_node)

    def search(self, speed_up: float) -> None:
        settings, spectator, file = self._mission.settings, self._spectator, {"mission": str(self._mission.path)}
        print(f"Starting the planner and {len(self._robots)} followers.", flush=True)
        # Simulated seconds pass quickly, so a busy computer must not look like a silent node.
        patient = {"use_sim_time": True, "pose_timeout": 30.0}
        building = self._mission.floor.building
        planned = planner_parameters(replace(settings, lift_driver="manual"), self._robots, building)
        self._start("search_planner", planned | site_parameters(self._mission.path) | patient)
        if not building:
            self._start("map_publisher", file)
        for robot in self._robots:
            timing = {"control_rate": 1 / STEP, "planner_timeout": 30.0}
            self._start("path_follower", follower_parameters(settings, robot, True) | patient | timing, robot.name)
        if not self._spin_until(lambda: spectator.planned is not None and spectator.followers_are_up()):
            raise DemoError(f"no plan came within {DEADLINE_SECONDS:g} s:\n{self._nodes[0].output()}")
        print(f"Driving the plan in the simulator, at up to {speed_up:g} times real time.", flush=True)
        self._start("builtin_simulator", file | {"real_time_factor": speed_up, "step": STEP})
        if not self._spin_until(lambda: spectator.figures["state"] == Activity.FINISHED.value):
            print(f"This computer is busy, so the search was cut short after {DEADLINE_SECONDS:g} s.")
        for node in self._nodes:
            node.interrupt()

    def report(self, picture: Path) -> None:
        mission, spectator = self._mission, self._spectator
        driven = Plan(tuple(track.path() for track in spectator.tracks.values()), spectator.searched)
        title = f"As driven: {spectator.searched:.1%} chance of finding the target, {spectator.planned:.1%} planned"
        write_outputs({picture: lambda path: draw_plan(path, mission, driven, title)})
        print(f"Chance of finding the target: planned {spectator.planned:.1%}, achieved {spectator.searched:.1%}")
        if len(self._robots) > 1:
            print(f"Least gap between two robots: {least_gap(driven.paths, self._robots):.2f} m")
        print(f"Picture: {picture}")

    def _start(self, executable: str, parameters: Mapping[str, object], namespace: str = "") -> None:
        self._nodes.append(NodeProcess(executable, parameters, namespace))
        self._stack.callback(self._nodes[-1].close)

    def _spin_until(self, condition: Callable[[], bool]) -> bool:
        while not condition() and time.monotonic() < self._deadline:
            self._executor.spin_once(timeout_sec=0.1)
            for node in self._nodes:
                if node.process.poll() is not None:
                    raise DemoError(f"{node.name} ended early:\n{node.output()}")
        return condition()


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Search the bundled floor on real ROS 2 topics.")
    parser.add_argument("--out", type=locate, default=Path("demo.png"), metavar="FILE.png", help="the picture")
    parser.add_argument("--mission", type=locate, default=BUNDLED_MISSION, metavar="MISSION.yaml", help="another floor")
    parser.add_argument("--real-time-factor", default=6, metavar="X", help="top speed of the clock (default 6)")
    arguments = parser.parse_args(argv)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        arguments.out.parent.mkdir(parents=True, exist_ok=True)
        check_writable(arguments.out)
        with ExitStack() as stack:
            demo = Demo(load_mission(arguments.mission), stack)
            demo.search(as_number(arguments.real_time_factor, "--real-time-factor", 0.1, 100))
            demo.report(arguments.out)
    except (InputError, DemoError, OSError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
