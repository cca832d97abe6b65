"""The looks that a robot took while its planner was down, from its follower's log."""

from collections.abc import Sequence

from fractal_search_planner.execution.following.progress import LoggedLook
from fractal_search_planner.mission.settings import Pose


class MissedLooks:
    """The log counts only once, after a restart. Otherwise the same looks come with the follower's progress."""

    def __init__(self) -> None:
        self.last_logged: float | None = None  # the stamp of the latest look that the follower has told of
        self.are_due = False

    def expect_after(self, last_logged: float | None) -> None:
        self.last_logged, self.are_due = last_logged, True

    def take_from(self, log: Sequence[LoggedLook]) -> list[Pose]:
        counted_until = self.last_logged if self.are_due else None
        self.last_logged, self.are_due = log[-1].stamp if log else 0.0, False
        return [Pose(*pose) for stamp, *pose in log if counted_until is not None and stamp > counted_until]
