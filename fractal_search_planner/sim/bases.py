"""How a robot's motors obey."""

import math
from dataclasses import dataclass

from fractal_search_planner.execution.following.estimate import Command


@dataclass(frozen=True)
class Base:
    """`lag` is a time constant. Commands below `least_speed` and `least_turn_rate` do not overcome its friction."""

    lag: float = 0.0
    least_speed: float = 0.0
    least_turn_rate: float = 0.0
    speed_gain: float = 1.0
    turn_gain: float = 1.0
    veer: float = 0.0  # radians in a metre, from wheels of unequal size

    def motion(self, command: Command, before: Command, seconds: float) -> Command:
        """What the wheels do for these seconds."""
        if abs(command.speed) < self.least_speed and abs(command.turn_rate) < self.least_turn_rate:
            command = Command()
        speed = self.speed_gain * command.speed * (abs(command.speed) >= self.least_speed)
        wanted = Command(speed, self.turn_gain * command.turn_rate + self.veer * speed)
        kept = math.exp(-seconds / self.lag) if self.lag else 0.0
        behind = (kept * (old - new) for old, new in zip(before, wanted, strict=True))
        return Command(*(new + gap * (abs(gap) > 0.01) for new, gap in zip(wanted, behind, strict=True)))


BASES = {
    "exact": Base(),
    "cheap": Base(lag=0.15, least_speed=0.05, least_turn_rate=0.3, speed_gain=0.85, turn_gain=0.75, veer=0.1),
    "backwards": Base(speed_gain=-1.0),
    "mirrored": Base(turn_gain=-1.0),
}
