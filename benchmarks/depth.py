"""Time and bounds against the depth of the decomposition: python benchmarks/depth.py

Runs the bundled floor with four searchers and the paper's costs, then a grid of 10,000 vertices with 32 robots.
"""

import time

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search.bounds.best_case import best_case_bound
from fractal_search_planner.search.bounds.relaxation import Relaxation
from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.decomposition.tree import max_levels
from fractal_search_planner.search.solver import solve_problem
from paper_floor import paper_floor
from scaling import grid_problem


def main():
    print("| graph | levels | processor seconds | lower bound | reward | best case | upper bound |")
    print("|---" * 7 + "|")
    for name, problem in (("floor", paper_floor(4).problem), ("grid", grid_problem(10_000))):
        for levels in [*range(max_levels(problem.size) + 1), None]:
            started = time.process_time()
            found = solve_problem(problem, Effort(iterations=0), method="fractal", decomposition=Decomposition(levels))
            seconds = time.process_time() - started
            figures = (
                found.lower_bound,
                found.reward,
                best_case_bound(Relaxation(problem), found.parts),
                found.upper_bound,
            )
            depth = "automatic" if levels is None else levels
            print(f"| {name} | {depth} | {seconds:.2f} |", *(f"{value:.3f} |" for value in figures))


if __name__ == "__main__":
    main()
