import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.search.refinement.network import Network
from fractal_search_planner.search.refinement.support import Deadline

class Atlas:
    network: Network
    def __init__(self, network: Network, dense: bool, deadline: Deadline) -> None: ...

class Metric:
    def __init__(self, atlas: Atlas) -> None: ...
    def walk(self, waypoints: NDArray[np.int32]) -> list[int]: ...
