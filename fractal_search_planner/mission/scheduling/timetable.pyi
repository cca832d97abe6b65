from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.mission.robot_group import UnitTimes
from fractal_search_planner.mission.scheduling.obstacles import Obstacles
from fractal_search_planner.mission.scheduling.timed_ride import TimedRide

class Timetable:
    def __init__(
        self,
        leg_finder: LegFinder,
        obstacles: Obstacles,
        unit_times: UnitTimes,
        waypoints: Sequence[tuple[int, float, float, float]],
        returns: bool,
        rest: tuple[int, float],
        rides: Mapping[int, TimedRide],
        in_cabin: NDArray[np.bool_] | None,
    ) -> None: ...
    def solve(self, heading: float, is_hasty: bool) -> list[tuple[int, float, float, float, int]]: ...
