"""Orders to the planner. They are heard on a thread of their own, so that a stop need not wait for a large map."""

import logging
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from geometry_msgs.msg import PointStamped
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_number
from fractal_search_planner.execution.commands import COMMANDS, HALTS, carry_out
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.planning.requests import Reason
from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.status import team_activity
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import frame_of
from fractal_search_planner.ros.common.problems import Problems
from fractal_search_planner.ros.common.side_thread import SideThread
from fractal_search_planner.ros.common.subscriptions import MatchingSubscription

log = logging.getLogger(__name__)

Action = Callable[[], str | None]  # with more to say, if anything
LONGEST_QUEUE = 100  # beyond which a flood of reports is dropped


class Orders:
    """The main thread carries them out in their order. One that halts the team calls `withdraw_paths` at once.

    Whoever publishes a path or a limit must hold `lock`, and publish none while `is_braking`.
    """

    def __init__(
        self,
        node: Node,
        coordinator: Coordinator,
        problems: Problems,
        withdraw_paths: Action,
        on_done: Action,
        into_map: Callable[[Pose, str], Pose],
    ) -> None:
        self.lock, self.thread = threading.RLock(), SideThread(node)
        self._coordinator, self._problems = coordinator, problems
        self._withdraw_paths, self._into_map = withdraw_paths, into_map
        self.map_frame = ""  # keep it up to date
        self._queue: deque[tuple[Action, bool]] = deque()
        self._brakes, self._on_done = 0, on_done
        self._wake_up = node.create_guard_condition(self._on_wake_up)
        self._is_news = False
        serve = partial(node.create_service, Trigger, callback_group=self.thread)
        for name in (name for name, command in COMMANDS.items() if not command.needs):
            serve(f"search/{name}", partial(self._halt, name) if name in HALTS else self._service(name))
        self.target_found = MatchingSubscription(
            node, "target_found", [PointStamped], self._on_target_found, 10, group=self.thread
        )

    @property
    def is_braking(self) -> bool:
        return self._brakes > 0

    @property
    def is_flooded(self) -> bool:
        return len(self._queue) >= LONGEST_QUEUE

    def brake(self) -> None:
        with self.lock:
            self._brakes += 1
            self._withdraw_paths()

    def give(self, action: Action, halts: bool = False) -> None:
        try:
            if halts:
                self.brake()
        finally:
            self._queue.append((action, halts))
            self._wake_up.trigger()

    def note_news(self) -> None:
        """The order that is being carried out should have its effect before the next tick."""
        self._is_news = True

    def carry_out(self) -> None:
        while self._queue:
            action, halts = self._queue.popleft()
            try:
                action()
            finally:
                if halts:
                    self._release_brake()

    def _on_wake_up(self) -> None:
        """Most of what is given is the teammates' talk, which can wait for the next tick."""
        self.carry_out()
        if self._is_news:
            self._is_news = False
            self._on_done()

    def _release_brake(self) -> None:
        if not self._coordinator.control.halted:  # The order came to nothing, but the robots have lost their paths.
            self._coordinator.control.withdraw_routes(Reason.INTERRUPTED)
        with self.lock:
            self._brakes -= 1

    def _halt(self, name: str, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._is_news = True
        self.give(partial(carry_out, self._coordinator, {"do": name}), halts=True)
        response.success, response.message = True, COMMANDS[name].answer
        return response

    def _service(self, name: str) -> Callable[..., object]:
        async def serve(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            done = Future(executor=self.thread.executor)
            self.give(partial(self._answer, name, response, done))
            await done
            return response

        return serve

    def _answer(self, name: str, response: Trigger.Response, done: Future) -> None:
        response.message, self._is_news = "an unexpected error; see the planner's log", True
        try:
            response.success, response.message = True, carry_out(self._coordinator, {"do": name})
            if (activity := team_activity(self._coordinator)).is_waiting:
                response.message += f"; {activity.words(self._coordinator)}"
        except InputError as error:
            response.message = str(error)
        finally:
            done.set_result(None)
            self.thread.executor.wake()

    def _on_target_found(self, message: PointStamped) -> None:
        is_placed = frame_of(message.header) in ("", self.map_frame) and not self._coordinator.world.floor_names
        halts = self._coordinator.control.finds.would_halt_for(message.point.x, message.point.y, is_placed)
        if not self.is_flooded or (halts and not self.is_braking):
            self.give(partial(self._report_target, message), halts)

    def _report_target(self, message: PointStamped) -> None:
        """Someone is sure, so a report in a frame that is not known halts the team all the same."""
        was_found, frame, place = self._coordinator.control.halted is Order.FOUND, frame_of(message.header), None
        with self._problems.watching("target_found"):
            reported = as_number(message.point.x, "x"), as_number(message.point.y, "y")
            with suppress(InputError):
                place = self._into_map(Pose(*reported), frame)[:2]
            if self._coordinator.control.report_target(*reported, place) and not was_found:
                self._is_news = True
                log.info(f"the target is at ({reported[0]:.2f}, {reported[1]:.2f}) in '{frame}'")
