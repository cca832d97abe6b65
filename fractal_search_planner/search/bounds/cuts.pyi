from fractal_search_planner.search.problem import Floats, Indices, Mask

class CutFinder:
    def __init__(self, tail: Indices, head: Indices, size: int) -> None: ...
    def violated(
        self, supply: Floats, demand: Floats, roots: Mask, most_columns: int, most_work: int
    ) -> tuple[Indices, Indices]: ...
