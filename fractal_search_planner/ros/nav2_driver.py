"""The follower's `nav2` driver."""

from rclpy.node import Node

from fractal_search_planner.files import as_number
from fractal_search_planner.mission.live.pieces import PATIENCE, TOLERANCE, PieceDriver
from fractal_search_planner.mission.live.speed_cap import SpeedCap
from fractal_search_planner.ros.nav2_action import FollowPathNavigator
from fractal_search_planner.ros.parameters import Described, as_text, declare_all

PARAMETERS = {
    "nav2_action": Described("follow_path", "The FollowPath action of Nav2's controller server."),
    "nav2_controller": Described("", "Which controller plugin to use, if Nav2 has several."),
    "nav2_goal_checker": Described("", "Which goal checker, likewise."),
    "nav2_progress_checker": Described("", "Which progress checker, likewise."),
    "nav2_tolerance": Described(TOLERANCE, "Metres from a goal within which Nav2's report of success is believed."),
    "nav2_timeout": Described(PATIENCE, "Seconds without progress after which the robot counts as blocked."),
}


class Nav2Driver(PieceDriver):
    def __init__(self, node: Node, search_time: float, speed: float) -> None:
        values = declare_all(node, PARAMETERS)
        tolerance = as_number(values["nav2_tolerance"], "nav2_tolerance", minimum=0.01)
        patience = as_number(values["nav2_timeout"], "nav2_timeout", minimum=0.1)
        plugins = {
            f"{kind}_id": as_text(values[f"nav2_{kind}"], f"nav2_{kind}")
            for kind in ("controller", "goal_checker", "progress_checker")
        }
        cap = SpeedCap(speed)
        self._action = FollowPathNavigator(node, as_text(values["nav2_action"], "nav2_action"), plugins, cap)
        super().__init__(self._action, search_time, tolerance, patience, cap)

    def close(self) -> None:
        self._action.close()
