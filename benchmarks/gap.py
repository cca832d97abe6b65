"""How tight the proven bound is: python benchmarks/gap.py FOLDER [--reference FILE.csv]

Solves each node-link graph in FOLDER. The reference has the columns problem, by and value; its `best_known` and
`lp_bound` rows are shown beside ours, and a bound below a known plan is an error.
"""

import argparse
import csv
import statistics
from pathlib import Path

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search.bounds.best_case import best_case_bound
from fractal_search_planner.search.bounds.knapsack import knapsack_bound
from fractal_search_planner.search.bounds.relaxation import Relaxation
from fractal_search_planner.search.graph_files import read_node_link
from fractal_search_planner.search.solver import solve_problem


def read_reference(path):
    rows = csv.DictReader(path.read_text().splitlines()) if path else []
    return {(Path(row["problem"]).name, row["by"]): float(row["value"]) for row in rows}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--reference", type=Path)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--threads", type=int, default=0)
    arguments = parser.parse_args()
    reference, gaps, shares = read_reference(arguments.reference), [], []
    print("| graph | lower bound | reward | upper bound | reference LP | knapsack | best case | gap |")
    print("|---" * 8 + "|")
    for path in sorted(arguments.folder.glob("*.json")):
        problem = read_node_link(path).problem
        found = solve_problem(problem, Effort(arguments.time_limit, threads=arguments.threads))
        relaxed = Relaxation(problem)
        figures = [found.lower_bound, found.reward, found.upper_bound, reference.get((path.name, "lp_bound"))]
        figures += [knapsack_bound(relaxed), best_case_bound(relaxed, found.parts)]
        gaps.append(1 - found.reward / found.upper_bound)
        print(
            f"| {path.stem} |", *("|" if value is None else f"{value:.3f} |" for value in figures), f"{gaps[-1]:.1%} |"
        )
        if best_known := reference.get((path.name, "best_known")):
            shares.append(found.reward / best_known)
            if found.upper_bound < best_known - 1e-6:
                raise SystemExit(f"{path.name}: the bound is below the best known plan, {best_known}")
    print(f"\nMedian gap {statistics.median(gaps):.1%}, largest {max(gaps):.1%}.")
    if shares:
        print(f"Mean reward {statistics.mean(shares):.4f} of the best known; no bound is below it.")


if __name__ == "__main__":
    main()
