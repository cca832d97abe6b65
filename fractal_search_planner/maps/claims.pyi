import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.sight import Sight

class Claims:
    owners: NDArray[np.intc]
    def __init__(self, sight: Sight, points: NDArray[np.float64]) -> None: ...
    def give_to_nearest(self, stops: NDArray[np.intc], reach: float) -> None: ...
    def give_the_rest(self, candidates: NDArray[np.intc], reach: float) -> None: ...
