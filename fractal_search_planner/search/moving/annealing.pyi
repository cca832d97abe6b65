from fractal_search_planner.core.deadline import Deadline
from fractal_search_planner.search.moving.problem import MovingProblem, Walks

class WalkAnnealer:
    best_walks: Walks
    least_left: float
    def __init__(self, problem: MovingProblem, walks: Walks, seed: int) -> None: ...
    def sweep(self, count: int, longest_block: int, tries_per_look: int, heat: float, deadline: Deadline) -> None: ...
