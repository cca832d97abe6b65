"""What a robot's own planner, or an operator's, shows of the whole team."""

from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticStatus

from fractal_search_planner.execution.peer_status import link_figures, peer_warnings, teammate_activity
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.ros.planner.displays import Displays, subject_of


class PeerDisplays(Displays):
    """A robot's pictures are in its own namespace, so that they do not cross the radio unless somebody asks."""

    def refresh(self, map_frame: str, problems: Mapping[str, str], warnings: Mapping[str, str]) -> None:
        super().refresh(map_frame, problems, {**warnings, **peer_warnings(self._coordinator)})

    def _robots(self) -> list[RobotState]:
        return [each.state for each in self._coordinator.roster.in_order]

    def _figures(self) -> dict[str, str]:
        return super()._figures() | link_figures(self._coordinator)

    def _robot_statuses(self) -> list[DiagnosticStatus]:
        now, statuses = self._coordinator.clock(), super()._robot_statuses()
        for each in self._coordinator.roster:
            level = DiagnosticStatus.WARN if each.is_lost else DiagnosticStatus.OK
            subject = f"teammate {each.name}" if self._coordinator.role.robot else subject_of(each.name)
            statuses.append(self._status(subject, level, teammate_activity(each, now), {}))
        return statuses
