from collections.abc import Sequence

from fractal_search_planner.search.problem import Floats, Indices

class Selector:
    def __init__(
        self,
        distance: Floats,
        ends: Indices,
        piece_cost: Floats,
        first_piece: Indices,
        site: Indices,
        reward: Floats,
        reversible: bool,
        seed: int,
    ) -> None: ...
    def solve(
        self, starts: Sequence[int], ends: Sequence[int], budgets: Sequence[float], rounds: int, work: int
    ) -> tuple[float, list[tuple[list[int], float]]]: ...
