"""The process that takes in the planner's grids, and hands them on through a pipe. `grid_inbox.py` says why."""

import json
import os
import pickle
import sys
from collections.abc import Callable, Mapping
from functools import partial

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from fractal_search_planner.ros.common.running import end_spinning, run_node, wall_timer
from fractal_search_planner.ros.common.subscriptions import MatchingSubscription
from fractal_search_planner.ros.planner.map_server import MapsAsMeant

CHECK_SECONDS = 0.2


class GridReader(Node):
    """`topics` have the planner's remappings in them already. `planner` is its process id."""

    def __init__(self, name: str, namespace: str, topics: Mapping[str, str], pipe: int, planner: int) -> None:
        super().__init__(name, namespace=namespace, use_global_arguments=False, start_parameter_services=False)
        self._pipe, self._planner = pipe, planner
        takers: dict[str, Callable[[OccupancyGrid], None]] = {topic: partial(self._hand_on, topic) for topic in topics}
        for topic in (each for each in topics if each.rpartition("/")[2] == "map"):
            takers[topic] = MapsAsMeant(self, topics[topic], takers[topic]).take
        self._readers = {
            topic: MatchingSubscription(self, topics[topic], [OccupancyGrid], take) for topic, take in takers.items()
        }
        self._problems: dict[str, str] = {}
        wall_timer(self, CHECK_SECONDS, self._check)

    def _hand_on(self, topic: str, message: OccupancyGrid) -> None:
        self._send(topic, (message.header, message.info, bytearray(message.data)))

    def _check(self) -> None:
        if os.getppid() != self._planner:
            end_spinning()
        for topic, reader in self._readers.items():
            if reader.problem != self._problems.get(topic):
                self._problems[topic] = reader.problem
                self._send(topic, reader.problem)

    def _send(self, topic: str, news: object) -> None:
        try:
            with os.fdopen(self._pipe, "wb", closefd=False) as pipe:
                pickle.dump((topic, news), pipe, protocol=5)
        except BrokenPipeError:
            end_spinning()


if __name__ == "__main__":
    sys.exit(run_node(partial(GridReader, **json.loads(sys.argv[1]))))
