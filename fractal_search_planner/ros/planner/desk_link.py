"""The planner's desk on ROS: `search/command`, `search/answer`, and the live view for whoever subscribes."""

import json
import logging
import time
from collections.abc import Mapping
from concurrent.futures import Future
from functools import partial
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String

from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.core.files import parse_yaml
from fractal_search_planner.core.limits import MAX_COMMAND_BYTES, check_limit
from fractal_search_planner.execution.commands import HALTS
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.desk import ALL_PARTS, Answer, Desk, as_text
from fractal_search_planner.ros.common.desk_topics import ANSWERS, DeskTopics
from fractal_search_planner.ros.common.problems import ErrorLog
from fractal_search_planner.ros.common.subscriptions import MatchingSubscription, advertise
from fractal_search_planner.ros.planner.orders import Orders

log = logging.getLogger(__name__)

UNEXPECTED = {"ok": False, "message": "an unexpected error; see the planner's log"}


class DeskLink:
    """`faults` are its own, which are no reason to stop the robots."""

    def __init__(self, node: Node, coordinator: Coordinator, orders: Orders) -> None:
        topics = DeskTopics(coordinator.role.robot or "")
        self.faults: dict[str, str] = {}
        self._orders, self._errors = orders, ErrorLog()
        self._views = {part: advertise(node, String, *topics.view(part)) for part in ALL_PARTS}
        self._answers = advertise(node, String, topics.named("answer"), ANSWERS)
        self._desk = Desk(coordinator, lambda part, text: self._views[part].publish(String(data=text)))
        self._commands = MatchingSubscription(
            node, topics.named("command"), [String], self._on_command, 50, latched=False, group=orders.thread
        )

    def show_problems(self, problems: Mapping[str, str]) -> None:
        self._desk.problems = problems

    def refresh(self) -> None:
        try:
            self._desk.refresh([part for part, publisher in self._views.items() if publisher.get_subscription_count()])
            self.faults = {}
        except Exception as error:
            self.faults = {"the console's view": self._errors.record(error)}

    def close(self) -> None:
        self._desk.close()

    def _on_command(self, message: String) -> None:
        """On the thread of the orders."""
        key = ""
        try:
            command = _read(message.data)
            key, halts = str(command.pop("id", "")), command.get("do") in HALTS
            if self._orders.is_flooded and not (halts and not self._orders.is_braking):
                raise InputError("too many commands are waiting")
            self._orders.give(partial(self._carry_out, key, command), halts)
        except InputError as error:
            self._answer(key, {"ok": False, "message": str(error)})

    def _carry_out(self, key: str, command: Mapping[str, Any]) -> None:
        self._orders.note_news()
        try:
            self._desk.ask(command).add_done_callback(partial(self._on_done, key))
        except Exception:
            self._answer(key, UNEXPECTED)
            raise

    def _on_done(self, key: str, done: Future[Answer]) -> None:
        if error := done.exception():
            self._errors.record(error)
        self._answer(key, UNEXPECTED if error else done.result())

    def _answer(self, key: str, answer: Answer) -> None:
        if not (answer["ok"] or key):  # Nobody may be listening for it.
            log.error(f"search/command: {answer['message']}")
        self._answers.publish(String(data=as_text({"id": key, **answer, "made_at": round(time.monotonic(), 4)})))


def _read(text: str) -> dict[str, Any]:
    """Programs send JSON, and people type YAML."""
    check_limit(len(text), 2 * MAX_COMMAND_BYTES, "bytes in a command")
    try:
        command = json.loads(text)
    except (ValueError, RecursionError):
        command = parse_yaml(text, "the command")
    if not isinstance(command, dict):
        raise InputError(f"a command is like {{do: check, room: hall}}, not {quoted(text)}")
    return command
