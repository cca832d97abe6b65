"""Which floor a robot is on, and giving its localiser the next one when it has ridden there."""

import logging
import math
import time
from dataclasses import replace
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_msgs.msg import Header, String

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.following.traits import Traits
from fractal_search_planner.maps.building import Storey
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import LATCHED, grid_to_ros, pose_to_ros
from fractal_search_planner.ros.common.problems import Problems
from fractal_search_planner.ros.common.subscriptions import MatchingSubscription, advertise
from fractal_search_planner.ros.planner.floor_inputs import FloorInputs

try:
    from nav2_msgs.srv import LoadMap
except ImportError:
    LoadMap = None

log = logging.getLogger(__name__)

SECONDS_TO_LOAD, SECONDS_TO_SETTLE, SECONDS_TO_REPEAT = 10.0, 1.0, 3.0
POSE_VARIANCES = (0.15**2, 0.15**2, 0.1**2)  # of x, y and yaw, after a ride


class FloorLink:
    """The robot's word counts most, then what its follower was last told, the state file, and its parameter."""

    def __init__(
        self, node: Node, name: str, coordinator: Coordinator, floors: FloorInputs, problems: Problems
    ) -> None:
        self._node, self._name, self._coordinator, self._floors, self._problems = (
            node,
            name,
            coordinator,
            floors,
            problems,
        )
        self._floor = self._word = ""
        self._words = MatchingSubscription(node, f"{name}/floor", [String], self._on_word)
        self._told = advertise(node, String, f"{name}/search_floor", LATCHED)
        self._localiser = _Localiser(node, node.resolve_topic_name(name))
        self._arrival: tuple[str, float] | None = None

    @property
    def storey(self) -> Storey | None:
        """None while that is not known."""
        building, robot = self._coordinator.world.building, self._coordinator.team[self._name]
        if building and not self._floor and robot.pose:
            self._floor = building.storey_at(*robot.pose[:2]).name
        name = self._floor or robot.robot.floor
        return building.storey(name) if building and (name or len(building.storeys) == 1) else None

    @property
    def frame(self) -> str:
        return self._floors.frame_of(storey.name) if (storey := self.storey) else ""

    def place(self, pose: Pose) -> Pose:
        """From the robot's floor to the building."""
        if (storey := self.storey) is None:
            raise InputError("nothing says which floor it is on")
        storey.check_holds(pose.x, pose.y)
        return Pose(*storey.place(*pose))

    def as_published(self, route: TimedRoute) -> TimedRoute | None:
        """In the coordinates of the robot's floor, or None if it lies on another."""
        building, storey = self._coordinator.world.building, self.storey
        if not (building and storey) or building.storey_at(*route.points[0]) != storey:
            return None
        turn = storey.own_pose(0.0, 0.0)[2]
        return replace(route, points=storey.own_points(route.points), yaws=route.yaws + turn)

    def take_traits(self, traits: Traits) -> None:
        if traits.costmap_topic and (nav2 := traits.costmap_topic.rsplit("/", 2)[0]) != self._localiser.namespace:
            self._localiser.close()
            self._localiser = _Localiser(self._node, nav2)
        if not (self._word or self._arrival) and traits.floor in self._coordinator.world.floor_names:
            self._floor = traits.floor

    def poll(self) -> None:
        building, levels = self._floors.premises.building, self._floors.premises.levels
        robot = self._coordinator.team[self._name]
        is_unknown = building is not None and self.storey is None
        advice = f"nothing says which floor it is on; publish {self._name}/floor, or set {self._name}.floor"
        self._problems.set(f"the floor of {self._name}", self._words.problem or advice * is_unknown)
        if not (building and levels and (riding := robot.riding) and riding.phase == "arrived"):
            return
        level = building.level_of(riding.floor)
        header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._floors.frame_of(riding.floor))
        if self._arrival != (riding.floor, riding.since):
            self._arrival, floor = (riding.floor, riding.since), levels.floors[level]
            assert floor.grid
            self._localiser.load(
                str(floor.map_file.resolve()) if floor.map_file else "", grid_to_ros(floor.grid, header)
            )
        if self._localiser.start_at(Pose(*building.storeys[level].own_pose(*robot.place)), header):
            self._move_to(riding.floor)

    def close(self) -> None:
        self._words.close()
        self._localiser.close()
        self._node.destroy_publisher(self._told)
        self._problems.set(f"the floor of {self._name}", "")

    def _on_word(self, message: String) -> None:
        """Only a change counts, since a publisher need not know of every ride."""
        with self._problems.watching(f"{self._name}/floor"):
            if (word := message.data.strip()) not in (names := self._coordinator.world.floor_names):
                raise InputError(f"there is no floor {word[:64]!r}; the floors are {', '.join(names)}")
            if word != self._word and self._name in self._coordinator.team.members:
                was_known, self._word = bool(self._word), word
                self._move_to(word)
                if was_known:
                    self._coordinator.lifts.take_floor(self._name, word, self._coordinator.clock())

    def _move_to(self, floor: str) -> None:
        self._floor = floor
        self._told.publish(String(data=floor))


class _Localiser:
    """Nav2's map server and AMCL in this `namespace`, or whatever else listens there."""

    def __init__(self, node: Node, namespace: str) -> None:
        self.namespace, self._node = namespace, node
        self._poses = advertise(node, PoseWithCovarianceStamped, f"{namespace}/initialpose", 1)
        self._client: Any = LoadMap and node.create_client(LoadMap, f"{namespace}/map_server/load_map")
        self._maps: Any = None
        self._loading: Any = None
        self._map = OccupancyGrid()
        self._due = math.inf

    def load(self, file: str, grid: OccupancyGrid) -> None:
        """The map server may not have that file, or there may be no server. Then the map itself is published."""
        self._map, self._due = grid, time.monotonic() + SECONDS_TO_LOAD
        if file and self._client and self._client.service_is_ready():
            self._loading = self._client.call_async(LoadMap.Request(map_url=file))
        else:
            self._publish_map()

    def start_at(self, pose: Pose, header: Header) -> bool:
        """Call often after `load`. True whenever the pose has just been sent."""
        now = time.monotonic()
        if self._loading and (self._loading.done() or now >= self._due):
            has_loaded = self._loading.done() and self._loading.result().result == LoadMap.Response.RESULT_SUCCESS
            self._loading, self._due = None, now + SECONDS_TO_SETTLE
            if not has_loaded:
                log.warning(f"{self.namespace}/map_server has not loaded the floor's map, so it is published instead")
                self._publish_map()
        if self._loading or now < self._due:
            return False
        message, self._due = PoseWithCovarianceStamped(header=header), now + SECONDS_TO_REPEAT
        message.pose.pose = pose_to_ros(pose)
        message.pose.covariance[[0, 7, 35]] = POSE_VARIANCES
        self._poses.publish(message)
        return True

    def close(self) -> None:
        for publisher in filter(None, (self._poses, self._maps)):
            self._node.destroy_publisher(publisher)
        if self._client:
            self._node.destroy_client(self._client)

    def _publish_map(self) -> None:
        self._maps = self._maps or advertise(self._node, OccupancyGrid, f"{self.namespace}/map", LATCHED)
        self._maps.publish(self._map)
        self._due = time.monotonic() + SECONDS_TO_SETTLE
