from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.mission.viewpoints.changes import Changes
from fractal_search_planner.mission.viewpoints.footprints import Footprints
from fractal_search_planner.mission.viewpoints.tours import Tours

class ViewpointAnnealer:
    tours: Tours
    footprints: Footprints
    least_price: float
    turn_price: float
    balance_price: float
    prices: NDArray[np.float64]
    def __init__(self, changes: Changes, footprints: Footprints) -> None: ...
    def set_stops(self, robot: int, stops: Sequence[tuple[int, bool]]) -> None: ...
    def explore(self, tries: int, temperature: float, stiffness: float) -> None: ...
    def polish(self, tries: int, temperature: float, robot: int = -1) -> None: ...
    def drop_idle_stops(self, robot: int) -> None: ...
    def trim(self, robot: int) -> None: ...
