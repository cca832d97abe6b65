"""The node `path_follower`, which runs in a robot's namespace and drives it along its search path."""

import logging
import math
import sys
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node

from fractal_search_planner.core.files import as_flag, as_number
from fractal_search_planner.execution.following.controller import Drive
from fractal_search_planner.execution.following.look_log import LookLog
from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.following.route import Route
from fractal_search_planner.execution.following.settings import PLANNER_TIMEOUT, USUAL_TURN_RATE
from fractal_search_planner.mission.settings import Pose, Settings
from fractal_search_planner.ros.common.conversions import LATCHED, frame_of, nanoseconds
from fractal_search_planner.ros.common.parameters import Described, as_choice, declare_all
from fractal_search_planner.ros.common.path_messages import (
    PoseKey,
    key_of,
    progress_to_ros,
    route_from_ros,
    settings_from_ros,
)
from fractal_search_planner.ros.common.poses import POSE_PARAMETERS, PoseOptions, PoseSource, Transforms
from fractal_search_planner.ros.common.problems import Problems
from fractal_search_planner.ros.common.running import run_node, wall_timer
from fractal_search_planner.ros.common.subscriptions import advertise, subscribe
from fractal_search_planner.ros.common.wiring import GRACE_SECONDS, clock_problem, pose_age_problem
from fractal_search_planner.ros.follower.drivers import Driver, VelocityDriver

log = logging.getLogger(__name__)

REPORT_SECONDS = 0.5
RETRY_SECONDS = 2.0  # after an unexpected error
SECONDS_TO_EXPLAIN = 2.0  # A state that ends sooner needs no words.

PARAMETERS = {
    "driver": Described("cmd_vel", "cmd_vel commands velocities itself; nav2 sends the route to Nav2 in segments."),
    "search_time": Described(
        Settings.search_time, "Seconds standing still at each stop, until the planner sends its own."
    ),
    "speed": Described(Settings.speed, "Driving speed in m/s, as in the plan."),
    "turn_rate": Described(Settings.turn_rate, "Turning speed in rad/s, as in the plan; 0 turns at 1 rad/s."),
    "max_speed": Described(0.0, "Drive this fast instead, to win back what accelerating costs; 0 for speed."),
    "max_turn_rate": Described(0.0, "Turn this fast instead; 0 for turn_rate."),
    "acceleration": Described(1.0, "In m/s², for speeding up and for braking."),
    "turn_acceleration": Described(3.0, "In rad/s²."),
    "response_time": Described(0.1, "Seconds that the robot takes to obey a command. Raise it if the robot weaves."),
    "stamped_cmd_vel": Described(False, "Publish TwistStamped instead of Twist."),
    "control_rate": Described(20.0, "Commands a second."),
    "pose_timeout": Described(1.0, "Seconds of age at which a pose is too old to drive by."),
    "planner_timeout": Described(
        PLANNER_TIMEOUT, "Seconds without a word from the planner after which the robot stops."
    ),
    **POSE_PARAMETERS,
}


