"""A planner on every robot, over a poor radio, against one planner with a perfect link.

python benchmarks/radio.py DATA table
python benchmarks/radio.py DATA curves --plot docs/images/radio.png
python benchmarks/radio.py DATA teams
python benchmarks/radio.py DATA crowded
"""

import argparse
import logging
import math
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import mean

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution import exchange
from fractal_search_planner.execution.peers import messages
from fractal_search_planner.maps.probability import HotSpot, weights_on
from fractal_search_planner.mission.coverage import detection_along
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.planner import choose_starts
from fractal_search_planner.mission.settings import make_robot
from fractal_search_planner.sim.bodies import Noise
from fractal_search_planner.sim.boxes import with_boxes
from fractal_search_planner.sim.distributed import DistributedSimulation
from fractal_search_planner.sim.radio import Link, Radio
from fractal_search_planner.sim.simulation import Simulation
from fractal_search_planner.sim.tracks import least_gap
from robustness import crowded_mission
from route_obstacles import door_across, map_with, newly_near

EFFORT = Effort(iterations=100_000, threads=1)
CONDITIONS = {
    "range 10 m, loss 0.3": (Link(10, 0.3), False),
    "the same, and one robot fails": (Link(10, 0.3), True),
    "loss 0.9": (Link(packet_loss=0.9), False),
}
RANGES, LOSSES = (0, 5, 10, 20, 40), (0.0, 0.6, 0.9, 0.97, 1.0)
CROWDED_LINKS = (Link(packet_loss=1), Link(3, 0.3), Link(packet_loss=0.9), Link(10, 0.3))
HOT_SPOT_WEIGHT = 0.25
SIGHT, PERMISSION, BASE, BLIND = (
    "on every robot, by sight",
    "on every robot, by permission",
    "one at the start",
    "blind",
)


class BaseStation(Simulation):
    """One planner, which stands at the first robot's start."""

    def __init__(self, mission, link):
        super().__init__(mission, EFFORT)
        self._radio, self._base = Radio(link, EFFORT.seed), mission.robots[0].start

    def step(self):
        for robot in self.robots.values():  # A draw for every tenth of a second, as for the robots' own planners.
            robot.is_linked = self._steps % 2 == 0 and (
                not self._steps or self._radio.reaches(self._base, robot.body.pose)
            )
        super().step()


class Blind(Simulation):
    """The first plan and no other. The robots still keep their order of passage, and stop at a closed door."""

    def _run(self, planner, job):
        return None if self.first_plan else job.run()

    def change_map(self, grid):
        changed = np.argwhere(grid.values != self.mission.grid.values)[:, ::-1] + 0.5
        self.coordinator.detours.keep_routes_off(grid.frame.to_world(changed))


def start(mission, method, link):
    if method in (SIGHT, PERMISSION):
        return DistributedSimulation(mission, EFFORT, link, by_sight=method == SIGHT)
    return (
        Blind(mission, EFFORT)
        if method == BLIND
        else BaseStation(mission, link)
        if link
        else Simulation(mission, EFFORT)
    )


def team_missions(data, most=math.inf):
    missions = sorted((data / "missions").glob("*.yaml"))
    return [path for path in missions if 3 <= len(load_mission(path).robots) <= most]


def undisturbed(path, method, link, failing):
    mission = load_mission(path)
    simulation = start(mission, method, link)
    if failing is not None:
        simulation.failures[mission.robots[failing].name] = mission.settings.budget / 4
    driven = simulation.run()
    sent = max(simulation.radio.bytes_sent.values()) / simulation.now if link else 0.0
    return driven.chance, least_gap(driven.paths, mission.robots), sent


