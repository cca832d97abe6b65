"""Reward against time on location graphs: the planner, its decomposition, PyVRP, OR-Tools and a greedy planner."""

from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from itertools import product

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

import sites
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.mission.location_graph import LocationGraph
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.robot_group import RobotGroup
from fractal_search_planner.search.solver import solve_problem
from peers import PEERS, routing_of, value_by
from tables import IMAGES, Missing, Table

LIMITS = (0.1, 0.3, 1.0, 5.0)
MAPS = ("office", "large office", "hall", "GDC", "Intel", "Willow")
SOLVERS = {
    "planner": ("planner, one thread", "#0072b2", "o-"),
    "fractal": ("its decomposition alone", "#cc79a7", "s--"),
    "pyvrp": ("PyVRP", "#d55e00", "^-"),
    "ortools": ("OR-Tools", "#e69f00", "^-"),
    "greedy": ("greedy", "#777777", ":"),
}


def graph_of(path):
    mission = load_mission(path)
    return LocationGraph(RobotGroup(mission.floor, mission.weights, mission.robots, mission.settings)).problem()


def rewards(solver, path):
    """At each limit, and then an upper bound. A peer runs once; the planner paces itself, so it runs for each."""
    problem = graph_of(path)
    if solver in PEERS:
        routing = routing_of(problem)
        histories = PEERS[solver](routing, max(LIMITS), 0)
        return [*(max(value_by(routing, history, limit) for history in histories) for limit in LIMITS), np.inf]
    method = "fractal" if solver == "fractal" else "refined"
    solutions = [solve_problem(problem, Effort(limit, threads=1), method=method) for limit in LIMITS]
    return [*(each.reward for each in solutions), solutions[-1].upper_bound]


def draw(shares):
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    for (label, colour, style), own in zip(SOLVERS.values(), shares, strict=True):
        axes.plot(LIMITS, own.mean(axis=0), style, color=colour, label=label, markersize=4)
    axes.set(xscale="log", xlabel="time limit (s)", ylabel="reward / the best of any run")
    axes.set_xticks(LIMITS, [f"{limit:g}" for limit in LIMITS])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(IMAGES / "quality.png", dpi=100)


def tables(data):
    if not (find_spec("pyvrp") and find_spec("ortools")):
        raise Missing("the peers are not installed: pip install ortools pyvrp")
    paths = [path for name, path in sites.missions(data).items() if name in MAPS]
    with ProcessPoolExecutor() as pool:
        runs = np.reshape(
            list(pool.map(rewards, *zip(*product(SOLVERS, paths), strict=True))), (len(SOLVERS), len(paths), -1)
        )
    best = runs[:, :, :-1].max(axis=(0, 2))
    shares, bounds = runs[:, :, :-1] / best[:, None], runs[0, :, -1] / best
    draw(shares)
    rows = [
        [label, *(f"{each.mean():.3f} ({each.min():.3f})" for each in own.T)]
        for (label, _, _), own in zip(SOLVERS.values(), shares, strict=True)
    ]
    rows.append(["proven upper bound", *[""] * (len(LIMITS) - 1), f"{bounds.mean():.3f} ({bounds.max():.3f})"])
    yield Table("graphs", [f"mean (worst) of {len(paths)}", *(f"{limit:g} s" for limit in LIMITS)], rows)
