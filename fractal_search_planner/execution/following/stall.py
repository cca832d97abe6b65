"""Telling that a robot which is trying to drive gets nowhere."""

import math

from fractal_search_planner.execution.following.route import wrapped

HEADWAY = 0.15  # metres along the route that count as getting on
TURN_HEADWAY = 0.3  # radians toward the way on, likewise
ANOTHER_WAY = math.pi / 4


class Stall:
    """`seconds` of trying and `failures` since the robot last got on.

    They belong to a place and a direction, not to a route, so a new plan that goes the same way does not clear them.
    """

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.seconds, self.failures = 0.0, 0
        self._place: list[float] | None = None
        self._bearing = self._least_turn = 0.0

    def watch(self, seconds: float, place: list[float], bearing: float, yaw: float) -> None:
        """The robot has tried for `seconds` more. It has got to `place` on its route, which goes on along `bearing`."""
        turn = abs(wrapped(bearing - yaw))
        has_moved = self._place is None or math.dist(place, self._place) >= HEADWAY
        if has_moved or abs(wrapped(bearing - self._bearing)) > ANOTHER_WAY:
            self.clear()
            self._place, self._bearing, self._least_turn = place, bearing, turn
        elif turn < self._least_turn - TURN_HEADWAY:
            self.seconds, self._least_turn = 0.0, turn
        else:
            self.seconds += seconds
