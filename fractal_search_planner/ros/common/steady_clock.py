"""A node's time, free of the steps of a computer's clock that is set and of a simulator that is reset or leaps."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from fractal_search_planner.ros.common.running import wall_timer

LEAST_STEP = 0.05  # seconds; less may be the time between two readings
STEPS_REMEMBERED = 4
LEAST_LEAP, FASTEST_SIMULATOR = 10.0, 50.0  # Seconds, and times real time. Simulated time that does more was set.


class SteadyClock:
    """Counts seconds from 0, and follows simulated time where the node does. Any thread may read it."""

    def __init__(self, node: Node) -> None:
        self.began_at = 0.0  # on the node's own clock
        self._node, self._lock = node, threading.Lock()
        self._elapsed, self._last_stamp, self._last_monotonic = 0.0, 0, time.monotonic()
        self._wait = 0.0, 0.0
        self._offsets: deque[float] = deque(maxlen=STEPS_REMEMBERED)  # of the node's clock, between its steps

    def now(self) -> float:
        with self._lock:
            stamp, monotonic = self._node.get_clock().now().nanoseconds, time.monotonic()
            if not self._is_simulated:
                self._elapsed += monotonic - self._last_monotonic
            elif self._last_stamp:  # The first /clock is a leap from zero.
                seconds, wait = (stamp - self._last_stamp) / 1e9, self._longest_wait(monotonic)
                self._elapsed += seconds * (0 < seconds < LEAST_LEAP + FASTEST_SIMULATOR * wait)
            self._last_stamp, self._last_monotonic = stamp, monotonic
            offset = stamp / 1e9 - self._elapsed
            if stamp and not (self._offsets and abs(offset - self._offsets[-1]) < LEAST_STEP):
                self._offsets.append(offset)
                self.began_at = self.began_at or offset
            return self._elapsed

    def time_of(self, stamp: float) -> float:
        """When a message was stamped. Its sender's clock may have been set along with ours, or not."""
        now = self.now()
        with self._lock:
            return min((stamp - offset for offset in self._offsets), key=lambda at: abs(at - now), default=now)

    def create_timer(self, seconds: float, callback: Callable[[], None]) -> Any:
        if self._is_simulated:
            return self._node.create_timer(seconds, callback)
        return wall_timer(self._node, seconds, callback)

    def _longest_wait(self, monotonic: float) -> float:
        """Between two readings, lately. After a busy spell, it takes a moment until /clock has been read."""
        wait, (longest, until) = monotonic - self._last_monotonic, self._wait
        if wait > longest or monotonic > until:
            self._wait = wait, monotonic + 1.0
        return self._wait[0]

    @property
    def _is_simulated(self) -> bool:
        return bool(self._node.get_clock().ros_time_is_active)
