"""What a follower must know of the planner's settings, which can change during a search."""

from dataclasses import dataclass

from fractal_search_planner.mission.settings import Robot, Settings
from fractal_search_planner.sensing.sensor import ALL_ROUND

PLANNER_TIMEOUT = 2.0  # seconds of silence after which a follower stops, unless it is told otherwise
USUAL_TURN_RATE = 1.0  # rad/s, at which a follower turns when the plan takes turns to be free


@dataclass(frozen=True)
class FollowerSettings:
    """A follower's own speeds lie above the planned means, so a change reaches it as a factor."""

    search_time: float
    speed_factor: float = 1.0
    turn_factor: float = 1.0
    field_of_view: float = ALL_ROUND
    ride_out: float = 0.0
    speed: float = 0.0  # These two are for a follower that was given none of its own. 0 says nothing.
    turn_rate: float = 0.0

    @property
    def faces_its_looks(self) -> bool:
        return self.field_of_view < ALL_ROUND

    @classmethod
    def between(
        cls, first: tuple[Robot, Settings], robot: Robot, settings: Settings, ride_out: float = 0.0
    ) -> "FollowerSettings":
        turn_factor = settings.turn_rate / (first[1].turn_rate or USUAL_TURN_RATE) if settings.turn_rate else 1.0
        factors = robot.speed / first[0].speed, turn_factor
        return cls(
            settings.search_time, *factors, settings.sensor.turn_per_look, ride_out, robot.speed, settings.turn_rate
        )
