"""What a follower tells the planner."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """How far a robot has got, as indices into its route. `state` and `problem` are for people to read."""

    reached: int = 0
    searched: int = -1  # the last stop that was searched in full
    unreachable: int | None = None
    state: str = ""
    problem: str = ""  # why it cannot drive, and what to do about that
