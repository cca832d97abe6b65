"""The stops of a tour, and the looks that each stands for."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from fractal_search_planner.sensing.sensor import Sensor

WIDEST_TURN = 3.0  # Radians. Under half a circle, a turn from one heading to the next can only be read one way.
SAME_ANGLE = 1e-3


class Stop(NamedTuple):
    """A robot looks `repeats` times at each heading, from `first` and through a turn of `sweep`, in the grid's frame.

    With no repeats it only passes the roadmap's `node`.
    """

    node: int
    repeats: int = 0
    first: float = 0.0
    sweep: float = 0.0

    @classmethod
    def all_round(cls, node: int, sensor: Sensor) -> "Stop":
        return cls(node, 1, 0.0, sensor.turn_to_see_all)

    def reversed(self) -> "Stop":
        return self._replace(first=self.first + self.sweep, sweep=-self.sweep)

    def headings(self, sensor: Sensor) -> list[float]:
        """One for each look. A robot that senses as it turns needs only enough of them to show the turn."""
        if not self.sweep:
            return [math.remainder(self.first, math.tau)] * self.repeats
        step = WIDEST_TURN if sensor.senses_while_driving else sensor.turn_per_look
        turns = math.ceil(abs(self.sweep) / step - 1e-4)
        distinct = [
            math.remainder(self.first + self.sweep * turn / max(turns, 1), math.tau) for turn in range(turns + 1)
        ]
        return [heading for heading in distinct for _ in range(self.repeats)]


Stops = list[Stop]


def stops_for(looks: Iterable[tuple[int, float]], sensor: Sensor) -> Stops:
    """The fewest stops that take these looks, each a node and a heading, in this order."""
    repeated: Stops = []
    for node, heading in looks:
        last = repeated[-1] if repeated and repeated[-1].node == node else None
        if last and (not sensor.is_directional or abs(math.remainder(heading - last.first, math.tau)) < SAME_ANGLE):
            repeated[-1] = last._replace(repeats=last.repeats + 1)
        else:
            repeated.append(Stop(node, 1, heading * sensor.is_directional))
    stops, widest = repeated[:1], WIDEST_TURN if sensor.senses_while_driving else sensor.turn_per_look
    for stop in repeated[1:]:
        last = stops[-1]
        turn = math.remainder(stop.first - last.first - last.sweep, math.tau)
        if stop[:2] == last[:2] and turn * last.sweep >= 0 and abs(turn) < widest + SAME_ANGLE:
            stops[-1] = last._replace(sweep=last.sweep + math.copysign(min(abs(turn), widest), turn))
        else:
            stops.append(stop)
    return stops
