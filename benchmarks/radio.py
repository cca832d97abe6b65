"""A planner on every robot, over a poor radio, beside one planner with a perfect link."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product
from statistics import mean

import sites
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.mission.closeness import least_gap
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.sim.distributed import DistributedSimulation
from fractal_search_planner.sim.radio import Link
from fractal_search_planner.sim.simulation import Simulation
from tables import Table

EFFORT = Effort(iterations=50_000, threads=1)
CONDITIONS = {
    "range 10 m, loss 0.3": (Link(10, 0.3), False),
    "the same, and a robot fails": (Link(10, 0.3), True),
    "loss 0.9": (Link(packet_loss=0.9), False),
}


def search(path, link, by_sight, fails):
    mission = load_mission(path)
    simulation = (
        DistributedSimulation(mission, EFFORT, link, by_sight=by_sight) if link else Simulation(mission, EFFORT)
    )
    if fails:
        simulation.failures[mission.robots[0].name] = mission.settings.budget / 4
    driven = simulation.run()
    sent = max(simulation.radio.bytes_sent.values()) / simulation.now if link else 0.0
    return driven.chance, least_gap(driven.paths, mission.robots), sent


def tables(data):
    maps = [(name, path) for name, path in sites.maps(data).items() if name in ("office", "hall", "Intel")]
    paths, rows = [sites.write_mission(f"{name} by radio", path, 4, budget=120) for name, path in maps], []
    keys = [(None, True, False), (None, True, True)]
    keys += [(link, by_sight, fails) for (link, fails), by_sight in product(CONDITIONS.values(), (True, False))]
    with ProcessPoolExecutor() as pool:
        runs = {key: [pool.submit(search, path, *key) for path in paths] for key in keys}
    for (name, (link, fails)), by_sight in product(CONDITIONS.items(), (True, False)):
        chances, gaps, sent = zip(*(run.result() for run in runs[link, by_sight, fails]), strict=True)
        shares = [chance / run.result()[0] for chance, run in zip(chances, runs[None, True, fails], strict=True)]
        figures = f"{mean(shares):.3f} ({min(shares):.3f})", f"{min(gaps):.2f}", f"{max(sent) / 1000:.1f}"
        rows.append([name, "sight" if by_sight else "permission", *figures])
    yield Table("radio", ["radio", "apart by", "mean (worst) share", "least gap, m", "most sent, kB/s"], rows)
