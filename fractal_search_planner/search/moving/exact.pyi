from fractal_search_planner.core.deadline import Deadline
from fractal_search_planner.search.moving.problem import MovingProblem, Walks

class BranchAndBound:
    best_walks: Walks
    def __init__(self, problem: MovingProblem, walks: Walks, reward: float) -> None: ...
    def run(self, deadline: Deadline) -> bool: ...
