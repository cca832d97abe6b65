"""A simulated robot with its follower, which drives it as the `path_follower` node would."""

import math
from collections.abc import Callable
from dataclasses import replace

from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.following.controller import PathController
from fractal_search_planner.execution.following.estimate import Command
from fractal_search_planner.execution.following.look_log import LookLog
from fractal_search_planner.execution.following.route import Route
from fractal_search_planner.execution.following.segment_driver import PATIENCE, TOLERANCE, SegmentDriver
from fractal_search_planner.execution.following.settings import PLANNER_TIMEOUT
from fractal_search_planner.execution.following.speed_cap import SpeedCap
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.mission.settings import Settings
from fractal_search_planner.sim.bodies import Body, ideal_drive
from fractal_search_planner.sim.nav2.controller_server import ControllerServer
from fractal_search_planner.sim.nav2.habits import Habits
from fractal_search_planner.sim.nav2.surroundings import LocalCostmap, Surroundings
from fractal_search_planner.sim.tracks import Track

STEP_SECONDS = 0.05
COSTMAP_SECONDS = 0.6  # Nav2 publishes at the first update after half a second.


class SimulatedRobot:
    """With the `cmd_vel` driver. Clear `is_alive` to make it die where it stands, or `is_linked` to cut it off.

    If it `has_costmap`, it sends that to its planner every `costmap_seconds`.
    """

    def __init__(self, body: Body, settings: Settings) -> None:
        self.body, self.track = body, Track(body.robot.name, body.pose, settings.sensor)
        self.is_alive = self.is_linked = True
        self.has_costmap, self.costmap_seconds = False, COSTMAP_SECONDS
        self._costmap, self._scanned_at = LocalCostmap(), -math.inf
        self._wheels = PathController(
            replace(ideal_drive(body.robot, settings), period=STEP_SECONDS), settings.search_time
        )
        self.controller: PathController | SegmentDriver = self._wheels
        self._route: Route | None = None
        self._look_log = LookLog(settings.search_time)
        self._searched, self._limit, self._cleared_until = -1, 0, -math.inf

    def sense(self, coordinator: Coordinator, now: float, look_around: Callable[[], Surroundings]) -> None:
        pose = self._look_log.pose = self.body.reported_pose()
        self.controller.observe(now, pose)
        if not self.is_linked:
            return
        coordinator.observe(self.body.robot.name, pose)
        if self.has_costmap and now >= self._scanned_at + self.costmap_seconds - 1e-9:
            self._scanned_at = now
            coordinator.observe_costmap(self.body.robot.name, self._costmap.scan(self.body.pose, look_around()))

    def follow(self, coordinator: Coordinator, now: float) -> None:
        member = coordinator.team.members.get(self.body.robot.name)
        if self.is_linked or not self.is_alive:
            self._take_orders(member if self.is_alive else None, now)
        progress = self.controller.step(now, self._limit if now <= self._cleared_until else 0)
        progress = self._look_log.added_to(progress, self._route, now)
        if progress.searched > self._searched:
            self._searched = progress.searched
            self.track.mark_search()
        if member and self.is_alive and self.is_linked:
            coordinator.report(member.name, progress)

    def _take_orders(self, member: Member | None, now: float) -> None:
        route = member.shown if member else None
        if route is not self._route:
            if member:
                self.controller.tune(member.follower_settings)
            self._route, self._searched = route, -1
            self.controller.follow(route)
        if member:
            self._limit, self._cleared_until = member.shown_limit, now + PLANNER_TIMEOUT + member.policy.ride_out

    def command(self, now: float, look_around: Callable[[], Surroundings]) -> Command:
        return self._wheels.command


class Nav2Robot(SimulatedRobot):
    """With the `nav2` driver. Clear `has_costmap` to keep its costmap from the planner."""

    def __init__(self, body: Body, settings: Settings, habits: Habits) -> None:
        super().__init__(body, settings)
        self.server, self.has_costmap = ControllerServer(habits, body.robot.robot_radius), True
        cap = SpeedCap(body.robot.speed, habits.top_speed)
        self.controller = SegmentDriver(self.server, settings.search_time, TOLERANCE, PATIENCE, cap)
        body.lift_limits()

    def command(self, now: float, look_around: Callable[[], Surroundings]) -> Command:
        self.server.control(now, STEP_SECONDS, self.body.pose, look_around())
        return self.server.command
