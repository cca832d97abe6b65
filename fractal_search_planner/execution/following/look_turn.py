"""Turning to a look's heading through a navigator, which stops well short of any heading that it is given."""

import math

from fractal_search_planner.execution.following.route import wrapped

LEAD = 0.2  # Radians past the heading that the goal lies. Nav2's usual yaw_goal_tolerance is 0.25.
ON_HEADING, NEAR_ENOUGH = 0.05, 0.1  # to end a turn, and to need none
BADLY_OFF = 0.5


class LookTurn:
    """One turn is made for each look. `problem` says why the latest ended far from its heading, if it did."""

    def __init__(self) -> None:
        self.problem = ""
        self.faced: int | None = None  # the stop whose heading the robot has turned to
        self._direction = 0.0

    def is_needed(self, stop: int, heading: float, yaw: float, is_turning: bool) -> bool:
        error = wrapped(heading - yaw)
        has_passed = is_turning and -BADLY_OFF < error * self._direction < ON_HEADING
        if self.faced != stop and (has_passed or (not is_turning and abs(error) < NEAR_ENOUGH)):
            self.end(stop, heading, yaw)
        return self.faced != stop

    def begin(self, heading: float, yaw: float) -> float:
        """The heading to give the navigator."""
        error = wrapped(heading - yaw)
        self._direction = math.copysign(1.0, error)
        return wrapped(heading + self._direction * min(LEAD, (math.pi - abs(error)) / 2))

    def end(self, stop: int, heading: float, yaw: float) -> None:
        self.faced, self.problem = stop, ""
        if abs(wrapped(heading - yaw)) > BADLY_OFF:
            self.problem = "Nav2 does not turn it to its looks; use a goal checker with a yaw_goal_tolerance of 0.25"
