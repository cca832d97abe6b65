"""Putting back the unknown space that a map_server publishes as free, as it does for a map that Humble saved."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import locate
from fractal_search_planner.maps.map_file import UNKNOWN, read_floor_map
from fractal_search_planner.ros.common.running import wall_timer

log = logging.getLogger(__name__)

POLL_SECONDS = 0.1
ASKING_SECONDS = 0.5  # and then ever more seldom. An answer is lost if it is sent before the server has discovered us.
PATIENCE_SECONDS = 3.0
MOST_DIFFERENT = 0.001  # Of the pixels. Releases differ on greys that lie exactly on a threshold.


class MapsAsMeant:
    """Holds a map back until each publisher on the `topic` has said which file it serves, or has had time to."""

    def __init__(self, node: Node, topic: str, on_map: Callable[[OccupancyGrid], None]) -> None:
        self._node, self._topic, self._on_map = node, topic, on_map
        self._sources: dict[bytes, _Source] = {}
        self._map: OccupancyGrid | None = None
        self._checked: set[str] | None = None  # the files, once the map has been handed on
        wall_timer(node, POLL_SECONDS, self._poll)

    def take(self, message: OccupancyGrid) -> None:
        self._map, self._checked = message, None
        self._poll()

    def _poll(self) -> None:
        publishers = {bytes(each.endpoint_gid): each for each in self._node.get_publishers_info_by_topic(self._topic)}
        for gone in self._sources.keys() - publishers.keys():
            self._sources.pop(gone).close()
        for key, publisher in publishers.items():
            self._sources.setdefault(key, _Source(self._node)).ask(publisher)
        files = {source.file for source in self._sources.values() if source.file}
        if self._map is None or any(source.is_awaited for source in self._sources.values()):
            return
        if self._checked is None or not files <= self._checked:  # A late answer still counts.
            self._checked = files
            for file in files:
                _restore_unknown(self._map, file)
            self._on_map(self._map)


class _Source:
    """A publisher. `file` is its `yaml_filename`, which is empty if it has none, and None until it has answered."""

    def __init__(self, node: Node) -> None:
        self.file: str | None = None
        self._node, self._found_at, self._next_question = node, time.monotonic(), 0.0
        self._client: Any = None

    @property
    def is_awaited(self) -> bool:
        return self.file is None and time.monotonic() < self._found_at + PATIENCE_SECONDS

    def ask(self, publisher: Any) -> None:
        if self.file is not None or not publisher.node_namespace.startswith("/"):  # Its name is discovered later.
            return
        if self._client is None:
            service = f"{publisher.node_namespace.rstrip('/')}/{publisher.node_name}/get_parameters"
            self._client = self._node.create_client(GetParameters, service)
        if self._client.service_is_ready() and time.monotonic() > self._next_question:
            self._next_question = time.monotonic() + max(ASKING_SECONDS, time.monotonic() - self._found_at)
            self._client.call_async(GetParameters.Request(names=["yaml_filename"])).add_done_callback(self._on_answer)

    def _on_answer(self, answer: Any) -> None:
        self.file = "".join(value.string_value for value in answer.result().values)

    def close(self) -> None:
        if self._client is not None:
            self._node.destroy_client(self._client)


def _restore_unknown(message: OccupancyGrid, file: str) -> None:
    """Only if the file shows this very map: the server may be on another computer, or have loaded another since."""
    served = np.frombuffer(message.data, np.int8)
    try:
        saved = read_floor_map(locate(file))
    except InputError as error:
        if served.min(initial=0) >= 0:
            log.warning(
                f"the map has no unknown space, and its server's file cannot be checked: {error}. If Humble saved "
                "it, the outside counts as floor; name the map in the mission, or set its free_thresh to 0.196"
            )
        return
    if not saved.has_unknown_grey or saved.frame.shape != (message.info.height, message.info.width):
        return
    as_served = replace(saved, has_unknown_grey=False).occupancy().values.ravel()
    if served.size == as_served.size and np.mean(np.sign(served) != np.sign(as_served)) <= MOST_DIFFERENT:
        served[saved.occupancy().values.ravel() == UNKNOWN] = UNKNOWN
