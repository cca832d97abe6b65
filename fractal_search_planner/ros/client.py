"""Starting, following, steering and awaiting a search from your own program."""

import atexit
import json
import secrets
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from pathlib import Path
from typing import Any, NamedTuple

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import String

from fractal_search_planner.console.report.formats import format_of
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_number, locate
from fractal_search_planner.core.outputs import write_outputs
from fractal_search_planner.core.typed_json import from_json
from fractal_search_planner.execution.account.robots import RobotNow
from fractal_search_planner.execution.account.rows import Account
from fractal_search_planner.execution.desk import STATE, Answer
from fractal_search_planner.maps.area import as_polygon
from fractal_search_planner.ros.common.desk_caller import DeskCaller
from fractal_search_planner.ros.common.desk_topics import DeskTopics
from fractal_search_planner.ros.common.subscriptions import subscribe

__all__ = ["Find", "Progress", "SearchClient"]

FRESH_SECONDS, LONGEST_WAIT = 1.0, 1e6
Corners = Sequence[Sequence[float]]


class Find(NamedTuple):
    floor: str
    x: float
    y: float


class Progress(NamedTuple):
    """`searched` is the chance so far. A search `is_over` once it has finished, been stopped, or found the target."""

    state: str
    is_over: bool
    searched: float
    seconds: float
    finds: tuple[Find, ...]
    robots: tuple[RobotNow, ...]


class SearchClient:
    """It has a node and a thread of its own, so it may be called from your callbacks, and you need not spin.

    Every call raises `TimeoutError` if the planner is silent for `timeout` seconds, and `InputError` if it refuses.

    Args:
        node: Yours, whose context and namespace it takes. Without one, it needs no `rclpy.init`.
        namespace: The planner's, or a robot's for that robot's own planner.
    """

    def __init__(self, node: Node | None = None, namespace: str = "", timeout: float = 10.0) -> None:
        self._timeout = as_number(timeout, "timeout", 0, LONGEST_WAIT)
        self._has_own_context, context = node is None, node.context if node else rclpy.Context()
        if node is None:
            context.init(args=[])
        name, own_namespace = f"search_client_{secrets.token_hex(4)}", node.get_namespace() if node else "/"
        self._node = Node(
            name, context=context, namespace=own_namespace, use_global_arguments=False, start_parameter_services=False
        )
        self._news, self._state, self._heard_at = threading.Condition(), dict[str, Any](), -LONGEST_WAIT
        self._topic, qos = (topics := DeskTopics(namespace)).view(STATE)
        self._caller = DeskCaller(self._node, topics)
        subscribe(self._node, String, self._topic, self._on_state, qos)
        self._is_closed, self._executor = False, SingleThreadedExecutor(context=context)
        self._executor.add_node(self._node)
        self._thread = threading.Thread(target=self._spin, name="search client", daemon=True)
        self._thread.start()
        atexit.register(self.close)

    def __enter__(self) -> "SearchClient":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """The search goes on."""
        if not self._is_closed:
            self._is_closed = True
            atexit.unregister(self.close)
            self._thread.join()
            self._executor.shutdown()
            self._node.destroy_node()
            if self._has_own_context:
                self._node.context.try_shutdown()

    def progress(self) -> Progress:
        self._await(lambda: time.monotonic() < self._heard_at + FRESH_SECONDS)
        state = self._state
        is_over = state["activity"] in ("finished", "stopped", "target_found")
        finds, robots = (
            tuple(Find(*each) for each in state["finds"]),
            tuple(RobotNow(**each) for each in state["robots"]),
        )
        return Progress(state["state"], is_over, state["searched"], state["seconds"], finds, robots)

    def follow(self, timeout: float = 3600.0, every: float = 1.0) -> Iterator[Progress]:
        """The progress `every` so many seconds, and at the end, which must come within `timeout`."""
        end, every = time.monotonic() + as_number(timeout, "timeout", 0, LONGEST_WAIT), as_number(every, "every", 0)
        due = time.monotonic()
        while not (progress := self.progress()).is_over:
            if time.monotonic() >= end:
                raise TimeoutError(f"the search is not over after {timeout:g} s: it is {progress.state}")
            if time.monotonic() >= due:
                due = time.monotonic() + every
                yield progress
            with self._news:
                self._news.wait(min(FRESH_SECONDS, max(end - time.monotonic(), 0.0)))
        yield progress

    def wait(self, timeout: float = 3600.0) -> Progress:
        """Until the search is over."""
        return list(self.follow(timeout, every=LONGEST_WAIT))[-1]

    def send(self, do: str, **details: Any) -> str:
        """Any command of `search/command`. Returns the planner's answer, once `progress` shows the effect."""
        answer = self._ask({"do": do, **details})
        self._await(lambda: self._state["made_at"] >= answer["made_at"])
        return str(answer["message"])

    def start(self) -> str:
        return self.send("start")

    def pause(self) -> str:
        return self.send("pause")

    def resume(self) -> str:
        return self.send("resume")

    def stop(self) -> str:
        return self.send("stop")

    def send_home(self) -> str:
        return self.send("return")

    def add_hot_spot(self, x: float, y: float, floor: str = "") -> str:
        return self.send("hot_spot", x=as_number(x, "x"), y=as_number(y, "y"), floor=floor)

    def add_area(self, polygon: Corners, floor: str = "") -> str:
        return self.send("area", polygon=as_polygon(polygon, "polygon"), floor=floor)

    def keep_out(self, polygon: Corners, floor: str = "") -> str:
        return self.send("keep_out", polygon=as_polygon(polygon, "polygon"), floor=floor)

    def save_report(self, path: str | Path) -> None:
        """As HTML, CSV or JSON, by the suffix."""
        form, account = format_of(file := locate(path)), from_json(Account, self._ask({"do": "report"})["report"])
        write_outputs({file: lambda draft: draft.write_bytes(form.write(account))})

    def _ask(self, command: dict[str, Any]) -> Answer:
        self._await(lambda: bool(self._state) and self._caller.is_heard)
        try:
            answer = self._caller.ask(command).result(self._timeout)
        except futures.TimeoutError:
            raise TimeoutError(f"the planner has not answered '{command['do']}' in {self._timeout:g} s") from None
        if not answer["ok"]:
            raise InputError(answer["message"])
        return answer

    def _await(self, condition: Callable[[], bool]) -> None:
        with self._news:
            if self._is_closed or not self._news.wait_for(condition, self._timeout):
                cause = "the client is closed" if self._is_closed else f"nothing came in {self._timeout:g} s"
                raise TimeoutError(f"no planner is heard on {self._topic}: {cause}")

    def _on_state(self, message: String) -> None:
        with self._news:
            self._state, self._heard_at = json.loads(message.data), time.monotonic()
            self._news.notify_all()

    def _spin(self) -> None:
        try:
            while not self._is_closed:
                self._executor.spin_once(timeout_sec=0.1)
        except Exception:
            if self._node.context.ok():  # Otherwise its owner has shut ROS down.
                raise
