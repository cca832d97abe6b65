"""The paper's Table I on the bundled floor, beside the default method: python benchmarks/table_one.py"""

import argparse
import time
from pathlib import Path

from fractal_search_planner.cli.graph_plot import draw_search
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search.bounds.best_case import best_case_bound
from fractal_search_planner.search.bounds.relaxation import Relaxation
from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.library import solve_named
from fractal_search_planner.search.solver import solve_problem
from paper_floor import paper_floor

PAPER = Decomposition(branching=(7, 8), allocations=((120,), (25,)), occupancy=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=Effort.time_limit, help="for the default method")
    parser.add_argument("--plot", type=Path, help="draw four searchers with the paper's settings")
    arguments = parser.parse_args()
    print("| searchers | cost | reward | worst case | best case | seconds | default: reward | upper bound | gap |")
    print("|---" * 9 + "|")
    for searchers in (1, 2, 3, 4):
        problem = paper_floor(searchers).problem
        started = time.monotonic()
        paper = solve_problem(problem, Effort(iterations=0), method="fractal", decomposition=PAPER)
        seconds = time.monotonic() - started
        best_case = best_case_bound(Relaxation(problem), paper.parts)
        ours = solve_problem(problem, Effort(arguments.time_limit))
        print(
            f"| {searchers} | {max(route.cost for route in paper.routes):g} | {paper.reward:.3f} "
            f"| {paper.lower_bound:.3f} | {best_case:.3f} | {seconds:.2f} "
            f"| {ours.reward:.3f} | {ours.upper_bound:.3f} | {1 - ours.reward / ours.upper_bound:.1%} |"
        )
    print(f"\n{problem.size} vertices, {problem.edges.nnz // 2} edges.")
    if arguments.plot:
        floor = paper_floor(4)
        result = solve_named(floor, Effort(iterations=0), "fractal", PAPER)
        draw_search(arguments.plot, floor, result, "The bundled floor with the paper's settings")


if __name__ == "__main__":
    main()
