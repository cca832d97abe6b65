from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.sight import Sight
from fractal_search_planner.sensing.shape import Shape

class Samples:
    def __init__(
        self, weights: NDArray[np.float64], reaches: Sequence[float], per_range: float, is_smooth: bool = False
    ) -> None: ...

class Footprints:
    def __init__(
        self, sight: Sight, points: NDArray[np.float64], samples: Samples, shape: Shape, turn_per_look: float
    ) -> None: ...
