"""The node `search_console`: the operator's page, in a process of its own, so that no browser can hold up a planner."""

import sys
from functools import partial

from rclpy.node import Node
from std_msgs.msg import String

from fractal_search_planner.console.server import LOOPBACK, Console
from fractal_search_planner.execution.desk import ALL_PARTS
from fractal_search_planner.mission.settings import check_robot_names
from fractal_search_planner.ros.common.desk_caller import DeskCaller
from fractal_search_planner.ros.common.desk_topics import DeskTopics
from fractal_search_planner.ros.common.parameters import Described, as_text, declare_all
from fractal_search_planner.ros.common.running import run_node
from fractal_search_planner.ros.common.subscriptions import subscribe

PARAMETERS = {
    "host": Described(LOOPBACK, "Where to listen. 0.0.0.0 opens the page to the whole network."),
    "port": Described(0, "0 takes any that is free."),
    "robot": Described("", "Speak to this robot's own planner; empty for that of all, or an operator's."),
}


class ConsoleNode(Node):
    def __init__(self) -> None:
        super().__init__("search_console")
        values = declare_all(self, PARAMETERS)
        topics = DeskTopics(robot := as_text(values["robot"], "robot"))
        check_robot_names([robot] if robot else [])
        self._console = Console(DeskCaller(self, topics).ask, as_text(values["host"], "host"), values["port"])
        for part in ALL_PARTS:
            topic, qos = topics.view(part)
            subscribe(self, String, topic, partial(self._on_part, part), qos)
        print(f"The console is at {self._console.address}", flush=True)  # The log would put the token on /rosout.

    def close(self) -> None:
        self._console.close()

    def _on_part(self, part: str, message: String) -> None:
        self._console.show(part, message.data)


def main() -> int:
    return run_node(ConsoleNode)


if __name__ == "__main__":
    sys.exit(main())
