from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.mission.viewpoints.tours import Tours

class Changes:
    def __init__(
        self,
        tours: Tours,
        is_stop: NDArray[np.bool_],
        may_look: NDArray[np.bool_],
        rich_nodes: NDArray[np.intc],
        reach: float,
        robots: Sequence[int],
        seed: int,
    ) -> None: ...
