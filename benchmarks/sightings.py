"""Searches with detectors that miss and err: how often and how soon they find the target, and whether chances are true.

Two robots search a generated floor of 24 rooms: with no false alarms, with them, and with them as a team that stands
at every report until the nearest robot has had another look.
"""

import math
import tempfile
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import numpy as np
import yaml
from PIL import Image

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.record.sightings import State
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.sim.hunt import Hunt
from fractal_search_planner.sim.simulation import Simulation
from fractal_search_planner.sim.trials import Trials, figures_of
from tables import Table

TRIALS = 500
EFFORT = Effort(iterations=60_000)
LONGEST_HALT = 12.0  # seconds, for a report that the planner finds not worth a look
BANDS = (0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.01)


class HaltingHunt(Hunt):
    """The others stand, and their budgets run on."""

    def step(self):
        simulation = self.simulation
        fresh = [
            each
            for each in simulation.coordinator.ledger.sightings.having(State.OPEN)
            if each.tries[-1].fact.kind == "sighting" and simulation.now < each.at + LONGEST_HALT
        ]
        robots = simulation.robots.values()
        nearest = [min(robots, key=lambda robot: math.dist(robot.body.pose[:2], each.place)) for each in fresh]
        held = [robot for robot in robots if nearest and robot not in nearest]
        with ExitStack() as stack:
            for robot in held:  # Its follower hears a limit of 0.
                stack.enter_context(patch.object(robot.controller, "step", partial(_held, robot.controller.step)))
            super().step()


def _held(step, now, limit):
    return step(now, 0)


def generated_mission(folder):
    random, free = np.random.default_rng(0), np.ones((161, 241), bool)
    free[::40], free[:, ::40] = False, False
    for offset in range(15, 25):
        free[40:-1:40, offset::40] = free[offset::40, 40:-1:40] = True
    Image.fromarray(free.astype(np.uint8) * 254).save(folder / "map.pgm")
    keys = {"image": "map.pgm", "resolution": 0.1, "origin": [0, 0, 0], "negate": 0}
    (folder / "map.yaml").write_text(yaml.safe_dump(keys | {"free_thresh": 0.196, "occupied_thresh": 0.65}))
    spots = [{"x": x, "y": y, "sigma": 3} for x, y in random.uniform((2, 2), (22, 14), (4, 2)).tolist()]
    keys = {"map": "map.yaml", "probability": spots, "robots": [{"x": 1, "y": 1}, {"x": 2, "y": 3}]}
    (folder / "rooms.yaml").write_text(yaml.safe_dump(keys))
    return folder / "rooms.yaml"


def outcomes_of(path, count, false_alarm_rate, hunt=Hunt):
    simulation = Simulation(load_mission(path, detection_probability=0.8, false_alarm_rate=false_alarm_rate), EFFORT)
    trials = Trials(simulation, count, 0, hunt)
    while not simulation.is_over:
        trials.step()
    return trials.finish()


def tables(_data):
    with tempfile.TemporaryDirectory() as folder:
        path = generated_mission(Path(folder))
        runs = {
            "no false alarms": outcomes_of(path, TRIALS, 0),
            "checking while searching": outcomes_of(path, TRIALS, 0.05),
            "halting at every report": outcomes_of(path, TRIALS, 0.05, HaltingHunt),
        }
    figures = {name: figures_of(outcomes) for name, outcomes in runs.items()}
    rows = [
        [name, *"{found:.3f} {found_wrongly:.3f} {mean_time:.1f}".format(**own).split()]
        for name, own in figures.items()
    ]
    yield Table("sightings", ["team", "found", "wrong halts", "mean time, s"], rows)
    stated = [each for outcome in runs["checking while searching"] for each in outcome.stated]
    bands = [band for low, high in pairwise(BANDS) if (band := [each for each in stated if low <= each[0] < high])]
    chances, real = ([f"{each:.2f}" for each in own] for own in np.transpose([np.mean(band, axis=0) for band in bands]))
    yield Table(
        "calibration", ["stated chance", *chances], [["share that is real", *real], ["times stated", *map(len, bands)]]
    )
