from collections.abc import Sequence

from fractal_search_planner.maps.legs import Router
from fractal_search_planner.mission.planning.crew import Pace
from fractal_search_planner.mission.planning.obstacles import Obstacles

class Timetable:
    def __init__(
        self,
        router: Router,
        obstacles: Obstacles,
        pace: Pace,
        waypoints: Sequence[tuple[int, bool]],
        returns: bool,
        rest: tuple[int, float] = ...,
    ) -> None: ...
    def solve(self, heading: float) -> list[tuple[int, float, float, float, bool]]: ...
