"""A thread for the few callbacks of a node that must not wait for the rest.

rclpy's MultiThreadedExecutor would do, but it spins while a callback is kept waiting, and slows that work.
"""

import threading
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from fractal_search_planner.ros.common.problems import ErrorLog

_ENTITIES = ("subscriptions", "timers", "clients", "services", "guards", "waitables")


class SideThread(ReentrantCallbackGroup):
    """The callbacks of this group run on its thread, and on no other."""

    def __init__(self, node: Node) -> None:
        super().__init__()
        self.executor = SingleThreadedExecutor(context=node.context)
        self.executor.add_node(_PartOfNode(node, self))
        self._is_closed = False
        self._thread = threading.Thread(target=self._spin, name="side", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._is_closed = True
        self._thread.join()
        self.executor.shutdown()

    def can_execute(self, entity: Any) -> bool:
        return threading.current_thread() is self._thread

    def _spin(self) -> None:
        errors = ErrorLog()
        while not self._is_closed and self.executor.context.ok():
            try:
                self.executor.spin_once(timeout_sec=0.1)
            except Exception as error:
                errors.record(error)


class _PartOfNode:
    """What an executor sees of a node. The node itself can belong to only one."""

    def __init__(self, node: Node, group: SideThread) -> None:
        self._node, self._group = node, group

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._node, name)
        return [each for each in list(found) if each.callback_group is self._group] if name in _ENTITIES else found
