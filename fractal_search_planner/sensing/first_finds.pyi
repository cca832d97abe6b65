import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.sight import Sight
from fractal_search_planner.sensing.shape import Shape
from fractal_search_planner.sensing.walkers import Walkers

def first_finds(
    sights: list[Sight],
    shapes: list[Shape],
    weights: NDArray[np.float64],
    looks: NDArray[np.float64],
    order: NDArray[np.intp],
) -> tuple[NDArray[np.float64], NDArray[np.bool_], float, NDArray[np.float32]]: ...
def first_finds_of_walkers(
    sights: list[Sight], shapes: list[Shape], walkers: Walkers, looks: NDArray[np.float64], order: NDArray[np.intp]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
