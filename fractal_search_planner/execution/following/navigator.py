"""What the follower needs of a navigation stack that takes one path at a time, such as Nav2's controller."""

from enum import Enum, auto
from typing import Protocol

from fractal_search_planner.mission.settings import Pose


class Outcome(Enum):
    """What has become of the last path sent."""

    NONE = auto()
    DRIVING = auto()
    CANCELLING = auto()
    ARRIVED = auto()
    BLOCKED = auto()
    OUT_OF_ORDER = auto()  # The stack is missing or faulty, which says nothing about the way ahead.


class Navigator(Protocol):
    """None of these may block."""

    def send(self, poses: list[Pose], frame_id: str) -> None:
        """Drive along `poses`, in place of any path that is being driven."""

    def cancel(self) -> None: ...

    def limit_speed(self, speed: float) -> None: ...

    def outcome(self) -> Outcome: ...

    def commanded_speed(self) -> float:
        """What it tells the wheels, in m/s."""

    def fault(self) -> str:
        """Why it is out of order, and what to do."""
