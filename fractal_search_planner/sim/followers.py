"""A simulated robot with its follower, which drives it as the `path_follower` node would."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.following.controller import PathController
from fractal_search_planner.execution.following.estimate import Command
from fractal_search_planner.execution.following.look_log import LookLog
from fractal_search_planner.execution.following.progress import LoggedLook, Progress
from fractal_search_planner.execution.following.route import Route
from fractal_search_planner.execution.following.segment_driver import PATIENCE, TOLERANCE, SegmentDriver
from fractal_search_planner.execution.following.settings import PLANNER_TIMEOUT, FollowerSettings
from fractal_search_planner.execution.following.speed_cap import SpeedCap
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.mission.settings import Pose, Robot, Settings
from fractal_search_planner.sim.bodies import Body, drive_of
from fractal_search_planner.sim.delay import Delay
from fractal_search_planner.sim.localiser import Mishaps
from fractal_search_planner.sim.nav2.controller_server import ControllerServer
from fractal_search_planner.sim.nav2.habits import Habits
from fractal_search_planner.sim.nav2.surroundings import LocalCostmap, Surroundings
from fractal_search_planner.sim.tracks import Track

STEP_SECONDS = 0.05
COSTMAP_SECONDS = 0.6  # Nav2 publishes at the first update after half a second.


class Orders(NamedTuple):
    route: Route | None
    limit: int
    settings: FollowerSettings


class SimulatedRobot:
    """With the `cmd_vel` driver. Clear `is_alive` to make it die where it stands, or `is_linked` to cut it off.

    If it `has_costmap`, it sends that to its planner every `costmap_seconds`. Every message to or from its planner
    takes `latency` seconds.
    """

    def __init__(self, body: Body, settings: Settings, latency: float = 0.0) -> None:
        self.body, self.track = body, Track(body.robot.name, body.pose, settings.sensor)
        self.is_alive = self.is_linked = True
        self.mishaps = Mishaps()
        self.has_costmap, self.costmap_seconds = False, COSTMAP_SECONDS
        self._costmap, self._scanned_at = LocalCostmap(), -math.inf
        self._wheels = PathController(replace(drive_of(body, settings), period=STEP_SECONDS), settings.search_time)
        self.controller: PathController | SegmentDriver = self._wheels
        self._route: Route | None = None
        self._settings: FollowerSettings | None = None
        self._first_told: tuple[Robot, Settings] | None = None
        self._look_log = LookLog(settings.search_time)
        self._last_look: tuple[LoggedLook, ...] = ()
        self._searched, self._limit, self._cleared_until = -1, 0, -math.inf
        self._sensed = Delay[tuple[Pose, float, Grid | None]](latency)
        self._orders, self._reports = Delay[Orders](latency), Delay[tuple[Progress, Route | None]](latency)

    def sense(self, coordinator: Coordinator, now: float, look_around: Callable[[], Surroundings]) -> None:
        self._suffer_mishaps(now)
        pose = self._look_log.pose = self.body.reported_pose(now)
        self.controller.observe(now, pose)
        if self.is_linked:
            is_due = self.has_costmap and now >= self._scanned_at + self.costmap_seconds - 1e-9
            self._scanned_at = now if is_due else self._scanned_at
            costmap = self._costmap.scan(self.body.pose, look_around()) if is_due else None
            self._sensed.send((pose, self.body.localiser.spread, costmap), now)
        for pose, spread, costmap in self._sensed.arrived(now):
            if self.is_linked:
                coordinator.observe_spread(self.body.robot.name, spread)
                coordinator.observe(self.body.robot.name, pose)
            if self.is_linked and costmap:
                coordinator.observe_costmap(self.body.robot.name, costmap)

    def follow(self, coordinator: Coordinator, now: float) -> None:
        name = self.body.robot.name
        robot = coordinator.team[name] if name in coordinator.team.members else None
        if not self.is_alive or (self.is_linked and robot is None):
            self._switch_to(None)
        elif robot and self.is_linked:
            self._orders.send(Orders(robot.shown, robot.shown_limit, self._settings_for(robot)), now)
        for orders in self._orders.arrived(now) if self.is_alive else ():
            self._take(orders, now)
        progress = self.controller.step(now, self._limit if now <= self._cleared_until else 0)
        progress = self._look_log.added_to(progress, self._route, now)
        is_new_look = progress.looks[-1:] != self._last_look if self._look_log.search_time else True
        if progress.searched > self._searched and is_new_look:
            self.track.mark_search()
        self._searched, self._last_look = progress.searched, progress.looks[-1:]
        self._reports.send((progress, self._route), now)
        for progress, route in self._reports.arrived(now):
            if robot and self.is_alive and self.is_linked:
                coordinator.report(name, progress, route is coordinator.team[name].shown)

    def command(self, now: float, look_around: Callable[[], Surroundings]) -> Command:
        return self._wheels.command

    def _settings_for(self, robot: RobotState) -> FollowerSettings:
        self._first_told = self._first_told or (robot.robot, robot.settings)
        return FollowerSettings.between(self._first_told, robot.robot, robot.settings, robot.policy.ride_out)

    def _take(self, orders: Orders, now: float) -> None:
        if orders.settings != self._settings:
            self._settings = orders.settings
            self.controller.tune(orders.settings)
            self._look_log.search_time = orders.settings.search_time
        self._switch_to(orders.route)
        self._limit, self._cleared_until = orders.limit, now + PLANNER_TIMEOUT + orders.settings.ride_out

    def _switch_to(self, route: Route | None) -> None:
        if route is not self._route:
            self._route, self._searched = route, -1
            self.controller.follow(route)

    def _suffer_mishaps(self, now: float) -> None:
        body, (wrong_start, freeze, kidnap) = self.body, self.mishaps
        if wrong_start:
            body.localiser.mislead(Pose(*wrong_start[1:], body.pose.yaw), until=wrong_start[0])
        if kidnap and now >= kidnap[0]:
            body.localiser.update(body.pose, now)
            body.pose, kidnap = Pose(*kidnap[1:], body.pose.yaw), None
            body.localiser.note_being_carried(body.pose, now)
            self.track.note_being_carried(body.pose)
        body.localiser.is_frozen = freeze is not None and freeze[0] < now <= sum(freeze)
        self.mishaps = Mishaps(None, freeze, kidnap)


class Nav2Robot(SimulatedRobot):
    """With the `nav2` driver. Clear `has_costmap` to keep its costmap from the planner."""

    def __init__(self, body: Body, settings: Settings, habits: Habits, latency: float = 0.0) -> None:
        super().__init__(body, settings, latency)
        self.server, self.has_costmap = ControllerServer(habits, body.robot.half_width, body.robot.outline), True
        cap = SpeedCap(body.robot.speed, habits.top_speed)
        self.controller = SegmentDriver(self.server, settings.search_time, TOLERANCE, PATIENCE, cap)
        body.lift_limits()

    def command(self, now: float, look_around: Callable[[], Surroundings]) -> Command:
        localiser = self.body.localiser
        self.server.control(now, STEP_SECONDS, localiser.pose, localiser.odometry, look_around())
        return self.server.command
