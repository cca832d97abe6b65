"""The simulated robots and their planners, as the flags of `simulate` and `console` describe them."""

import argparse

from fractal_search_planner.cli.plan import (
    mission_from,
)
from fractal_search_planner.cli.troubles import add_trouble_arguments, arrange_troubles
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_number
from fractal_search_planner.execution.policy import REAL_MARGINS
from fractal_search_planner.mission.mission_file import load_team
from fractal_search_planner.sim.bases import BASES
from fractal_search_planner.sim.bodies import Noise
from fractal_search_planner.sim.distributed import DistributedSimulation
from fractal_search_planner.sim.nav2.habits import CONTROLLERS
from fractal_search_planner.sim.radio import Link
from fractal_search_planner.sim.simulation import Simulation


def add_team_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("how the robots are driven")
    group.add_argument("--nav2", choices=CONTROLLERS, help="drive through a model of this Nav2 controller")
    add_trouble_arguments(parser)
    group = parser.add_argument_group("a planner on every robot")
    group.add_argument("--radio-range", metavar="M", help="each robot hears only those within M metres")
    group.add_argument("--packet-loss", metavar="P", help="each message is lost with chance P")
    group.add_argument("--no-laser", action="store_true", help="keep apart by permission, not by sight")


def simulation_from(arguments: argparse.Namespace, effort: Effort) -> Simulation:
    noise = Noise(arguments.pose_noise, arguments.speed_error, effort.seed, arguments.drift, BASES[arguments.base])
    plan_time = as_number(arguments.plan_time, "--plan-time", 0, 60)
    latency = as_number(arguments.latency, "--latency", 0, 10)
    given = {key: value for key in ("radio_range", "packet_loss") if (value := getattr(arguments, key)) is not None}
    link = Link(**given) if given else None
    if arguments.no_laser and not link:
        raise InputError("--no-laser needs --radio-range or --packet-loss, which give each robot its own planner")
    if arguments.nav2 or noise.drift or noise.base != BASES["exact"]:
        _default_as_for_real_robots(arguments)
    mission = mission_from(arguments)
    nav2 = CONTROLLERS.get(arguments.nav2)
    if link:
        simulation: Simulation = DistributedSimulation(
            mission, effort, link, noise, plan_time, nav2, not arguments.no_laser, latency
        )
    else:
        simulation = Simulation(mission, effort, noise, plan_time, nav2, latency)
    arrange_troubles(simulation, arguments)
    return simulation


def _default_as_for_real_robots(arguments: argparse.Namespace) -> None:
    """What `robots.launch.py` would plan with, where neither the mission nor a flag says otherwise."""
    given = load_team(arguments.mission)[2]
    for key, value in REAL_MARGINS.items():
        if key not in given and getattr(arguments, key) is None:
            setattr(arguments, key, value)
