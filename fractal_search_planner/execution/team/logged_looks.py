"""A follower's log of its looks. It also tells of those on a route that was replaced, or while the planner was down."""

from collections.abc import Sequence

from fractal_search_planner.execution.following.progress import LoggedLook
from fractal_search_planner.mission.settings import Pose


class LoggedLooks:
    def __init__(self) -> None:
        self.last_logged: float | None = None  # the stamp of the latest look that the follower has told of
        self.are_overdue = False  # after a restart, until the follower is heard

    def expect_after(self, last_logged: float | None) -> None:
        self.last_logged, self.are_overdue = last_logged, True

    def take_from(self, log: Sequence[LoggedLook]) -> list[Pose]:
        """Those that are new. What a follower did before it was first heard is no part of this search."""
        counted_until = self.last_logged
        self.last_logged, self.are_overdue = log[-1].stamp if log else 0.0, False
        return [Pose(*pose) for stamp, *pose in log if counted_until is not None and stamp > counted_until]
