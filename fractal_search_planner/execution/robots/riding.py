"""A robot's dealings with a lift."""

from typing import Literal, NamedTuple


class Riding(NamedTuple):
    """The `lift` is wanted at this `floor`, with its doors held open, and may be there already.

    From the moment that it is "riding", the robot is taken to stand in the cabin on that floor. Once it has "arrived",
    it waits for a pose on that floor's map. One that has `given_up` no longer holds the lift. `ticket` is its turn to
    ask a person, or 0.
    """

    lift: str
    floor: str
    phase: Literal["called", "riding", "arrived", "leaving"]
    since: float
    is_there: bool = False
    is_inside: bool = False
    has_given_up: bool = False
    seconds_left: float = 0.0
    ticket: int = 0

    @property
    def is_between_floors(self) -> bool:
        """Then nothing that it senses can be placed."""
        return self.phase in ("riding", "arrived")

    @property
    def holds_lift(self) -> bool:
        return not self.has_given_up and (self.is_there or self.phase != "called")
