"""A robot's local costmap, whether Nav2 sends it whole each time or only its changes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from fractal_search_planner.ros.common.subscriptions import subscribe

# Nav2's costs as it puts them on a grid: free, 252 grades, inscribed, lethal and unknown.
OCCUPANCY = np.array([0, *(1 + 97 * np.arange(252) // 251), 99, 100, -1], np.int8)


class CostmapSubscription:
    """A late subscriber lacks the grid that a change applies to, so each change makes us ask for the whole."""

    def __init__(self, node: Node, topic: str, on_costmap: Callable[[OccupancyGrid], None]) -> None:
        self.topic, self._node, self._on_costmap = node.resolve_topic_name(topic), node, on_costmap
        self._subscriptions = [subscribe(node, OccupancyGrid, topic, on_costmap, 1)]
        self._client: Any = None
        self._question: Any = None
        try:
            from map_msgs.msg import OccupancyGridUpdate
            from nav2_msgs.srv import GetCostmap
        except ImportError:  # Then there is no Nav2 here either.
            return
        self._service = GetCostmap
        self._subscriptions.append(subscribe(node, OccupancyGridUpdate, f"{self.topic}_updates", self._on_change, 1))

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        if self._client:
            self._node.destroy_client(self._client)

    def _on_change(self, _: Any) -> None:
        if self._client is None:
            self._client = self._node.create_client(self._service, f"{self.topic.rpartition('/')[0]}/get_costmap")
        if self._question is not None and not self._question.done():
            self._client.remove_pending_request(self._question)
        if self._client.service_is_ready():
            self._question = self._client.call_async(self._service.Request())
            self._question.add_done_callback(self._on_answer)

    def _on_answer(self, answer: Any) -> None:
        costmap = answer.result().map
        grid, given = OccupancyGrid(header=costmap.header), costmap.metadata
        grid.info.width, grid.info.height = given.size_x, given.size_y
        grid.info.resolution, grid.info.origin = given.resolution, given.origin
        grid.data.frombytes(OCCUPANCY[np.frombuffer(costmap.data, np.uint8)].tobytes())
        self._on_costmap(grid)
