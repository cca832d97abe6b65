from collections.abc import Sequence

from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.mission.robot_group import UnitTimes
from fractal_search_planner.mission.scheduling.obstacles import Obstacles

class Timetable:
    def __init__(
        self,
        leg_finder: LegFinder,
        obstacles: Obstacles,
        unit_times: UnitTimes,
        waypoints: Sequence[tuple[int, float, float, float]],
        returns: bool,
        rest: tuple[int, float] = ...,
    ) -> None: ...
    def solve(self, heading: float) -> list[tuple[int, float, float, float, int]]: ...
