from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class Obstacles:
    def __init__(self, tracks: Sequence[NDArray[np.float64]], step: float) -> None: ...
