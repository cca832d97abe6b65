"""Sensors, shapes, haste, mixed teams and a walking target, as planned and as driven, against recorded scores.

python benchmarks/realistic.py DATA --drive
"""

import argparse
import logging
import resource
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.mission.coverage import horizon_of
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.planner import plan_mission
from fractal_search_planner.sim.nav2.habits import CONTROLLERS
from fractal_search_planner.sim.simulation import Simulation
from fractal_search_planner.sim.tracks import least_gap
from runs import keep_plan, rows_of

KINDS = ("camera", "misses", "haste", "mixed", "walking", "curve", "sideways", "long")


def baseline_of(problem):
    """Greed loiters when the target walks, and does worse than the release that took it to stand still."""
    if "/long_" in problem:
        return "narrow_circle"
    return "1a02e6b" if "/walking_" in problem else "next_best_look"


def score(mission, plan):
    """The chance or, for the objective `time`, the chance so far averaged over the budget."""
    return 1 - plan.mean_time / horizon_of(mission.robots) if mission.settings.objective == "time" else plan.chance


def drive(path, controller):
    """The share of the first plan's score that is achieved, and the least gap between two robots."""
    logging.disable()
    mission = load_mission(path)
    simulation = Simulation(mission, Effort(1, threads=1), nav2=CONTROLLERS.get(controller))
    driven = simulation.run()
    return score(mission, driven) / score(mission, simulation.first_plan), least_gap(driven.paths, mission.robots)


def print_plans(arguments, kind, references):
    ratios = []
    for reference in references:
        mission = load_mission(arguments.data / reference["problem"])
        plan = plan_mission(mission, Effort(arguments.time_limit))
        keep_plan(arguments.plans, mission.path.stem, plan)
        ratios.append((score(mission, plan), score(mission, plan) / float(reference["value"])))
    cells = (f"{value:.3f} ({ratio:.2f}) |" for value, ratio in ratios)
    print(f"| {kind} |", *cells, f"{mean(ratio for _, ratio in ratios):.3f} |", flush=True)


def print_drives(arguments, kind, references):
    paths = [arguments.data / reference["problem"] for reference in references]
    with ProcessPoolExecutor() as pool:
        shares, gaps = zip(*pool.map(drive, paths, [arguments.nav2] * len(paths)), strict=True)
    print(f"| {kind} |", *(f"{share:.1%} |" for share in shares), f"{min(gaps):.2f} m |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="holds reference.csv and the folder realistic")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--time-limit", type=float, default=5)
    parser.add_argument("--plans", type=Path, help="keep the plans in this folder")
    parser.add_argument("--drive", action="store_true", help="give the share of a plan that the simulator achieves")
    parser.add_argument("--nav2", choices=CONTROLLERS, help="drive through a model of this controller")
    arguments = parser.parse_args()
    logging.disable()
    rows = [row for row in rows_of(arguments.data / "reference.csv") if row["by"] == baseline_of(row["problem"])]
    by_kind = {kind: [row for row in rows if f"realistic/{kind}_" in row["problem"]] for kind in arguments.kinds}
    maps = [Path(row["problem"]).stem.partition("_")[2] for row in by_kind[arguments.kinds[0]]]
    print("| kind |", *(f"{name} |" for name in maps), "least gap |" if arguments.drive else "mean ratio |")
    print("|---" * (len(maps) + 2) + "|")
    for kind, references in by_kind.items():
        (print_drives if arguments.drive else print_plans)(arguments, kind, references)
    print(f"\nPeak memory of this process: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
