"""Seeded missions that mix every feature and every trouble, in the built-in simulator.

    python benchmarks/soak.py DATA --results soak.jsonl     # seeds 0 to 999
    python benchmarks/soak.py DATA --seeds 17 230

Every fourth seed is on one of the real maps in DATA/missions, and every eighth in a building.
Without DATA those are left out. With `--results`, each
outcome is added to that file, and the seeds that it has are not run again.
"""

import argparse
import json
import logging
import sys
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from fractal_search_planner.core.errors import InputError
from soak_faults import CRASH, KINDS, LATE, Fault, Watch
from soak_missions import (
    FEATURES,
    IN_A_BUILDING,
    LOST_LINK,
    REAL_WORLD,
    TAKE_SOMETHING_AWAY,
    Troubles,
    draw_trial,
    is_on_real_map,
    real_places,
)
from soak_run import Run


class Outcome(NamedTuple):
    """`share` is of what the undisturbed mission sees. It is None if there was no fair comparison."""

    seed: int
    features: list[str]
    faults: list[Fault]
    share: float | None = None
    cut_off: int = 0  # robots that were left no way home in time
    refusal: str = ""
    seconds: float = 0.0
    returning: int = 0  # robots that had to, and lived


def run_seed(seed, data=None, compares=True):
    started, trial = time.process_time(), draw_trial(seed, data)
    outcome = Outcome(seed, sorted(trial.features), [])
    try:
        outcome = outcome._replace(**_judge(trial, compares))
    except Exception:
        outcome = outcome._replace(faults=[Fault(CRASH, traceback.format_exc())])
    return outcome._replace(seconds=round(time.process_time() - started, 1))


def run_in_own_process(seed, data):
    """A kernel that ends the process is then one more fault."""
    try:
        with ProcessPoolExecutor(1) as process:
            return process.submit(run_seed, seed, data).result()
    except BrokenProcessPool:
        return Outcome(seed, sorted(draw_trial(seed, data).features), [Fault(CRASH, "its process ended")])


def _judge(trial, compares):
    try:
        run = Run(trial, trial.troubles)
    except InputError as error:
        return {"refusal": str(error)}
    watch = Watch(run)
    driven = watch.to_the_end()
    verdict = {"faults": list(watch.faults(driven)), "cut_off": len(watch.cut_off)}
    verdict["returning"] = sum(
        each.is_alive and each.body.robot.return_to_start for each in run.simulation.robots.values()
    )
    if compares and trial.troubles != Troubles() and not trial.features & TAKE_SOMETHING_AWAY:
        undisturbed = Run(trial, Troubles()).simulation.run().chance
        verdict["share"] = driven.chance / undisturbed if undisturbed else None
    return verdict


def print_table(outcomes):
    print(f"| missions with | count | {' | '.join(KINDS)} | of the undisturbed |\n" + "|---" * (len(KINDS) + 3) + "|")
    for feature in (None, *FEATURES, *REAL_WORLD, *LOST_LINK, *IN_A_BUILDING):
        runs = [each for each in outcomes if not each.refusal and feature in (None, *each.features)]
        counts = [sum(any(kind == found for found, _ in each.faults) for each in runs) for kind in KINDS]
        shares = [each.share for each in runs if each.share is not None]
        seen = f"{mean(shares):.1%} (least {min(shares):.0%})" if shares else ""
        print(f"| {feature or 'anything'} | {len(runs)} | {' | '.join(map(str, counts))} | {seen} |")
    print(f"\nRefused at the start: {sum(bool(each.refusal) for each in outcomes)}.", end=" ")
    late = sum(kind == LATE for each in outcomes for kind, _ in each.faults)
    returning, cut_off = sum(each.returning for each in outcomes), sum(each.cut_off for each in outcomes)
    print(
        f"Of {returning} robots that had to return, {cut_off} were left no way home in time, and {late} more were late."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--seeds", type=int, nargs="+", help="in place of the first --runs")
    parser.add_argument("--results", type=Path)
    arguments = parser.parse_args()
    if arguments.data and not any(arguments.data.glob("missions/*.yaml")):
        parser.error(f"there are no missions in {arguments.data / 'missions'}")
    logging.disable()
    asked = dict.fromkeys(arguments.seeds or range(arguments.runs))
    seeds = [each for each in asked if arguments.data or not is_on_real_map(each)]
    lines = arguments.results.read_text().splitlines() if arguments.results and arguments.results.exists() else []
    outcomes = {each.seed: each for each in (Outcome(*json.loads(line)) for line in lines)}
    if arguments.data:
        real_places(arguments.data)  # read once, for all the processes
    with ProcessPoolExecutor() as pool:
        for outcome in pool.map(
            partial(run_in_own_process, data=arguments.data), [each for each in seeds if each not in outcomes]
        ):
            outcomes[outcome.seed] = outcome
            for kind, detail in [*outcome.faults, *[("refused", outcome.refusal)] * bool(outcome.refusal)]:
                print(f"seed {outcome.seed} ({', '.join(outcome.features)}): {kind}: {detail}", file=sys.stderr)
            if arguments.results:
                with arguments.results.open("a") as file:
                    print(json.dumps(outcome), file=file)
    print_table([outcomes[seed] for seed in seeds])


if __name__ == "__main__":
    main()