class FollowerNode(Node):
    def __init__(self) -> None:
        super().__init__("path_follower")
        values = declare_all(self, PARAMETERS)
        self._period = 1 / as_number(values["control_rate"], "control_rate", 1, 1000)
        self._planner_timeout = as_number(values["planner_timeout"], "planner_timeout", 0.3)
        self._pose_timeout = as_number(values["pose_timeout"], "pose_timeout", 0.01)
        self._max_speed = as_number(values["max_speed"], "max_speed", 0)
        options = PoseOptions.from_values(values)
        self._driver = self._make_driver(values, options)
        self._look_log = LookLog(as_number(values["search_time"], "search_time"))
        self._problems = Problems()
        self._poses = PoseSource(self, "", options, Transforms(self, ""), self._on_pose)
        self._offered: dict[str, Any] = {}  # the latest path, stops and limit
        self._next: tuple[Route, dict[PoseKey, int], int] | None = None
        self._indices: dict[PoseKey, int] = {}  # of the path being driven
        self._path_stamp: int | None = None
        self._frame = ""
        self._limit, self._limit_at, self._ride_out = 0, -math.inf, 0.0
        self._progress = Progress()
        self._reported: tuple[Progress, int | None] | None = None
        self._reported_at = -math.inf
        self._fault = ""
        self._state_since, self._retry_at, self._pose_age = 0.0, -math.inf, 0.0
        self._status = advertise(self, DiagnosticStatus, "search_status", 10)
        subscribe(self, Path, "search_path", self._on_path, LATCHED)
        subscribe(self, Path, "search_stops", self._on_stops, LATCHED)
        subscribe(self, PoseStamped, "search_limit", self._on_limit, 1)
        subscribe(self, DiagnosticStatus, "search_settings", self._on_settings, LATCHED)
        self._control_timer = self.create_timer(self._period, self._control)
        self._clock_check = wall_timer(self, GRACE_SECONDS, self._check_clock)

    def close(self) -> None:
        self._control_timer.cancel()  # A driver may spin the node while it waits for its robot to stop.
        self._driver.close()

    def on_error(self, summary: str) -> None:
        self._retry_at, self._fault = time.monotonic() + RETRY_SECONDS, summary
        self._stand_for_error()

    def _stand_for_error(self) -> None:
        try:
            self._driver.halt()
        finally:
            self._report(replace(self._progress, state="recovering from an error", problem=self._fault))

    def _make_driver(self, values: Mapping[str, Any], options: PoseOptions) -> Driver:
        settings = Settings(speed=values["speed"], turn_rate=values["turn_rate"], search_time=values["search_time"])
        speed = self._max_speed or settings.speed
        if as_choice(values["driver"], "driver", ("cmd_vel", "nav2")) == "nav2":
            from fractal_search_planner.ros.follower.nav2_driver import Nav2Driver

            return Nav2Driver(self, settings.search_time, speed)
        drive = Drive(
            speed=speed,
            turn_rate=as_number(values["max_turn_rate"], "max_turn_rate", 0) or settings.turn_rate or USUAL_TURN_RATE,
            acceleration=as_number(values["acceleration"], "acceleration", 0.01, 1e6),
            turn_acceleration=as_number(values["turn_acceleration"], "turn_acceleration", 0.01, 1e6),
            period=self._period,
            response_time=as_number(values["response_time"], "response_time", 0, 10),
            pose_timeout=self._pose_timeout,
        )
        stamped = as_flag(values["stamped_cmd_vel"], "stamped_cmd_vel")
        return VelocityDriver(self, drive, settings.search_time, stamped, options.base_frame.lstrip("/"))

    def _now(self) -> float:
        return self.get_clock().now().nanoseconds / 1e9

    def _on_pose(self, stamp: float, pose: Pose) -> None:
        now = self._now()
        stamp = stamp if 0 < stamp < now + 2 * self._period else now
        self._pose_age, self._look_log.pose = now - stamp, pose
        self._driver.observe(stamp, pose)

    def _on_settings(self, message: DiagnosticStatus) -> None:
        with self._problems.watching("search_settings"):
            settings = settings_from_ros(message)
            if self._max_speed:
                settings = replace(settings, speed_factor=min(settings.speed_factor, 1.0))
            self._driver.tune(settings)
            self._ride_out, self._look_log.search_time = settings.ride_out, settings.search_time

    def _check_clock(self) -> None:
        """While simulated time has not begun, no other timer fires."""
        if problem := clock_problem(self):
            self._reported_at = -math.inf
            self._report(Progress(state="waiting for the clock", problem=problem))
        else:
            self._clock_check.cancel()

    def _on_path(self, path: Path) -> None:
        self._frame = frame_of(path.header)
        self._offered["path"] = path
        if not path.poses:
            self._switch_to(None, {}, None)
            self._driver.halt()
        self._prepare_next()

    def _on_stops(self, stops: Path) -> None:
        self._offered["stops"] = stops
        self._prepare_next()

    def _prepare_next(self) -> None:
        """The old route is safe up to its limit, so it is driven until all three parts of the new one are here."""
        path, stops, self._next = self._offered.get("path"), self._offered.get("stops"), None
        if path and stops and path.poses and path.header.stamp == stops.header.stamp:
            with self._problems.watching("search_path"):
                if nanoseconds(path.header.stamp) != self._path_stamp:
                    self._next = *route_from_ros(path, stops), nanoseconds(path.header.stamp)
            if self._next and "limit" in self._offered:
                self._take_limit(*self._offered["limit"])

    def _on_limit(self, limit: PoseStamped) -> None:
        self._offered["limit"] = key_of(limit), self._now()
        self._take_limit(*self._offered["limit"])

    def _take_limit(self, key: PoseKey, heard_at: float) -> None:
        if self._next and key in self._next[1]:
            self._switch_to(*self._next)
        if key in self._indices:
            self._limit, self._limit_at = self._indices[key], heard_at

    def _switch_to(self, route: Route | None, indices: dict[PoseKey, int], stamp: int | None) -> None:
        self._next, self._indices, self._path_stamp, self._progress = None, indices, stamp, Progress()
        self._driver.follow(route)

    def _control(self) -> None:
        if time.monotonic() < self._retry_at:
            self._stand_for_error()
            return
        now, state_before = self._now(), self._progress.state
        self._poses.poll(self._frame)
        self._problems.set("pose", self._poses.problem)
        if self._indices and abs(now - self._limit_at) <= self._planner_timeout + self._ride_out:
            self._progress = self._driver.step(now, self._limit)
        else:
            self._driver.halt()
            state = "the planner is silent" if self._indices else "no path"
            self._progress = replace(self._progress, state=state, problem="")
        self._progress = self._look_log.added_to(self._progress, self._path_stamp, now)
        if self._progress.state != state_before:
            self._state_since = now
        bad_input = "; ".join(f"{key}: {text}" for key, text in self._problems.current.items())
        explanation = self._explain(self._progress.state) if now - self._state_since > SECONDS_TO_EXPLAIN else ""
        self._report(replace(self._progress, problem=bad_input or explanation or self._progress.problem))

    def _explain(self, state: str) -> str:
        if state in ("waiting for a fresh pose", "waiting for a pose"):
            if self._pose_age > self._pose_timeout:
                return pose_age_problem(self._pose_age)
            return f"no new pose comes from {self._poses.origin}; check the localisation and pose_source"
        if state in ("too far from the path", "off its route"):
            return "its pose is far from its path; give the planner and the follower the same pose_source"
        if state == "the planner is silent":
            return "nothing comes on search_limit; check that the planner runs, and the link to it"
        return ""

    def _report(self, progress: Progress) -> None:
        report, now = (progress, self._path_stamp), self._now()
        if progress.problem and not (self._reported and self._reported[0].problem):
            log.warning(f"{progress.state}: {progress.problem}")
        if report != self._reported or abs(now - self._reported_at) >= REPORT_SECONDS:
            self._reported, self._reported_at = report, now
            self._status.publish(progress_to_ros(*report))


def main() -> int:
    return run_node(FollowerNode)


if __name__ == "__main__":
    sys.exit(main())
