"""Searches of buildings that the planner has no map of, beside a plan that knows the map and a frontier explorer."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import nearest_frontier
import sites
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.planner import plan_mission
from fractal_search_planner.sim.simulation import Simulation
from tables import Table

PLANNING_SECONDS = 1.0  # for which the robots drive on while a new plan is made
SEEDS = 3


def search(path, seed):
    effort = Effort(iterations=100_000, threads=1, seed=seed)
    return Simulation(load_mission(path), effort, planning_delay=PLANNING_SECONDS).run().chance


def baselines(path):
    mission = load_mission(path)
    return plan_mission(mission, Effort(iterations=200_000, threads=1)).chance, nearest_frontier.search(mission)


def tables(data):
    maps = {name: path for name, path in sites.maps(data).items() if name in ("small office", "office", "Intel")}
    runs, rows = {}, []
    with ProcessPoolExecutor() as pool:
        for name, map_file in maps.items():
            path = sites.write_mission(f"{name} unmapped", map_file, 2, explore=True)
            runs[name] = pool.submit(baselines, path), [pool.submit(search, path, seed) for seed in range(SEEDS)]
    for name, (others, own) in runs.items():
        (known, frontier), chances = others.result(), np.array([run.result() for run in own])
        shares = f"{chances.mean() / known:.2f} ({chances.min() / known:.2f})"
        rows.append([name, f"{chances.mean():.3f}", shares, f"{chances.mean() / frontier:.2f}"])
    yield Table(
        "unmapped", ["map", "chance", "share (worst) of a plan with the map", "ratio to nearest frontier"], rows
    )
