from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.sight import Sight

class Samples:
    def __init__(self, weights: NDArray[np.float64], reach: float) -> None: ...

class Footprints:
    covered: float
    def __init__(self, sight: Sight, points: NDArray[np.float64], samples: Samples) -> None: ...
    def replace(self, dropped: Sequence[int], added: Sequence[int]) -> None: ...
