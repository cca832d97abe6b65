from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.search.refinement.metric import Metric
from fractal_search_planner.search.refinement.support import Deadline
from fractal_search_planner.search.refinement.tours import Tours

class Annealer:
    tours: Tours
    iterations: int
    def __init__(self, metric: Metric) -> None: ...
    def load(self, plan: Sequence[NDArray[np.int32]], order: Iterable[int], seed: int) -> None: ...
    def send(self, robot: int, vertex: int) -> None: ...
    def run(self, heat: float, iterations: int, focus: Sequence[int], deadline: Deadline) -> None: ...
    def best(self) -> tuple[float, float, tuple[NDArray[np.int32], ...]]: ...
