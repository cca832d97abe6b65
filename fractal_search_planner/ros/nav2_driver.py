"""The follower's `nav2` driver."""

from rclpy.node import Node

from fractal_search_planner.files import as_number
from fractal_search_planner.mission.live.pieces import PieceDriver
from fractal_search_planner.ros.nav2_action import FollowPathNavigator
from fractal_search_planner.ros.parameters import declare


class Nav2Driver(PieceDriver):
    def __init__(self, node: Node, search_time: float) -> None:
        action = declare(node, "nav2_action", "follow_path", "Nav2's FollowPath action.")
        plugins = {
            f"{kind}_id": declare(node, f"nav2_{kind}", "", f"Nav2's {kind} plugin, if it has more than one.")
            for kind in ("controller", "goal_checker", "progress_checker")
        }
        tolerance = declare(node, "nav2_tolerance", 0.5, "Metres from a goal within which Nav2's success is believed.")
        timeout = declare(node, "nav2_timeout", 20.0, "Seconds without progress after which a goal is cancelled.")
        self._action = FollowPathNavigator(node, action, plugins)
        super().__init__(
            self._action,
            search_time,
            as_number(tolerance, "nav2_tolerance", minimum=0.01),
            as_number(timeout, "nav2_timeout", minimum=0.1),
        )

    def close(self) -> None:
        self._action.close()
