from collections.abc import Sequence

from fractal_search_planner.core.deadline import Deadline
from fractal_search_planner.search.decomposition.meta_problem import MetaProblems
from fractal_search_planner.search.problem import Floats, Indices

class PartSolver:
    def __init__(self, problems: MetaProblems, deadline: Deadline) -> None: ...
    def solve_parts(
        self, first: int, end: int, allocations: Sequence[float], occupancy: int, steps: int, seed: int
    ) -> tuple[Floats, Floats, Floats]: ...
    def solve_team(self, rounds: int, seed: int) -> tuple[float, list[Indices]]: ...
