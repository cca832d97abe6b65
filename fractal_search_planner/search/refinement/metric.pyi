from fractal_search_planner.core.deadline import Deadline
from fractal_search_planner.search.refinement.network import Network

class DistanceCache:
    network: Network
    def __init__(self, network: Network, dense: bool, deadline: Deadline) -> None: ...

class Metric:
    def __init__(self, cache: DistanceCache) -> None: ...