def table(data, pool):
    """Where one robot fails, each does in turn, and it fails under the one planner too."""
    paths, runs = team_missions(data), {}

    def outcomes(path, method, link, fails):
        keys = [(path, method, link, each) for each in (range(len(load_mission(path).robots)) if fails else [None])]
        return [runs.get(key) or runs.setdefault(key, pool.submit(undisturbed, *key)) for key in keys]

    rows = {
        (name, method): [(outcomes(path, method, link, fails), outcomes(path, BASE, None, fails)) for path in paths]
        for (name, (link, fails)), method in product(CONDITIONS.items(), (SIGHT, PERMISSION))
    }
    print(f"| radio | rule | {' | '.join(path.stem for path in paths)} | mean | least gap | most sent |")
    print("|---" * (len(paths) + 5) + "|")
    for (name, method), pairs in rows.items():
        shares = [mean(a.result()[0] / b.result()[0] for a, b in zip(*pair, strict=True)) for pair in pairs]
        _, gaps, sent = zip(*(run.result() for ours, _ in pairs for run in ours), strict=True)
        cells = " | ".join(f"{share:.3f}" for share in (*shares, mean(shares)))
        print(
            f"| {name} | {method.split(', ')[1]} | {cells} | {min(gaps):.2f} m | {max(sent) / 1000:.1f} kB/s |",
            flush=True,
        )


def surprises(mission, plan):
    """A door across the first robot's way, and a hot spot off every route."""
    door = door_across(plan.paths[0], mission.floor)
    looks = np.array([(stop.x, stop.y) for path in plan.paths for stop in path.stops])
    from_looks = np.hypot(*(plan.cell_stops[:, None] - looks).T).min(axis=0)
    unseen = plan.cell_stops[(from_looks > 2 * mission.settings.sensor_range) & (from_looks < 10)]
    return door, unseen[np.random.default_rng(0).integers(len(unseen))].tolist()


def disturbed(path, method, link):
    """A robot's map gains the door when it comes near. The first robot, or the one planner, is told of the hot spot."""
    mission = load_mission(path)
    simulation = start(mission, method, link)
    simulation.step()
    door, spot = surprises(mission, simulation.first_plan)
    simulation.set_boxes([door])
    closed = map_with(door, mission)
    told, teller = set(), simulation.coordinator
    teller.policy = replace(teller.policy, hot_spot_weight=HOT_SPOT_WEIGHT)
    while simulation.now < mission.settings.budget:
        simulation.step()
        if not teller.world.weighting.hot_spots and simulation.now >= mission.settings.budget / 4:
            teller.add_hot_spot(*spot)
        for planner in newly_near(door, simulation, told):
            simulation.change_map(closed) if method == BLIND else planner.set_map(closed)
    floor, paths = with_boxes(mission.floor, [door]), simulation.driven().paths
    weights = mission.weights + HOT_SPOT_WEIGHT * weights_on(floor, [HotSpot(*spot, teller.policy.hot_spot_sigma)])
    chance = detection_along(floor, weights / weights.sum(), paths, mission.robots, mission.settings).chance
    return chance, least_gap(paths, mission.robots)


def curves(data, pool, plot):
    paths, links = (
        team_missions(data, most=4),
        [*(Link(each, 0.3) for each in RANGES), *(Link(packet_loss=each) for each in LOSSES)],
    )
    keys = [(BASE, None), (BLIND, None), *product((SIGHT, PERMISSION, BASE), links)]
    runs = {key: [pool.submit(disturbed, path, *key) for path in paths] for key in keys}
    chance = {key: mean(run.result()[0] for run in each) for key, each in runs.items()}
    print(f"One planner with a perfect link: {chance[BASE, None]:.3f}. Blind: {chance[BLIND, None]:.3f}.")
    print(f"Least gap: {min(run.result()[1] for each in runs.values() for run in each):.2f} m\n")
    print(f"| range | loss | {SIGHT} | {PERMISSION} | {BASE} |\n" + "|---" * 5 + "|")
    for link in links:
        cells = " | ".join(f"{chance[method, link]:.3f}" for method in (SIGHT, PERMISSION, BASE))
        print(f"| {link.radio_range:g} | {link.packet_loss:g} | {cells} |")
    if plot:
        draw(chance, links, plot)


