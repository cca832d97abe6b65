import numpy as np
from numpy.typing import NDArray

def polyline_clearance(passable: NDArray[np.uint8], points: NDArray[np.float64], limit: float) -> float: ...
