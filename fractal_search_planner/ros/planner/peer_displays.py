"""What a robot's own planner, or an operator's, shows of the whole team."""

from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from fractal_search_planner.execution.peers.robot_planner import RobotPlanner
from fractal_search_planner.execution.peers.status import link_figures, peer_activity, peer_warnings, teammate_activity
from fractal_search_planner.execution.team.member import Member
from fractal_search_planner.ros.planner.displays import Displays, subject_of


class PeerDisplays(Displays):
    """A robot's pictures are in its own namespace, so that they do not cross the radio unless somebody asks."""

    def __init__(self, node: Node, planner: RobotPlanner, namespace: str) -> None:
        super().__init__(node, planner, namespace)
        self._planner = planner

    def refresh(self, map_frame: str, problems: Mapping[str, str], warnings: Mapping[str, str]) -> None:
        super().refresh(map_frame, problems, {**warnings, **peer_warnings(self._planner)})

    def _members(self) -> list[Member]:
        roster = self._planner.roster
        return [each.member for each in roster.in_order]

    def team_activity(self) -> str:
        return peer_activity(self._planner)

    def _figures(self) -> dict[str, str]:
        figures = super()._figures() | link_figures(self._planner)
        chances = [each.record.chance for each in self._planner.roster if each.record and each.plan]
        if chances and not self._planner.name:
            figures |= dict.fromkeys(("planned", "chance"), f"{max(chances):.4f}")
        return figures

    def _robot_statuses(self) -> list[DiagnosticStatus]:
        now, statuses = self._planner.clock(), super()._robot_statuses()
        for each in self._planner.roster:
            level = DiagnosticStatus.WARN if each.is_lost else DiagnosticStatus.OK
            subject = f"teammate {each.name}" if self._planner.name else subject_of(each.name)
            statuses.append(self._status(subject, level, teammate_activity(each, now), {}))
        return statuses
