"""How Nav2's three usual controllers behave with their stock parameters. docs/benchmarks.md compares them."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Habits:
    """Lengths are in metres, and times in seconds."""

    turn_rate: float  # on the spot
    turn_easing: float  # the time constant with which a turn dies away
    look_ahead: float
    slows_within: float  # of its goal
    stand_off: float = 0.0  # between its body and whatever is on its path
    follows_one_arc: bool = False  # and gives up at once if that grazes the costmap; the others try many moves
    latches_arrival: bool = False  # by its own measure, which is not the goal checker's
    widest_start: float = math.pi  # the angle to its path beyond which it only wiggles
    limit_slows_turns: bool = False
    limit_can_speed_it_up: bool = True
    top_speed: float = 0.5
    acceleration: float = 2.5


CONTROLLERS = {
    "pure_pursuit": Habits(
        turn_rate=1.8, turn_easing=0.25, look_ahead=0.6, slows_within=0.6, follows_one_arc=True, latches_arrival=True
    ),
    "dwb": Habits(
        turn_rate=1.0,
        turn_easing=1.7,
        look_ahead=0.65,
        slows_within=0.8,
        stand_off=0.07,
        widest_start=2.6,
        limit_slows_turns=True,
        limit_can_speed_it_up=False,
    ),
    "mppi": Habits(turn_rate=1.05, turn_easing=1.5, look_ahead=1.0, slows_within=0.6, stand_off=0.5),
}