def draw(chance, links, path):
    from matplotlib.figure import Figure

    figure = Figure((9, 4), layout="tight")
    sides = (
        (RANGES, links[: len(RANGES)], "radio range in metres, with a loss of 0.3"),
        (LOSSES, links[len(RANGES) :], "share of messages lost, at any range"),
    )
    for axes, (values, own_links, label) in zip(figure.subplots(1, 2, sharey=True), sides, strict=True):
        axes.axhline(chance[BASE, None], color="black", linestyle="--", label="one planner, perfect link")
        for method, name in ((SIGHT, SIGHT), (PERMISSION, PERMISSION), (BASE, "one planner, at the start")):
            axes.plot(values, [chance[method, link] for link in own_links], marker="o", label=name)
        axes.axhline(chance[BLIND, None], color="grey", linestyle=":", label="first plan, blindly")
        axes.set(xlabel=label, ylim=(0, None))
    figure.axes[0].set_ylabel("chance of finding the target")
    figure.axes[1].legend(loc="lower left")
    figure.savefig(path, dpi=100)


def team_of(path, count, method):
    """Everybody hears everybody, which is the most traffic and work. The planner chooses the starts."""
    exchange.decode = messages.decode.__wrapped__  # Real robots cannot share that work.
    mission = load_mission(path, budget=30)
    mission = replace(mission, robots=tuple(make_robot(f"robot{n + 1}", None, mission.settings) for n in range(count)))
    mission = replace(mission, robots=choose_starts(mission))
    simulation = start(mission, method, Link(packet_loss=0.3))
    started = time.process_time()
    simulation.step()
    planned = time.process_time()
    driven = simulation.run()
    share_of_core = (time.process_time() - planned) / count / simulation.now
    sent = max(simulation.radio.bytes_sent.values()) / simulation.now
    seen = driven.chance / simulation.first_plan.chance
    return f"{sent / 1000:.1f} kB/s | {share_of_core:.0%} | {seen:.1%} | {planned - started:.1f} s"


def teams(data, pool):
    print(
        "| robots | rule | most sent | of a core, for each robot | of the plan seen | set-up and first plan |\n"
        + "|---" * 6
        + "|"
    )
    keys = list(product((4, 8, 16, 32), (SIGHT, PERMISSION)))
    for (count, method), run in zip(
        keys, [pool.submit(team_of, data / "missions/gdc.yaml", *key) for key in keys], strict=True
    ):
        print(f"| {count} | {method.split(', ')[1]} | {run.result()} |", flush=True)


def crowded_run(seed, method):
    """The link takes its turn from the seed, and so does the kind of start."""
    mission, link = crowded_mission(seed), CROWDED_LINKS[seed // 4 % len(CROWDED_LINKS)]
    effort, noise = Effort(iterations=10_000, threads=1, seed=seed), Noise(0.02, 0.2, seed)
    simulation = DistributedSimulation(mission, effort, link, noise, planning_delay=0.5, by_sight=method == SIGHT)
    driven = simulation.run()
    is_home = all(math.dist(path.points[0], path.points[-1]) < 0.5 for path in driven.paths)
    is_stranded = mission.settings.return_to_start and not is_home
    return least_gap(driven.paths, mission.robots), driven.chance / simulation.first_plan.chance, is_stranded


def crowded(runs, pool):
    print(
        "| rule | runs with contact | least gap | of the plan seen | returning teams not all home |\n"
        + "|---" * 5
        + "|"
    )
    for method in (SIGHT, PERMISSION):
        gaps, seen, stranded = zip(*pool.map(crowded_run, range(runs), [method] * runs), strict=True)
        returning = sum(crowded_mission(seed).settings.return_to_start for seed in range(runs))
        cells = f"{min(gaps):.2f} m | {mean(seen):.0%} (least {min(seen):.0%}) | {sum(stranded)} of {returning}"
        print(f"| {method.split(', ')[1]} | {sum(gap <= 0 for gap in gaps)} of {runs} | {cells} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds the folder missions")
    parser.add_argument("figure", choices=("table", "curves", "teams", "crowded"))
    parser.add_argument("--runs", type=int, default=32, help="of the crowded missions")
    parser.add_argument("--plot", type=Path, help="draw the curves here")
    arguments = parser.parse_args()
    logging.disable()
    with ProcessPoolExecutor() as pool:
        if arguments.figure == "curves":
            curves(arguments.data, pool, arguments.plot)
        elif arguments.figure == "crowded":
            crowded(arguments.runs, pool)
        else:
            (table if arguments.figure == "table" else teams)(arguments.data, pool)


if __name__ == "__main__":
    main()
