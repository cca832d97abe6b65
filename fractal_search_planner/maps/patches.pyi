import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.space import Space

def place_nodes(
    space: Space, side: int, blocks: NDArray[np.intc], entries: NDArray[np.intc]
) -> tuple[NDArray[np.intc], NDArray[np.intc]]: ...
def link_nodes(
    space: Space, points: NDArray[np.float64], block_first: NDArray[np.intc], wanted: NDArray[np.bool_]
) -> NDArray[np.intc]: ...
