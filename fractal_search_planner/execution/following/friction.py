"""Cheap motors ignore a small command, and a robot would then wait for ever just short of a place or a heading."""

import math

from fractal_search_planner.execution.following.estimate import Command

CREEPING = Command(0.2, 0.8)  # Below both of these, a base may not move.
PATIENCE = 0.4  # seconds, in which one that does has usually arrived


class Friction:
    """Raises a small command for as long as it gets the robot nowhere, by up to `CREEPING` in a second."""

    def __init__(self) -> None:
        self._aim: object = None
        self._since = 0.0

    def overcome(self, wanted: Command, most: Command, aim: object, now: float) -> Command:
        """`aim` is anything that changes when the robot gets on. With None, it is in no hurry."""
        is_creeping = wanted.speed < CREEPING.speed and abs(wanted.turn_rate) < CREEPING.turn_rate
        if aim is None or aim != self._aim or not is_creeping:
            self._aim, self._since = aim, now
        share = min(now - self._since - PATIENCE, 1.0)
        if wanted.speed:
            return wanted._replace(speed=max(wanted.speed, min(share * CREEPING.speed, most.speed)))
        least = min(share * CREEPING.turn_rate, most.turn_rate) if wanted.turn_rate else 0.0
        return Command(0.0, math.copysign(max(abs(wanted.turn_rate), least), wanted.turn_rate))
