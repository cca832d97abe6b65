from scipy.sparse import csr_matrix

from fractal_search_planner.search.problem import Floats

class Descent:
    steps: int
    primal: Floats
    dual: Floats
    def __init__(
        self,
        rows: csr_matrix,
        right: Floats,
        equations: int,
        gain: Floats,
        upper: Floats,
        primal: Floats,
        dual: Floats,
        dual_weight: float,
    ) -> None: ...
    def advance(self, steps: int) -> None: ...
