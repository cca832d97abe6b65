"""What a follower tells the planner."""

from dataclasses import dataclass, replace
from typing import NamedTuple


class LoggedLook(NamedTuple):
    """`stamp` is by the follower's clock."""

    stamp: float
    x: float
    y: float
    yaw: float


@dataclass(frozen=True)
class Progress:
    """How far a robot has got, as indices into its route. `state` and `problem` are for people to read."""

    reached: int = 0
    searched: int = -1  # the last stop that was searched in full
    unreachable: int | None = None
    state: str = ""
    problem: str = ""  # why it cannot drive, and what to do about that
    looks: tuple[LoggedLook, ...] = ()  # the latest, on this route or any before it

    def moved_on(self, points: int) -> "Progress":
        """Along a route that has so many more points before this one's first."""
        searched = self.searched + points if self.searched >= 0 else -1
        unreachable = None if self.unreachable is None else self.unreachable + points
        return replace(self, reached=self.reached + points, searched=searched, unreachable=unreachable)
