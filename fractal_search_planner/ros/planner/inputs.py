"""The planner's maps and clicks. A message that cannot be used is reported, and changes none of them."""

import logging
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from geometry_msgs.msg import PointStamped, PolygonStamped
from rclpy.node import Node

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_number
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.start_gate import AREA, PROBABILITY
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.rival_maps import RivalMaps
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import frame_of, grid_from_ros
from fractal_search_planner.ros.common.poses import Transforms
from fractal_search_planner.ros.common.problems import Problems
from fractal_search_planner.ros.common.subscriptions import MatchingSubscription
from fractal_search_planner.ros.launching.processes import BUILDING_FRAME
from fractal_search_planner.ros.planner.floor_inputs import FloorInputs
from fractal_search_planner.ros.planner.grid_inbox import GridInbox, GridMessage
from fractal_search_planner.ros.planner.layers import MASKS, NAV2_MASK, Layers
from fractal_search_planner.ros.planner.robot_link import RobotLink

log = logging.getLogger(__name__)

GRIDS = ("map", PROBABILITY, *MASKS)
DISMISS = "search/dismiss"
SETTLING_SECONDS = 0.25
PATIENCE_SECONDS = 1.5


class PlannerInputs:
    """`map_frame` is empty until the first good map. `links` is a view of the robots' own, for their TF trees.

    In a building, the grids come for each of the `floors`, and the search's frame is that of all side by side.
    """

    def __init__(
        self,
        node: Node,
        coordinator: Coordinator,
        problems: Problems,
        tf: Transforms,
        links: Iterable[RobotLink],
        on_input: Callable[[], None],
        floors: FloorInputs | None,
    ) -> None:
        self.map_frame, self._floors = "", floors
        self._node, self._coordinator, self._problems, self._tf = node, coordinator, problems, tf
        self._links, self._on_input = links, on_input
        self._layers = Layers(coordinator, problems, self.into_map, self._accepts)
        self._failed_map: GridMessage | None = None  # that met an unexpected error
        self._rivals = {topic: RivalMaps() for topic in GRIDS}
        self.warnings: dict[str, str] = {}
        self._first_map_at = 0.0
        beside_map = node.resolve_topic_name("map").rpartition("/")[0]
        self._topics = {topic: topic for topic in (*GRIDS, AREA)} | {NAV2_MASK: f"{beside_map}/{NAV2_MASK}"}
        grids = {topic: topic for topic in floors.topics} if floors else {topic: self._topics[topic] for topic in GRIDS}
        self._grids, self._unheard = GridInbox(node, grids, self._receive), {*grids.values(), AREA}
        self._subscriptions = {
            AREA: MatchingSubscription(node, AREA, [PolygonStamped], partial(self._receive, AREA)),
            "clicked_point": MatchingSubscription(node, "clicked_point", [PointStamped], self._on_click, 10, False),
            DISMISS: MatchingSubscription(node, DISMISS, [PointStamped], self._on_dismiss, 10, False),
        }

    def have_settled(self) -> bool:
        """Whether what is about to follow the first map has had time to arrive, so that the first plan has it."""
        waited = time.monotonic() - self._first_map_at
        if not self.map_frame or not SETTLING_SECONDS <= waited < PATIENCE_SECONDS:
            return bool(self.map_frame) and waited >= PATIENCE_SECONDS
        unheard = list(self._unheard)
        for member in self._coordinator.team:
            if member.position is None:
                return False
            unheard += [] if member.pose else [f"{member.name}/pose"]
            unheard += [] if member.followed else [f"{member.name}/search_status"]
        return not any(self._node.count_publishers(self._node.resolve_topic_name(topic)) for topic in unheard)

    def check_types(self) -> None:
        problems = self._grids.check() | {topic: each.problem for topic, each in self._subscriptions.items()}
        for topic, problem in problems.items():
            self._problems.set(f"the topic {topic}", problem)
        for topic in list(self.warnings):
            if len(self._publishers_of(topic)) <= 1:
                del self.warnings[topic]
                self._rivals[topic].forget()

    def catch_up(self) -> None:
        """Take in whatever has had to wait."""
        if self._failed_map:
            self._on_map(self._failed_map)
        if self._floors and self._floors.premises.building and not self.map_frame:
            self.map_frame, self._first_map_at = BUILDING_FRAME, time.monotonic()
        if self.map_frame:
            self._layers.apply()

    def _receive(self, topic: str, message: Any) -> None:
        self._unheard.discard(self._topics.get(topic, topic))
        if self._floors and topic != AREA:
            self._floors.take(topic, message)
        elif topic == "map":
            self._on_map(message)
        else:
            self._layers.take(topic, message)
        self._on_input()

    def _on_map(self, message: GridMessage) -> None:
        self._failed_map, frame = message, frame_of(message.header)
        with self._problems.watching("map"):
            if self.map_frame and frame not in ("", self.map_frame):
                raise InputError(f"it is in the frame '{frame}', not the search's '{self.map_frame}'")
            if self._accepts("map", grid := grid_from_ros(message)):
                self._coordinator.set_map(grid)
                self._layers.note_new_map()
            if not self.map_frame:
                self.map_frame, self._first_map_at = frame or "map", time.monotonic()
        self._failed_map = None

    def _accepts(self, topic: str, grid: Grid) -> bool:
        publishers, rivals = self._publishers_of(topic), self._rivals[topic]
        is_accepted = rivals.accepts(grid, len(publishers), time.monotonic())
        if rivals.differ:
            choice = "they take turns, so only the first is used" if rivals.take_turns else "the latest is used"
            warning = (
                f"{len(publishers)} publishers ({', '.join(publishers)}) send different grids, and {choice}; "
                "stop or remap all but one"
            )
            if warning != self.warnings.get(topic):
                log.warning(f"{topic}: {warning}")
            self.warnings[topic] = warning
        return is_accepted

    def _publishers_of(self, topic: str) -> list[str]:
        infos = self._node.get_publishers_info_by_topic(self._topics[topic])
        return sorted(f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in infos)

    def into_map(self, pose: Pose, frame: str) -> Pose:
        """By the global TF tree, or else by a robot's own. In a building, by the name of a floor."""
        if self._floors:
            return self._floors.place(pose, frame)
        try:
            return self._tf.into(self.map_frame, pose, frame)
        except InputError as error:
            for link in self._links:
                with suppress(InputError):
                    return link.into_map(pose, frame)
            mismatch = f"it is in the frame '{frame}', not the search's '{self.map_frame}'"
            raise type(error)(f"{mismatch}: {error.__cause__}") from error

    def _on_click(self, message: PointStamped) -> None:
        with self._problems.watching("clicked_point"):
            self._coordinator.add_hot_spot(*self._place_in(message))
        self._on_input()

    def _on_dismiss(self, message: PointStamped) -> None:
        with self._problems.watching(DISMISS):
            self._coordinator.control.dismiss(self._place_in(message))
        self._on_input()

    def _place_in(self, message: PointStamped) -> tuple[float, float]:
        if not self.map_frame:
            raise InputError("there is no map yet")
        point = Pose(as_number(message.point.x, "x"), as_number(message.point.y, "y"))
        frame = frame_of(message.header)
        return (self._floors.place(point, frame) if self._floors else self._tf.into(self.map_frame, point, frame))[:2]
