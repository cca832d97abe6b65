"""The planner's topics for one robot."""

import math
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.following.progress import LoggedLook, Progress
from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.following.settings import FollowerSettings
from fractal_search_planner.execution.following.traits import Traits
from fractal_search_planner.execution.robots.localisation import spread_of
from fractal_search_planner.maps.building import Triple
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import LATCHED, POSE_TYPES, frame_of, grid_from_ros, stamp_of
from fractal_search_planner.ros.common.path_messages import (
    progress_from_ros,
    route_to_ros,
    settings_to_ros,
    traits_from_ros,
)
from fractal_search_planner.ros.common.poses import PoseOptions, PoseSource, Transforms
from fractal_search_planner.ros.common.problems import Problems
from fractal_search_planner.ros.common.subscriptions import MatchingSubscription, advertise, subscribe
from fractal_search_planner.ros.planner.costmaps import CostmapSubscription
from fractal_search_planner.ros.planner.detector_link import DetectorLink
from fractal_search_planner.ros.planner.floor_inputs import FloorInputs
from fractal_search_planner.ros.planner.floor_link import FloorLink
from fractal_search_planner.ros.planner.heartbeat import Heartbeat
from fractal_search_planner.ros.planner.parameters import FIXED

REPEAT_SECONDS = 0.25  # also in simulated time, which may run fast


class RobotTopics(NamedTuple):
    """Each is in the robot's namespace unless it begins with /, and empty for none."""

    costmap: str
    covariance: str


