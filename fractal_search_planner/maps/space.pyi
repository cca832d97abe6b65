import numpy as np
from numpy.typing import NDArray

class Space:
    levels: NDArray[np.uint8]
    def __init__(self, passable: NDArray[np.bool_], radius: float, margin: float, least: float = 0) -> None: ...
    def fits(self, point: NDArray[np.float64]) -> bool: ...
