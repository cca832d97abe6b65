"""The planner's grids, which another process takes in so that a huge one cannot hold up a stop.

A grid's fragments overflow the queue that all of a process's topics and services share, and DDS sends a lost request
again only seconds later. rclpy then holds the GIL while it copies the grid.
"""

import atexit
import json
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from nav_msgs.msg import MapMetaData
from rclpy.exceptions import InvalidHandle
from rclpy.node import Node
from std_msgs.msg import Header

RESTART_SECONDS = 2.0


class GridMessage(NamedTuple):
    """An OccupancyGrid, which could take its data only by a copy."""

    header: Header
    info: MapMetaData
    data: bytearray


class GridInbox:
    """`on_grid` is called on the node's own thread, with the latest grid of one of the `topics`, under its key."""

    def __init__(self, node: Node, topics: Mapping[str, str], on_grid: Callable[[str, GridMessage], None]) -> None:
        self._node, self._on_grid = node, on_grid
        self._topics = {topic: node.resolve_topic_name(name) for topic, name in topics.items()}
        self._problems = dict.fromkeys(topics, "")
        self._unread: dict[str, GridMessage] = {}
        self._wake_up = node.create_guard_condition(self._deliver)
        self._start()
        atexit.register(self._close)

    def check(self) -> dict[str, str]:
        """What is wrong with each topic, if anything. Call often, since this also replaces a reader that has ended."""
        if self._reader.poll() is not None and time.monotonic() > self._started_at + RESTART_SECONDS:
            problem = f"the process that reads it ended with status {self._reader.returncode}, and is started again"
            self._problems = dict.fromkeys(self._topics, problem)
            self._start()
        if self._unread:  # Fast DDS can lose a trigger that comes just as a wait ends.
            self._wake_up.trigger()
        return dict(self._problems)

    def _start(self) -> None:
        ours, theirs = os.pipe()
        names = {"name": f"{self._node.get_name()}_grids", "namespace": self._node.get_namespace()}
        task = json.dumps({**names, "topics": self._topics, "pipe": theirs, "planner": os.getpid()})
        # The planner's own arguments hold its security enclave and its level of logging.
        command = [sys.executable, "-m", f"{__package__}.grid_reader", task, *sys.argv[1:]]
        self._reader = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[theirs])
        self._started_at = time.monotonic()
        os.close(theirs)
        threading.Thread(target=self._listen, args=[ours], name="grids", daemon=True).start()

    def _listen(self, descriptor: int) -> None:
        """Reading a pipe does not hold the GIL."""
        with os.fdopen(descriptor, "rb") as pipe, suppress(EOFError, pickle.UnpicklingError, InvalidHandle):
            while True:
                topic, news = pickle.load(pipe)
                if isinstance(news, str):
                    self._problems[topic] = news
                else:
                    self._unread[topic] = GridMessage(*news)
                    self._wake_up.trigger()

    def _deliver(self) -> None:
        if topics := list(self._unread):
            self._wake_up.trigger()  # One at a time, so that an error loses no other.
            self._on_grid(topics[0], self._unread.pop(topics[0]))

    def _close(self) -> None:
        self._reader.terminate()
        with suppress(subprocess.TimeoutExpired):
            self._reader.wait(1.0)
