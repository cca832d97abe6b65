"""Running a node as a process."""

import logging
import os
import select
import signal
import sys
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.ros.common.ending import Ending
from fractal_search_planner.ros.common.problems import ErrorLog
from fractal_search_planner.ros.launching.processes import ENDS_WITH_PARENT, end_with_parent


class _ToRosLog(logging.Handler):
    """The packages below `ros` log through Python's logging."""

    def __init__(self) -> None:
        super().__init__()
        self.target = get_logger("fractal_search_planner")

    def emit(self, record: logging.LogRecord) -> None:
        if _is_output_blocked():
            return
        # rclpy ties a severity to each line that logs.
        if record.levelno >= logging.ERROR:
            self.target.error(self.format(record))
        elif record.levelno >= logging.WARNING:
            self.target.warning(record.getMessage())
        else:
            self.target.info(record.getMessage())


def _is_output_blocked() -> bool:
    """As by a stalled ssh connection. To write then would hang the node, with its robot under way."""
    poll = select.poll()
    for stream in (1, 2):
        poll.register(stream, select.POLLOUT)
    return len(poll.poll(0)) < 2


def wall_timer(node: Node, seconds: float, callback: Callable[[], None], group: Any = None) -> Any:
    """A timer that also fires while simulated time stands still, and whatever the computer's clock is set to."""
    return node.create_timer(seconds, callback, group, Clock(clock_type=ClockType.STEADY_TIME))


def end_spinning() -> None:
    signal.raise_signal(signal.SIGTERM)


def run_node(make_node: Callable[[], Node]) -> int:
    """Spin until a signal comes, then call the node's `close`, if it has one, while it can still publish.

    Its `on_signal`, if it has one, is called at once, from another thread.
    An unexpected error in a callback is logged, and given to the node's `on_error`, if it has one.
    """
    ending = Ending()
    if os.environ.pop(ENDS_WITH_PARENT, None):  # A launch that is terminated leaves its nodes running.
        end_with_parent()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    handler, log = _ToRosLog(), logging.getLogger("fractal_search_planner")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    executor = SingleThreadedExecutor()
    try:
        node = make_node()
        handler.target = node.get_logger()
        ending.on_signal = getattr(node, "on_signal", None)
        try:
            _spin(executor, node, ending)
        finally:
            ending.on_signal = None
            if hasattr(node, "close"):
                node.close()
        node.destroy_node()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        log.removeHandler(handler)
        executor.shutdown()  # Left to the garbage collector, this prints a traceback at times.
        rclpy.try_shutdown()
    return 0


def _spin(executor: SingleThreadedExecutor, node: Node, ending: Ending) -> None:
    executor.add_node(node)
    wake_up = wall_timer(node, 0.1, lambda: None)  # to notice a signal
    errors = ErrorLog()
    while not ending.is_due and rclpy.ok():
        try:
            executor.spin_once()
        except Exception as error:  # A fault in one callback must not leave robots without their planner or follower.
            summary = errors.record(error)
            try:
                getattr(node, "on_error", str)(summary)
            except Exception as second:
                errors.record(second)
    node.destroy_timer(wake_up)
    executor.remove_node(node)
