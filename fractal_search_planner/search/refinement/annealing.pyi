from fractal_search_planner.core.deadline import Deadline
from fractal_search_planner.search.refinement.metric import Metric
from fractal_search_planner.search.refinement.network import Vertices
from fractal_search_planner.search.refinement.trial import Trial

OVERDRAFT: int

class GraphAnnealer:
    def __init__(self, metric: Metric) -> None: ...
    def run(
        self, trial: Trial, iterations: int, deadline: Deadline
    ) -> tuple[float, float, tuple[Vertices, ...], tuple[int, ...]]: ...
