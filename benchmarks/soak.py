"""Seeded missions that mix every feature and every trouble, in the built-in simulator.

    python benchmarks/soak.py SEED ... [--data FOLDER]

runs single missions. Every fourth seed is on one of the benchmarks' maps, and every eighth in a building.
"""

import argparse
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
    TAKE_SOMETHING_AWAY,
    Troubles,
    draw_trial,
    large_places,
)
from soak_run import Run
from tables import Table

SEEDS = range(20_000, 20_300)
SHOWN = ("Nav2", "drifting localiser", "cheap base", "poor radio", "unknown map", "building", "returns")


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


def run_seeds(seeds, data):
    large_places(data)  # read once, for all the processes
    with ProcessPoolExecutor() as pool:
        for outcome in pool.map(partial(run_in_own_process, data=data), seeds):
            for kind, detail in [*outcome.faults, *[("refused", outcome.refusal)] * bool(outcome.refusal)]:
                print(f"seed {outcome.seed} ({', '.join(outcome.features)}): {kind}: {detail}", file=sys.stderr)
            yield outcome


def tables(data):
    outcomes, rows = list(run_seeds(SEEDS, data)), []
    for feature in (None, *SHOWN):
        runs = [each for each in outcomes if not each.refusal and feature in (None, *each.features)]
        counts = [sum(any(kind == found for found, _ in each.faults) for each in runs) for kind in KINDS]
        shares = [each.share for each in runs if each.share is not None]
        rows.append([feature or "anything", len(runs), *counts, f"{mean(shares):.2f} ({min(shares):.2f})"])
    yield Table("soak", ["missions with", "count", *KINDS, "share (least) of the undisturbed"], rows)
    late = sum(kind == LATE for each in outcomes for kind, _ in each.faults)
    homes = [sum(each.returning for each in outcomes), sum(each.cut_off for each in outcomes), late]
    yield Table("homes", ["robots that had to return", "left no way home in time", "others that were late"], [homes])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("seeds", type=int, nargs="+")
    parser.add_argument("--data", type=Path)
    arguments = parser.parse_args()
    logging.disable()
    print(*run_seeds(arguments.seeds, arguments.data and arguments.data.resolve()), sep="\n")
