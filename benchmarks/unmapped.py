"""Searches of buildings that the planner has no map of, against a plan that knows the map and a frontier explorer.

python benchmarks/unmapped.py DATA
python benchmarks/unmapped.py DATA --budget 1500 --missions house hospital intel

Luck counts for much without a map, so each mission is searched with several seeds.
With an ample `--budget`, it shows instead how much is seen, and when the search ends by itself.
"""

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np

import nearest_frontier
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.planner import plan_mission
from fractal_search_planner.sim.simulation import Simulation
from runs import keep_plan

PLANNING_SECONDS = 1.0  # for which the robots drive on while a new plan is made


def compare(path, seed, plans):
    """The effort is about that of the default 2 s on two cores."""
    mission, effort = load_mission(path), Effort(iterations=200_000, threads=1, seed=seed)
    simulation, standing = Simulation(mission, effort, planning_delay=PLANNING_SECONDS), 0
    while not simulation.is_over:
        simulation.step()
        standing += mean(each.task.is_held and not each.is_finished for each in simulation.coordinator.team)
    driven = simulation.driven()
    keep_plan(plans, f"{path.stem}-{seed}", driven)
    known, frontier = plan_mission(mission, effort.share(2)).chance, nearest_frontier.search(mission)
    waiting = standing / round(simulation.now / 0.05)
    return driven.chance, known, frontier, waiting


def print_comparison(paths, seeds, plans, pool):
    runs = {path.stem: [pool.submit(compare, path, seed, plans) for seed in seeds] for path in paths}
    runs["mean"] = [run for each in runs.values() for run in each]
    print("| mission | chance | with the map | ratio | nearest frontier | ratio | time spent waiting |")
    print("|---" * 7 + "|")
    for name, each in runs.items():
        chance, known, frontier, waiting = np.transpose([run.result() for run in each])
        ratios = chance / known
        print(
            f"| {name} | {chance.mean():.3f} | {known.mean():.3f} "
            f"| {ratios.mean():.2f} ({ratios.min():.2f} to {ratios.max():.2f}) "
            f"| {frontier.mean():.3f} | {(chance / frontier).mean():.2f} | {waiting.mean():.1%} |",
            flush=True,
        )


def search_to_the_end(path, seed, budget):
    """What can be reached is what the plan that knows the map does not call unreachable."""
    mission, effort = load_mission(path, budget=budget), Effort(iterations=50_000, threads=1, seed=seed)
    simulation = Simulation(mission, effort, planning_delay=PLANNING_SECONDS)
    driven, known = simulation.run(), plan_mission(mission, effort.share(4))
    seen, known_seen = (each.chance / (1 - known.unreachable) for each in (driven, known))
    known_end = max(each.duration for each in known.paths)
    return f"| {path.stem} | {seen:.1%} | {simulation.now:.0f} s | {known_seen:.1%} | {known_end:.0f} s |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds the folder unmapped")
    parser.add_argument("--seed", type=int, default=0, help="the first")
    parser.add_argument("--runs", type=int, default=5, help="of each mission, with one seed after another")
    parser.add_argument("--plans", type=Path, help="keep the tracks in this folder")
    parser.add_argument("--budget", type=float, help="seconds, in place of each mission's own")
    parser.add_argument("--missions", nargs="+", help="their names (default: all)")
    arguments = parser.parse_args()
    logging.disable()
    paths = sorted((arguments.data / "unmapped").glob("*.yaml"))
    paths = [path for path in paths if path.stem in (arguments.missions or [path.stem])]
    with ProcessPoolExecutor() as pool:
        if arguments.budget:
            print("| mission | seen, of what can be reached | ends after | with the map | ends after |")
            print("|---" * 5 + "|")
            for row in pool.map(partial(search_to_the_end, seed=arguments.seed, budget=arguments.budget), paths):
                print(row, flush=True)
        else:
            print_comparison(paths, range(arguments.seed, arguments.seed + arguments.runs), arguments.plans, pool)


if __name__ == "__main__":
    main()
