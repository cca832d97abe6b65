"""How far the planner's `searched` is from what the simulated robots have truly seen.

    python benchmarks/truth.py DATA --results truth.jsonl     # 300 missions

The missions are the soak's, each with at least one of the FAULTS. Those with an unknown map are given their map, since
the planner's probability is otherwise not the true one. No robot dies, since nobody may ever learn of its last looks.
"""

import argparse
import json
import logging
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from soak_faults import Watch
from soak_missions import MISPLACING, draw_trial, is_on_real_map
from soak_run import Run

FAULTS = ("wrong start", "kidnap", "shut door", "lost link", "killed planner")
TOLERANCE = 0.03
SECONDS_TO_HEAR = 2.0  # of a recovery


class Outcome(NamedTuple):
    """`searched` less the truth. At the end it is given for the planner that claims the least, and the most."""

    seed: int
    features: list[str]
    least: float
    most: float
    on_recovery: float | None  # by the planner of the robot that was misplaced


def with_faults(seed, features):
    random = np.random.default_rng([seed, 3])
    faults = {each for each in FAULTS if random.random() < 0.2} | {str(random.choice(FAULTS))}
    return (features - {"unknown map", "failing robot", *FAULTS}) | faults


def run_seed(seed, data=None):
    trial = draw_trial(seed, data, partial(with_faults, seed))
    run, on_recovery = Run(trial, trial.troubles), None
    simulation = run.simulation
    if trial.features & MISPLACING:
        name, steps_sound = trial.troubles.mishaps[0], 0
        robot = simulation.robots[name]
        while steps_sound * 0.05 < SECONDS_TO_HEAR:
            run.step()
            is_sound = not (robot.mishaps.kidnap or robot.body.localiser.is_wrong or robot.body.localiser.is_frozen)
            steps_sound = steps_sound + 1 if is_sound and robot.is_linked else 0
        on_recovery = simulation.planners[name].belief.searched - simulation.driven().chance
    watch = Watch(run)
    watch.to_the_end()
    watch.let_planners_meet()
    truth = simulation.driven().chance
    errors = [each.belief.searched - truth for each in simulation.planners.values()]
    return Outcome(seed, sorted(trial.features), min(errors), max(errors), on_recovery)


def print_table(outcomes):
    sound = [each for each in outcomes if not {"frozen pose", *MISPLACING} & {*each.features}]
    misplaced = [each for each in outcomes if each.on_recovery is not None]
    rows = {
        "all, the most that a planner claims": [
            (each.seed, max(each.most, each.on_recovery or -1)) for each in outcomes
        ],
        "sound localisation, the least": [(each.seed, each.least) for each in sound],
        "wrong start or kidnap, on recovery": [(each.seed, each.on_recovery) for each in misplaced],
        "wrong start or kidnap, at the end": [(each.seed, each.most) for each in misplaced],
    }
    print(
        f"| missions | count | least | 1% | 10% | median | 90% | 99% | most | over +{TOLERANCE} | under -{TOLERANCE} |"
    )
    print("|---" * 11 + "|")
    for name, errors in rows.items():
        values = np.array([error for _, error in errors])
        figures = " | ".join(f"{each:+.3f}" for each in np.percentile(values, [0, 1, 10, 50, 90, 99, 100]))
        print(f"| {name} | {len(values)} | {figures} | {(values > TOLERANCE).sum()} | {(values < -TOLERANCE).sum()} |")
    for each in outcomes:
        if max(each.most, each.on_recovery or 0) > TOLERANCE or (each in sound and each.least < -TOLERANCE):
            print(f"Missed: {each}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?", help="without it, the seeds on real maps are left out")
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--results", type=Path, help="each outcome is added to this file")
    arguments = parser.parse_args()
    logging.disable()
    asked = range(arguments.first, arguments.first + arguments.runs)
    outcomes = []
    with ProcessPoolExecutor() as pool:
        seeds = [each for each in asked if arguments.data or not is_on_real_map(each)]
        for outcome in pool.map(partial(run_seed, data=arguments.data), seeds):
            outcomes.append(outcome)
            if arguments.results:
                with arguments.results.open("a") as file:
                    print(json.dumps(outcome), file=file)
    print_table(outcomes)


if __name__ == "__main__":
    main()
