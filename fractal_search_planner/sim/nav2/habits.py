"""How Nav2's three usual controllers behave with their stock parameters. docs/real-robots.md compares them."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Habits:
    """Lengths are in metres, and times in seconds."""

    turn_rate: float  # on the spot
    look_ahead: float
    slows_within: float  # of its goal
    stand_off: float  # between its body and whatever is on its path
    gives_up_at_once: bool  # at an obstacle, instead of waiting for the progress checker
    widest_start: float  # the angle to its path beyond which it only wiggles
    limit_slows_turns: bool
    limit_can_speed_it_up: bool
    top_speed: float = 0.5
    acceleration: float = 2.5


CONTROLLERS = {
    "pure_pursuit": Habits(1.8, 0.6, 0.6, 0.4, True, math.pi, limit_slows_turns=False, limit_can_speed_it_up=True),
    "dwb": Habits(1.0, 0.5, 0.8, 0.1, False, 2.6, limit_slows_turns=True, limit_can_speed_it_up=False),
    "mppi": Habits(1.2, 0.5, 0.8, 0.1, False, math.pi, limit_slows_turns=True, limit_can_speed_it_up=True),
}