class RobotLink:
    def __init__(
        self,
        node: Node,
        name: str,
        coordinator: Coordinator,
        problems: Problems,
        options: PoseOptions,
        global_tf: Transforms,
        topics: RobotTopics,
        heartbeat: Heartbeat,
        on_traits: Callable[[str, Traits], None],
        floors: FloorInputs | None,
    ) -> None:
        self._floor = FloorLink(node, name, coordinator, floors, problems) if floors else None
        self._node, self._name, self._coordinator, self._problems = node, name, coordinator, problems
        self._paths = advertise(node, Path, f"{name}/search_path", LATCHED)
        self._stops = advertise(node, Path, f"{name}/search_stops", LATCHED)
        self._limits = advertise(node, PoseStamped, f"{name}/search_limit", 1)
        self._settings = advertise(node, DiagnosticStatus, f"{name}/search_settings", LATCHED)
        self._heartbeat, self._on_traits = heartbeat, on_traits
        self._settings_sent: FollowerSettings | None = None
        self._status = subscribe(node, DiagnosticStatus, f"{name}/search_status", self._on_status, 10)
        costmap, covariance = (each if each[:1] in ("", "/") else f"{name}/{each}" for each in topics)
        self._costmaps = CostmapSubscription(node, costmap, self._on_costmap) if costmap else None
        self._has_usual_costmap_topic = topics.costmap == FIXED["costmap_topic"].default
        self._covariances = (
            MatchingSubscription(node, covariance, POSE_TYPES[1:], self._on_covariance) if covariance else None
        )
        self._poses = PoseSource(node, name, options, global_tf, self._on_pose, self._on_covariance)
        self._detector = DetectorLink(node, name, coordinator, problems, self._poses, self._place)
        self._battery = subscribe(
            node, BatteryState, f"{name}/battery_state", self._on_battery, qos_profile_sensor_data
        )
        self._route: TimedRoute | None = None
        self._path_poses: list[PoseStamped] = []
        self._path: Path | None = None
        self._path_stamp = -1
        self._limit = -1
        self._next_beat = (-math.inf, -math.inf)

    def poll(self, map_frame: str) -> None:
        if self._floor:
            self._floor.poll()
        self._poses.poll(self._floor.frame if self._floor else map_frame)
        self._problems.set(f"{self._name}/pose", self._poses.problem)
        self._detector.poll()

    def into_map(self, pose: Pose, frame: str) -> Pose:
        return self._poses.into_map(pose, frame)

    def publish_route(self, route: TimedRoute | None, map_frame: str, is_decided: bool = True) -> bool:
        """True if anything was sent. No path at all is sent until one `is_decided`, since an empty one means stop."""
        if route is self._route and (self._path is not None or not is_decided):
            return False
        # A follower tells paths apart by their stamps, even while simulated time stands still.
        now = self._node.get_clock().now().nanoseconds
        self._path_stamp = self._path_stamp + 1 if 0 <= self._path_stamp - now < 1_000_000 else now
        self._heartbeat.stop(self._limits)  # first, since it repeats one of the poses
        header = Header(stamp=stamp_of(self._path_stamp), frame_id=map_frame)
        if self._floor and self._name in self._coordinator.team.members:
            header.frame_id = self._floor.frame or "map"
        published = self._floor.as_published(route) if self._floor and route else route
        self._path, stops = route_to_ros(published, header, self._path_poses)
        self._route, self._limit = route, -1
        self._stops.publish(stops)
        self._paths.publish(self._path)
        return True

    def publish_limit(self, limit: int) -> None:
        times = self._coordinator.clock(), time.monotonic()
        is_due = limit != self._limit or any(now >= due for now, due in zip(times, self._next_beat, strict=True))
        if self._route and self._path and self._path.poses and is_due:
            self._limit, self._next_beat = limit, (times[0] + REPEAT_SECONDS, times[1] + REPEAT_SECONDS)
            self._heartbeat.send(self._limits, self._path.poses[limit])

    def publish_settings(self, settings: FollowerSettings) -> None:
        if settings != self._settings_sent:
            self._settings_sent = settings
            self._settings.publish(settings_to_ros(settings))

    def stop_listening(self) -> None:
        self._poses.close()
        self._detector.close()
        self._node.destroy_subscription(self._status)
        self._node.destroy_subscription(self._battery)
        for subscription in (self._costmaps, self._covariances, self._floor):
            if subscription:
                subscription.close()
        for topic in ("pose", "search_status", "costmap"):
            self._problems.set(f"{self._name}/{topic}", "")

    def stop_publishing(self) -> None:
        for publisher in (self._paths, self._stops, self._limits, self._settings):
            self._node.destroy_publisher(publisher)

    def _place(self, pose: Pose) -> Pose:
        return self._floor.place(pose) if self._floor else pose

    def _on_pose(self, stamp: float, pose: Pose) -> None:
        if self._name in self._coordinator.team.members:
            with self._problems.watching(f"the place of {self._name}"):
                is_riding = self._coordinator.team[self._name].is_between_floors
                with suppress(InputError) if is_riding else nullcontext():  # It may still be on the old floor's map.
                    self._coordinator.observe(self._name, self._place(pose), stamp or None)

    def _on_covariance(self, message: Any) -> None:
        if self._name in self._coordinator.team.members:
            self._coordinator.observe_spread(self._name, spread_of(np.reshape(message.pose.covariance, (6, 6))))

    def _on_battery(self, message: BatteryState) -> None:
        if self._name in self._coordinator.team.members:
            self._coordinator.observe_battery(self._name, message.percentage)

    def _on_costmap(self, message: OccupancyGrid) -> None:
        member = self._coordinator.team.members.get(self._name)
        if member is None or member.state.contact.heard_at is None:
            return
        try:
            grid, problem = grid_from_ros(message), ""
            origin: Triple = self._poses.into_map(Pose(*grid.frame.origin), frame_of(message.header))
            origin = storey.place(*origin) if (storey := self._floor and self._floor.storey) else origin
            self._coordinator.observe_costmap(self._name, Grid(replace(grid.frame, origin=origin), grid.values))
        except InputError as error:
            problem = self._poses.complaint(error)
        self._problems.set(f"{self._name}/costmap", problem and f"{problem}; meanwhile obstacles are only guessed")

    def _on_status(self, status: DiagnosticStatus) -> None:
        if member := self._coordinator.team.members.get(self._name):
            with self._problems.watching(f"{self._name}/search_status"):
                progress, stamp = progress_from_ros(status)
                is_current = stamp == (self._path_stamp if self._route else None) and member.state.shown is self._route
                if (traits := traits_from_ros(status)) and self._floor:
                    self._floor.take_traits(traits)
                self._coordinator.report(self._name, self._with_looks_placed(progress), is_current)
                if traits:
                    self._on_traits(self._name, traits)
                    self._find_costmap(traits.costmap_topic)

    def _with_looks_placed(self, progress: Progress) -> Progress:
        """Only the new ones count, and those were taken on its present floor."""
        if self._floor is None:
            return progress
        storey = self._floor.storey
        looks = (LoggedLook(each.stamp, *storey.place(*each[1:])) for each in progress.looks if storey)
        return replace(progress, looks=tuple(looks))

    def _find_costmap(self, topic: str) -> None:
        """The Nav2 that the follower drives need not be in the robot's namespace."""
        if topic and self._has_usual_costmap_topic and self._costmaps and topic != self._costmaps.topic:
            self._costmaps.close()
            self._costmaps = CostmapSubscription(self._node, topic, self._on_costmap)
