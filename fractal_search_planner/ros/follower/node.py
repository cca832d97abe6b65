"""The node `path_follower`, which runs in a robot's namespace and drives it along its search path."""

import logging
import math
import sys
import time
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import String

from fractal_search_planner.execution.following.look_log import LookLog
from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.following.route import Route
from fractal_search_planner.execution.following.settings import FollowerSettings
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import LATCHED, frame_of, nanoseconds
from fractal_search_planner.ros.common.path_messages import (
    PoseKey,
    key_of,
    progress_to_ros,
    route_from_ros,
    settings_from_ros,
)
from fractal_search_planner.ros.common.poses import PoseSource, Transforms
from fractal_search_planner.ros.common.problems import Problems
from fractal_search_planner.ros.common.running import run_node, wall_timer
from fractal_search_planner.ros.common.steady_clock import SteadyClock
from fractal_search_planner.ros.common.subscriptions import advertise, subscribe
from fractal_search_planner.ros.common.wiring import GRACE_SECONDS, clock_problem, pose_age_problem
from fractal_search_planner.ros.follower.cmd_vel import CmdVel
from fractal_search_planner.ros.follower.drivers import Driver, VelocityDriver
from fractal_search_planner.ros.follower.parameters import FollowerParameters

log = logging.getLogger(__package__)  # Run by `python -m`, this module is outside the package's log.

REPORT_SECONDS = 0.5
RETRY_SECONDS = 2.0  # after an unexpected error
SECONDS_TO_EXPLAIN = 2.0  # A state that ends sooner needs no words.


class FollowerNode(Node):
    def __init__(self) -> None:
        super().__init__("path_follower")
        self._given, self._time = FollowerParameters(self), SteadyClock(self)
        self._driver, self._settings = self._make_driver(), FollowerSettings(self._given.search_time)
        self._look_log = LookLog(self._given.search_time)
        self._problems = Problems()
        self._poses = PoseSource(self, "", self._given.poses, Transforms(self, ""), self._on_pose)
        self._offered: dict[str, Any] = {}  # the latest path, stops and limit
        self._next: tuple[Route, dict[PoseKey, int], int] | None = None
        self._indices: dict[PoseKey, int] = {}  # of the path being driven
        self._path_stamp: int | None = None
        self._frame = self._floor = ""
        self._limit, self._limit_at = 0, -math.inf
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
        subscribe(self, String, "search_floor", self._on_floor, LATCHED)
        self._control_timer = self._time.create_timer(self._given.drive.period, self._control)
        self._clock_check = wall_timer(self, REPORT_SECONDS, self._check_clock)
        self._discovered_at = time.monotonic() + GRACE_SECONDS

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

    def _make_driver(self) -> Driver:
        given = self._given
        if given.driver == "nav2":
            from fractal_search_planner.ros.follower.nav2_driver import Nav2Driver

            return Nav2Driver(self, given.search_time, given.drive.speed)
        cmd_vel = CmdVel(self, given.stamped, given.poses.base_frame.lstrip("/"))
        return VelocityDriver(cmd_vel, given.drive, given.search_time, self._time.now)

    def _on_pose(self, stamp: float, pose: Pose) -> None:
        taken_at, now = self._time.time_of(stamp), self._time.now()
        if stamp <= 0 or taken_at >= now + 2 * self._given.drive.period:
            taken_at = now
        self._pose_age, self._look_log.pose = now - taken_at, pose
        self._driver.observe(taken_at, pose)

    def _on_settings(self, message: DiagnosticStatus) -> None:
        with self._problems.watching("search_settings"):
            self._settings = self._given.applied_to(settings_from_ros(message))
            self._driver.tune(self._settings)
            self._look_log.search_time = self._settings.search_time

    def _on_floor(self, message: String) -> None:
        self._floor = message.data

    def _check_clock(self) -> None:
        """While simulated time has not begun, no other timer fires."""
        if problem := clock_problem(self):
            self._reported_at, is_overdue = -math.inf, time.monotonic() > self._discovered_at
            self._report(Progress(state="waiting for the clock", problem=problem if is_overdue else ""))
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
        self._offered["limit"] = key_of(limit), self._time.now()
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
        self._poses.poll(self._frame)
        now, state_before = self._time.now(), self._progress.state
        self._problems.set("pose", self._poses.problem)
        if self._indices and now - self._limit_at <= self._given.planner_timeout + self._settings.ride_out:
            self._progress = self._driver.step(now, self._limit)
        else:
            self._driver.halt()
            state = "the planner is silent" if self._indices else "no path"
            self._progress = replace(self._progress, state=state, problem="")
        self._progress = self._look_log.added_to(self._progress, self._path_stamp, self._time.began_at + now)
        if self._progress.state != state_before:
            self._state_since = now
        bad_input = "; ".join(f"{key}: {text}" for key, text in self._problems.current.items())
        explanation = self._explain(self._progress.state) if now - self._state_since > SECONDS_TO_EXPLAIN else ""
        self._report(replace(self._progress, problem=bad_input or explanation or self._progress.problem))

    def _explain(self, state: str) -> str:
        if state in ("waiting for a fresh pose", "waiting for a pose"):
            if self._pose_age > self._given.drive.pose_timeout:
                return pose_age_problem(self._pose_age)
            return f"no new pose comes from {self._poses.origin}; check the localisation and pose_source"
        if state in ("too far from the path", "off its route"):
            return "its pose is far from its path; give the planner and the follower the same pose_source"
        if state == "the planner is silent":
            return "nothing comes on search_limit; check that the planner runs, and the link to it"
        return ""

    def _report(self, progress: Progress) -> None:
        report, now = (progress, self._path_stamp), self._time.now()
        if progress.problem and not (self._reported and self._reported[0].problem):
            log.warning(f"{progress.state}: {progress.problem}")
        if report != self._reported or now - self._reported_at >= REPORT_SECONDS:
            self._reported, self._reported_at = report, now
            traits = replace(self._driver.amend(self._given.traits(self._settings)), floor=self._floor)
            self._status.publish(progress_to_ros(*report, traits))


def main() -> int:
    return run_node(FollowerNode)


if __name__ == "__main__":
    sys.exit(main())
