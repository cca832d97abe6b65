import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.sight import Sight

def first_finds(
    sight: Sight, weights: NDArray[np.float64], looks: NDArray[np.float64], order: NDArray[np.intp]
) -> tuple[NDArray[np.float64], NDArray[np.bool_], float]: ...
