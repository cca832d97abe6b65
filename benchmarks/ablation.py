"""What the hierarchy adds: the planner beside the same local search with no tree at all.

    python benchmarks/ablation.py DATA

Without the tree there is no meta-problem to start from, no part to move or to send a robot to, and no territory. That
side also spends no time on bounds. Shares are of the best known reward, or of the upper bound for the grids.
"""

import argparse
from pathlib import Path
from statistics import mean

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search.decomposition.tree import PartTree
from fractal_search_planner.search.graph_files import read_node_link, read_orienteering
from fractal_search_planner.search.refinement import refine
from fractal_search_planner.search.solver import solve_problem
from fractal_search_planner.search.travel import Travel, reward_of
from runs import rows_of
from scaling import grid_problem


def without_hierarchy(problem, effort):
    return reward_of(problem, Travel(problem).stitch(refine(problem, PartTree(problem.size, (), 0), [()], effort)))


def problem_sets(data):
    """A name, the time limits, and each problem with its best known reward."""
    rows = [row for row in rows_of(data / "reference.csv") if row["by"] == "best_known" and "graphs/" in row["problem"]]
    yield "location graphs", (0.1, 1), [(read_node_link(data / r["problem"]).problem, float(r["value"])) for r in rows]
    rows = [row for row in rows_of(data / "top" / "best_known.csv") if row["instance"].startswith("oplib")]
    yield (
        "OPLib",
        (0.3, 1),
        [(read_orienteering(data / "top" / r["instance"]).problem, float(r["best_known"])) for r in rows],
    )
    yield "grid of 10,000", (0.4, 4), [(grid_problem(10_000), None)]
    yield "grid of 100,000", (4,), [(grid_problem(100_000), None)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    print("| problems | limit | mean (worst) with the hierarchy | without |\n" + "|---" * 4 + "|")
    for name, limits, problems in problem_sets(parser.parse_args().data):
        for limit in limits:
            shares = []
            for problem, best in problems:
                found, flat = solve_problem(problem, Effort(limit)), without_hierarchy(problem, Effort(limit))
                shares.append([reward / (best or found.upper_bound) for reward in (found.reward, flat)])
            columns = (f"{mean(each):.3f} ({min(each):.3f}) |" for each in zip(*shares, strict=True))
            print(f"| {name} | {limit:g} s |", *columns, flush=True)


if __name__ == "__main__":
    main()
