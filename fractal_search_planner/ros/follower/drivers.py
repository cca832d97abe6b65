"""How a follower moves its robot: the interface, and the driver that commands velocities itself."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from fractal_search_planner.execution.following.controller import Drive, PathController
from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.following.route import Route
from fractal_search_planner.execution.following.settings import FollowerSettings
from fractal_search_planner.execution.following.traits import Traits
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.wiring import GRACE_SECONDS
from fractal_search_planner.ros.follower.cmd_vel import CmdVel

# With no route, zero is sent for this long. Then `cmd_vel` is left to others, such as a joystick.
ZERO_SECONDS = 1.0


class Driver(Protocol):
    def follow(self, route: Route | None) -> None:
        """Take a new route, which usually starts where the robot is on the old one. None means stop."""

    def tune(self, settings: FollowerSettings) -> None:
        """Take over what the planner now counts on."""

    def observe(self, stamp: float, pose: Pose) -> None:
        """A pose in the route's frame, stamped on the steady clock that gives `step` its time."""

    def step(self, now: float, limit: int) -> Progress:
        """Work toward the point `limit` and never beyond it, without blocking. Called at the control rate."""

    def halt(self) -> None:
        """Stand still but keep the route. Called in place of `step` while there is no route or no planner."""

    def amend(self, traits: Traits) -> Traits:
        """With what only the driver knows."""

    def close(self) -> None:
        """Leave the robot standing. The node no longer spins."""


class VelocityDriver:
    def __init__(self, cmd_vel: CmdVel, drive: Drive, search_time: float, clock: Callable[[], float]) -> None:
        self._cmd_vel, self._clock = cmd_vel, clock
        self._controller = PathController(drive, search_time)
        self._discovered_at = time.monotonic() + GRACE_SECONDS
        self._zeros = self._zeros_left = max(math.ceil(ZERO_SECONDS / drive.period), 3)

    def follow(self, route: Route | None) -> None:
        self._controller.follow(route)
        self._zeros_left = self._zeros

    def tune(self, settings: FollowerSettings) -> None:
        self._controller.tune(settings)

    def observe(self, stamp: float, pose: Pose) -> None:
        self._controller.observe(stamp, pose)

    def step(self, now: float, limit: int) -> Progress:
        progress = self._controller.step(now, limit)
        self._zeros_left = self._zeros
        self._cmd_vel.publish(self._controller.command)
        is_unheard = self._cmd_vel.problem and time.monotonic() >= self._discovered_at
        return replace(progress, problem=self._cmd_vel.problem) if is_unheard else progress

    def halt(self) -> None:
        self._controller.halt(self._clock())
        if self._zeros_left:
            self._zeros_left -= 1
            self._cmd_vel.publish(self._controller.command)

    def amend(self, traits: Traits) -> Traits:
        return traits

    def close(self) -> None:
        self._zeros_left = self._zeros
        for _ in range(3):  # Some drives never time a command out, so this one must arrive.
            self.halt()
            time.sleep(0.05)
