"""How far the planner's `searched` is from what the simulated robots have truly seen.

The missions are the soak's, each with at least one of the FAULTS. Those with an unknown map are given their map, since
the planner's probability is otherwise not the true one. No robot dies, since nobody may ever learn of its last looks.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from soak_faults import Watch
from soak_missions import MISPLACING, draw_trial, large_places
from soak_run import Run
from tables import Table

FAULTS = ("wrong start", "kidnap", "shut door", "lost link", "killed planner")
SEEDS = range(300)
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


def tables(data):
    large_places(data)  # read once, for all the processes
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(partial(run_seed, data=data), SEEDS))
    sound = [each for each in outcomes if not {"frozen pose", *MISPLACING} & {*each.features}]
    misplaced = [each for each in outcomes if each.on_recovery is not None]
    errors = {
        "all, the most claimed": [max(each.most, each.on_recovery or -1) for each in outcomes],
        "sound localisation, the least": [each.least for each in sound],
        "misplaced, on recovery": [each.on_recovery for each in misplaced],
        "misplaced, at the end": [each.most for each in misplaced],
    }
    rows = []
    for name, values in errors.items():
        misses = sum(each > TOLERANCE for each in values), sum(each < -TOLERANCE for each in values)
        rows.append(
            [name, len(values), *(f"{each:+.3f}" for each in np.percentile(values, [0, 1, 50, 99, 100])), *misses]
        )
    for each in outcomes:
        if max(each.most, each.on_recovery or 0) > TOLERANCE or (each in sound and each.least < -TOLERANCE):
            print(f"Missed: {each}")
    header = ["missions", "count", "least", "1%", "median", "99%", "most", f"over +{TOLERANCE}", f"under -{TOLERANCE}"]
    yield Table("truth", header, rows)
