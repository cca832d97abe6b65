"""A simulated robot with its follower, which drives it as the `path_follower` node would."""

import math
from collections.abc import Callable
from dataclasses import replace

from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.following.controller import PathController
from fractal_search_planner.execution.following.estimate import Command
from fractal_search_planner.execution.following.route import Route
from fractal_search_planner.execution.following.segment_driver import PATIENCE, TOLERANCE, SegmentDriver
from fractal_search_planner.execution.following.speed_cap import SpeedCap
from fractal_search_planner.mission.settings import Settings
from fractal_search_planner.sim.bodies import Body, ideal_drive
from fractal_search_planner.sim.nav2.controller_server import ControllerServer
from fractal_search_planner.sim.nav2.habits import Habits
from fractal_search_planner.sim.nav2.surroundings import LocalCostmap, Surroundings
from fractal_search_planner.sim.tracks import Track

STEP_SECONDS = 0.05
COSTMAP_SECONDS = 0.6  # Nav2 publishes at the first update after half a second.


class SimulatedRobot:
    """With the `cmd_vel` driver. Clear `is_alive` to make it die where it stands."""

    def __init__(self, body: Body, settings: Settings) -> None:
        self.body, self.track = body, Track(body.robot.name, body.pose, settings.sensor)
        self.is_alive = True
        self._wheels = PathController(
            replace(ideal_drive(body.robot, settings), period=STEP_SECONDS), settings.search_time
        )
        self.controller: PathController | SegmentDriver = self._wheels
        self._route: Route | None = None
        self._searched = -1

    def sense(self, coordinator: Coordinator, now: float, look_around: Callable[[], Surroundings]) -> None:
        pose = self.body.reported_pose()
        self.controller.observe(now, pose)
        coordinator.observe(self.body.robot.name, pose)

    def follow(self, coordinator: Coordinator, now: float) -> None:
        member = coordinator.team.members.get(self.body.robot.name)
        route = member.route if member and self.is_alive else None
        if route is not self._route:
            if member:
                self.controller.tune(member.follower_settings)
            self._route, self._searched = route, -1
            self.controller.follow(route)
        progress = self.controller.step(now, member.limit if member else 0)
        if progress.searched > self._searched:
            self._searched = progress.searched
            self.track.mark_search()
        if member and self.is_alive:
            coordinator.report(member.name, progress)

    def command(self, now: float, look_around: Callable[[], Surroundings]) -> Command:
        return self._wheels.command


class Nav2Robot(SimulatedRobot):
    """With the `nav2` driver. Clear `has_costmap` to keep its costmap from the planner."""

    def __init__(self, body: Body, settings: Settings, habits: Habits) -> None:
        super().__init__(body, settings)
        self.server, self.has_costmap = ControllerServer(habits, body.robot.robot_radius), True
        cap = SpeedCap(body.robot.speed, habits.top_speed)
        self.controller = SegmentDriver(self.server, settings.search_time, TOLERANCE, PATIENCE, cap)
        self._costmap, self._scanned_at = LocalCostmap(), -math.inf
        body.lift_limits()

    def sense(self, coordinator: Coordinator, now: float, look_around: Callable[[], Surroundings]) -> None:
        super().sense(coordinator, now, look_around)
        if self.has_costmap and now >= self._scanned_at + COSTMAP_SECONDS:
            self._scanned_at = now
            coordinator.observe_costmap(self.body.robot.name, self._costmap.scan(self.body.pose, look_around()))

    def command(self, now: float, look_around: Callable[[], Surroundings]) -> Command:
        self.server.control(now, STEP_SECONDS, self.body.pose, look_around())
        return self.server.command
