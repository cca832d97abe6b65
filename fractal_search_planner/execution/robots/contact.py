"""When a robot was last heard of."""

import math
from typing import NamedTuple

from fractal_search_planner.execution.following.progress import Progress

REPORT_IS_OVERDUE = 0.75  # seconds; a follower reports twice a second


class Contact(NamedTuple):
    """A robot is `followed` while a path follower reports for it, and then it keeps to its limit.

    Any other robot is driven by software that we do not know, so its progress is read from its poses.
    """

    heard_at: float | None = None  # its latest pose
    reported_at: float | None = None
    followed: bool = False
    report: Progress = Progress()  # the latest
    repeats: int = 0  # of one pose, lately
    excused_at: float = -math.inf

    @property
    def streams_poses(self) -> bool:
        """AMCL publishes only after a move, so its silence means that the robot stands still."""
        return self.repeats >= 2

    def seconds_unreported(self, now: float) -> float:
        return math.inf if self.reported_at is None else now - self.reported_at

    def seconds_unheard(self, now: float) -> float:
        return math.inf if self.heard_at is None else now - self.heard_at

    def silence(self, now: float) -> float:
        """Seconds for which its follower or its poses, if they used to keep coming, have not."""
        last_words = self.reported_at, self.heard_at if self.streams_poses else None
        return max((now - word for word in last_words if word is not None), default=0.0)

    def poses_broke_off(self, now: float) -> bool:
        return self.streams_poses and self.seconds_unheard(now) > REPORT_IS_OVERDUE

    def with_pose(self, now: float, is_repeat: bool) -> "Contact":
        return self._replace(heard_at=now, repeats=min(self.repeats + 1, 10) if is_repeat else max(self.repeats - 1, 0))

    def excused(self, now: float, seconds: float) -> "Contact":
        """The planner itself was too busy to listen for this long. That excuses one silence only once."""
        heard_at, reported_at = (
            word if word is None or word <= self.excused_at else min(word + seconds, now)
            for word in (self.heard_at, self.reported_at)
        )
        return self._replace(heard_at=heard_at, reported_at=reported_at, excused_at=now)
