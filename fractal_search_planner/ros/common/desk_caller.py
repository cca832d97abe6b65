"""The other end of a planner's desk: sending commands, and matching the answers to them."""

import json
import secrets
import threading
from concurrent.futures import Future
from contextlib import suppress

from rclpy.node import Node
from std_msgs.msg import String

from fractal_search_planner.execution.commands import Given
from fractal_search_planner.execution.desk import Answer
from fractal_search_planner.ros.common.desk_topics import ANSWERS, DeskTopics
from fractal_search_planner.ros.common.subscriptions import advertise, subscribe

MOST_UNANSWERED = 100


class DeskCaller:
    """Any thread may `ask`."""

    def __init__(self, node: Node, topics: DeskTopics) -> None:
        self._commands = advertise(node, String, topics.named("command"), 10)
        self._unanswered: dict[str, Future[Answer]] = {}
        self._lock = threading.Lock()
        subscribe(node, String, topics.named("answer"), self._on_answer, ANSWERS)

    @property
    def is_heard(self) -> bool:
        return bool(self._commands.get_subscription_count())

    def ask(self, command: Given) -> Future[Answer]:
        answer, key = Future[Answer](), secrets.token_hex(8)
        if not self.is_heard:
            answer.set_result({"ok": False, "message": f"no planner listens on {self._commands.topic_name}"})
            return answer
        with self._lock:
            self._unanswered = dict([*self._unanswered.items(), (key, answer)][-MOST_UNANSWERED:])
        self._commands.publish(String(data=json.dumps({**command, "id": key})))
        return answer

    def _on_answer(self, message: String) -> None:
        with suppress(ValueError, LookupError, TypeError), self._lock:  # It may be another's.
            answer = json.loads(message.data)
            self._unanswered.pop(answer.pop("id")).set_result(answer)
