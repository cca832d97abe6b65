"""Repeating the robots' limits from a thread of its own, so that work on a huge map does not stop them."""

import threading
import time
from typing import Any

HEARTBEAT_SECONDS = 0.1
LONGEST_WORK = 60.0  # Seconds after which the main loop counts as hung, and the robots are left to stop.


class Heartbeat:
    """The main loop sends each limit through `send`. Whatever it has not sent for a while is sent again."""

    def __init__(self, longest_work: float = LONGEST_WORK) -> None:
        self._longest_work = longest_work
        self._lock = threading.Lock()  # An old limit must never follow a newer one.
        self._latest: dict[Any, tuple[Any, float, float]] = {}  # the message, when it was last sent, and when given
        self._is_closed = False
        self._thread = threading.Thread(target=self._keep_beating, name="heartbeat", daemon=True)
        self._thread.start()

    def send(self, publisher: Any, message: Any) -> None:
        with self._lock:
            publisher.publish(message)
            self._latest[publisher] = message, time.monotonic(), time.monotonic()

    def stop(self, publisher: Any) -> None:
        with self._lock:
            self._latest.pop(publisher, None)

    def close(self) -> None:
        self._is_closed = True
        self._thread.join()

    def _keep_beating(self) -> None:
        while not self._is_closed:
            time.sleep(HEARTBEAT_SECONDS / 8)  # On Python 3.10, a wait on an Event hangs on a clock that is set back.
            with self._lock:
                for publisher, (message, sent_at, given_at) in self._latest.items():
                    now = time.monotonic()
                    if now - sent_at >= HEARTBEAT_SECONDS and now - given_at < self._longest_work:
                        publisher.publish(message)
                        self._latest[publisher] = message, now, given_at
