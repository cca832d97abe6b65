"""The planner's maps and points. A message that cannot be used is reported, and changes nothing."""

import logging
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PointStamped, PolygonStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_number
from fractal_search_planner.execution.coordinator import TARGET_FOUND, Coordinator
from fractal_search_planner.execution.rival_maps import RivalMaps
from fractal_search_planner.maps.area import as_polygon
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.probability import weights_from_occupancy
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import frame_of, grid_from_ros
from fractal_search_planner.ros.common.poses import Transforms
from fractal_search_planner.ros.common.problems import Problems
from fractal_search_planner.ros.common.subscriptions import MatchingSubscription

log = logging.getLogger(__name__)

GRIDS = ("map", "probability_map", "keepout_mask")
LAYERS = ("probability_map", "keepout_mask", "search_area")  # These wait for the map.
SETTLING_SECONDS = 0.25
PATIENCE_SECONDS = 1.5


class PlannerInputs:
    """`map_frame` is empty until the first good map."""

    def __init__(
        self, node: Node, coordinator: Coordinator, problems: Problems, tf: Transforms, on_input: Callable[[], None]
    ) -> None:
        self.map_frame = ""
        self._node, self._coordinator, self._problems, self._tf = node, coordinator, problems, tf
        self._on_input = on_input
        self._early: dict[str, Any] = {}
        self._failed: dict[str, Any] = {}  # messages that met an unexpected error
        self._rivals = {topic: RivalMaps() for topic in GRIDS}
        self.warnings: dict[str, str] = {}
        self._heard: set[str] = set()
        self._first_map_at = 0.0
        self._handlers: dict[str, Callable[[Any], None]] = {
            "map": self._on_map,
            "probability_map": partial(self._on_grid, "probability_map", self._set_probability),
            "keepout_mask": partial(self._on_grid, "keepout_mask", coordinator.set_keep_out),
            "search_area": self._on_area,
            "clicked_point": self._on_click,
            "target_found": self._on_target_found,
        }
        self._subscriptions = {
            topic: MatchingSubscription(node, topic, [kind], partial(self._receive, topic))
            for topic, kind in (dict.fromkeys(GRIDS, OccupancyGrid) | {"search_area": PolygonStamped}).items()
        } | {
            topic: MatchingSubscription(node, topic, [PointStamped], partial(self._receive, topic), 10, latched)
            for topic, latched in (("clicked_point", False), ("target_found", True))
        }

    def have_settled(self) -> bool:
        """Whether what is about to follow the first map has had time to arrive, so that the first plan has it."""
        waited = time.monotonic() - self._first_map_at
        if not self.map_frame or not SETTLING_SECONDS <= waited < PATIENCE_SECONDS:
            return bool(self.map_frame) and waited >= PATIENCE_SECONDS
        resolve, count_publishers = self._node.resolve_topic_name, self._node.count_publishers
        return all(topic in self._heard or not count_publishers(resolve(topic)) for topic in LAYERS) and all(
            member.pose or (member.position and not count_publishers(resolve(f"{member.name}/pose")))
            for member in self._coordinator.team
        )

    def check_types(self) -> None:
        for topic, subscription in self._subscriptions.items():
            self._problems.set(f"the topic {topic}", subscription.problem)
        for topic in list(self.warnings):
            if len(self._publishers_of(topic)) <= 1:
                del self.warnings[topic]
                self._rivals[topic].forget()

    def retry_failed(self) -> None:
        for topic, message in list(self._failed.items()):
            self._handle(topic, message)

    def _receive(self, topic: str, message: Any) -> None:
        self._heard.add(topic)
        if topic in LAYERS and not self.map_frame:
            self._early[topic] = message
            return
        self._handle(topic, message)
        self._on_input()

    def _handle(self, topic: str, message: Any) -> None:
        if topic != "clicked_point":  # A second try might add its hot spot twice.
            self._failed[topic] = message
        with self._problems.watching(topic):
            self._handlers[topic](message)
        self._failed.pop(topic, None)
        if self.map_frame and self._early:
            self._handle(*self._early.popitem())

    def _on_grid(self, topic: str, use: Callable[[Grid], None], message: OccupancyGrid) -> None:
        grid, publishers, rivals = self._layer(message), self._publishers_of(topic), self._rivals[topic]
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
        if is_accepted:
            use(grid)

    def _publishers_of(self, topic: str) -> list[str]:
        infos = self._node.get_publishers_info_by_topic(topic)
        return sorted(f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in infos)

    def _set_probability(self, grid: Grid) -> None:
        self._coordinator.set_probability(weights_from_occupancy(grid))

    def _on_area(self, message: PolygonStamped) -> None:
        corners = as_polygon([(each.x, each.y) for each in message.polygon.points], "the polygon")
        frame = frame_of(message.header)
        self._coordinator.set_area(tuple(self._tf.into(self.map_frame, Pose(*each), frame)[:2] for each in corners))

    def _on_map(self, message: OccupancyGrid) -> None:
        self._on_grid("map", self._coordinator.set_map, message)
        if not self.map_frame:
            self.map_frame, self._first_map_at = frame_of(message.header) or "map", time.monotonic()

    def _layer(self, message: OccupancyGrid) -> Grid:
        if self.map_frame and frame_of(message.header) not in ("", self.map_frame):
            raise InputError(f"it is in the frame '{frame_of(message.header)}', not the search's '{self.map_frame}'")
        return grid_from_ros(message)

    def _on_click(self, message: PointStamped) -> None:
        if not self.map_frame:
            raise InputError("there is no map yet")
        point = Pose(as_number(message.point.x, "x"), as_number(message.point.y, "y"))
        x, y, _ = self._tf.into(self.map_frame, point, frame_of(message.header))
        self._coordinator.add_hot_spot(x, y)

    def _on_target_found(self, message: PointStamped) -> None:
        was_found = self._coordinator.halted == TARGET_FOUND
        if self._coordinator.report_target(message.point.x, message.point.y) and not was_found:
            log.info(f"the target is at ({message.point.x:.2f}, {message.point.y:.2f}) in '{message.header.frame_id}'")
