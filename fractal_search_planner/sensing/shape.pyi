from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.sight import Sight

MOST_CAMERAS: int

class Shape:
    reach: float
    def __init__(
        self,
        reach: float,
        blind_arcs: Sequence[tuple[float, float]],
        chance_by_distance: Callable[[NDArray[np.float64]], float | NDArray[np.float64]],
    ) -> None: ...
    def indices(self, sight: Sight, x: float, y: float, heading: float, sweep: float) -> NDArray[np.intp]: ...
