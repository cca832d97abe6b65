"""`fractal-search simulate`: plan a mission, then drive it with the mission loop, without ROS."""

import argparse
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from fractal_search_planner.cli.hunts import describe_hunt, describe_trials
from fractal_search_planner.cli.options import add_search_options, effort_from
from fractal_search_planner.cli.plan import (
    add_mission_arguments,
    describe_floors_visited,
    describe_path,
    describe_rooms,
    mission_from,
)
from fractal_search_planner.cli.troubles import add_trouble_arguments, arrange_troubles
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_count, as_number, check_writable, locate, write_json
from fractal_search_planner.core.outputs import write_outputs
from fractal_search_planner.execution.policy import REAL_MARGINS
from fractal_search_planner.execution.status import robot_problems
from fractal_search_planner.execution.world.unexplored import unexplored_note
from fractal_search_planner.mission.mission_file import load_team
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.sim.bases import BASES
from fractal_search_planner.sim.bodies import Noise
from fractal_search_planner.sim.detectors import Detectors
from fractal_search_planner.sim.distributed import DistributedSimulation
from fractal_search_planner.sim.hunt import Eyes, Hunt
from fractal_search_planner.sim.nav2.habits import CONTROLLERS, Habits
from fractal_search_planner.sim.radio import Link
from fractal_search_planner.sim.simulation import Simulation
from fractal_search_planner.sim.tracks import least_gap
from fractal_search_planner.sim.trials import MOST_TRIALS, Trials, figures_of

NOTABLE = 0.02


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_arguments(parser)
    add_search_options(parser)
    group = parser.add_argument_group("simulation")
    group.add_argument("--animation", type=locate, metavar="FILE.gif", help="write a film of the search here")
    group.add_argument("--nav2", choices=CONTROLLERS, help="drive through a model of this Nav2 controller")
    hidden = group.add_mutually_exclusive_group()
    hidden.add_argument("--hide", action="store_true", help="hide the targets, and let the detectors miss and err")
    hidden.add_argument("--trials", metavar="N", help="do that N times, and say how often the targets are found")
    add_trouble_arguments(parser)
    group = parser.add_argument_group("a planner on every robot")
    group.add_argument("--radio-range", metavar="M", help="each robot hears only those within M metres")
    group.add_argument("--packet-loss", metavar="P", help="each message is lost with chance P")
    group.add_argument("--no-laser", action="store_true", help="keep apart by permission, not by sight")


def run(arguments: argparse.Namespace) -> None:
    effort = effort_from(arguments)
    if arguments.animation:
        check_writable(arguments.animation)
        if arguments.animation.suffix.lower() != ".gif":
            raise InputError("--animation must end in .gif")
    noise = Noise(arguments.pose_noise, arguments.speed_error, effort.seed, arguments.drift, BASES[arguments.base])
    plan_time = as_number(arguments.plan_time, "--plan-time", 0, 60)
    latency = as_number(arguments.latency, "--latency", 0, 10)
    count = as_count(arguments.trials, "--trials", 1, MOST_TRIALS) if arguments.trials is not None else 0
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
    hunt = Hunt(Eyes(simulation), Detectors(mission, effort.seed)) if arguments.hide else None
    trials = Trials(simulation, count, effort.seed) if count else None
    _drive(simulation, hunt, trials)
    figures = {"trials": figures_of(trials.finish())} if trials else {}
    driven = simulation.driven()
    sightings = max((each.ledger.sightings for each in simulation.planners.values()), key=lambda each: each.next_serial)

    def draw(path: Path) -> None:
        from fractal_search_planner.plot import draw_plan  # matplotlib is slow to load.

        title = f"As driven: {driven.chance:.1%} chance of finding the target"
        draw_plan(path, replace(mission, floor=simulation.floor), driven, title, sightings.all)

    def film(path: Path) -> None:
        from fractal_search_planner.sim.animation import write_animation

        write_animation(path, mission, driven, effort.seed, sightings.all)

    write_outputs(
        {
            arguments.out: lambda path: write_json(path, driven.to_json() | figures),
            arguments.plot: draw,
            arguments.animation: film,
        }
    )
    print(_summary(simulation, driven, nav2))
    for line in (*(describe_hunt(hunt, sightings) if hunt else ()), *map(describe_trials, figures.values())):
        print(line)
    for path in filter(None, (arguments.out, arguments.plot, arguments.animation)):
        print(f"Wrote {path}")


def _default_as_for_real_robots(arguments: argparse.Namespace) -> None:
    """What `robots.launch.py` would plan with, where neither the mission nor a flag says otherwise."""
    given = load_team(arguments.mission)[2]
    for key, value in REAL_MARGINS.items():
        if key not in given and getattr(arguments, key) is None:
            setattr(arguments, key, value)


def _drive(simulation: Simulation, hunt: Hunt | None, trials: Trials | None) -> None:
    layout, seconds = "driving {bar} {n:.0f} of {total:.0f} s", max(each.budget for each in simulation.mission.robots)
    tqdm.monitor_interval = 0  # Trials fork, so there must be no other thread.
    with tqdm(total=max(seconds, 1.0), bar_format=layout, disable=None, leave=False, delay=2.5) as bar:
        while not (hunt or simulation).is_over:
            (hunt or trials or simulation).step()
            bar.update(min(simulation.now, seconds) - bar.n)


def _summary(simulation: Simulation, driven: Plan, nav2: Habits | None) -> str:
    planned, width = simulation.first_plan or Plan((), 0.0), max(len(path.name) for path in driven.paths)
    mission, belief = simulation.mission, simulation.coordinator.belief
    lines = [
        f"Chance of finding the target: planned {planned.chance:.1%}, achieved {driven.chance:.1%}",
        f"Mean time to find it: planned {planned.mean_time:.1f} s, achieved {driven.mean_time:.1f} s",
    ]
    if simulation.mapper and belief:
        mapped = simulation.mapper.seen.sum() / mission.floor.free.sum()
        lines.append(
            f"Mapped: {mapped:.0%} of the floor. The planner, which cannot see the rest, reckons {belief.searched:.1%}"
        )
    elif belief and abs(belief.searched - driven.chance) > NOTABLE:
        lines.append(f"The planner, which knows only what its robots tell it, reckons {belief.searched:.1%}")
    elif driven.probability > driven.chance + 5e-4 and not mission.settings.walk:
        lines.append(
            f"Probability seen at least once: planned {planned.probability:.1%}, achieved {driven.probability:.1%}"
        )
    for path in driven.paths:
        lines += [f"  {path.name:<{width}}  {describe_path(path)}", *describe_floors_visited(path, mission)]
    lines += describe_rooms(driven)
    if len(driven.paths) > 1:
        lines.append(f"Least gap between two robots: {least_gap(driven.paths, simulation.mission.robots):.2f} m")
    lines.append(f"Least gap to a wall or an obstacle: {simulation.least_wall_gap():.2f} m")
    plans = max(planner.replanner.plans_adopted for planner in simulation.planners.values())
    lines.append(f"Changes of plan on the way: {max(plans - 1, 0)}")
    if isinstance(simulation, DistributedSimulation):
        most = max(simulation.radio.bytes_sent.values(), default=0) / simulation.now
        lines.append(f"Most sent by one robot: {most / 1000:.1f} kB/s")
    bodies = [each.body.disc for each in simulation.robots.values()]
    unexplored = (
        "" if mission.area else unexplored_note(mission.grid, mission.floor, mission.prior, bodies, mission.settings)
    )
    problems = {name: why for each in simulation.planners.values() for name, why in robot_problems(each).items()}
    notes = [*driven.notes, unexplored, *(f"{name} ended so: {why}" for name, why in problems.items())]
    notes += [f"the lift {name} ended {why}" for name, why in simulation.coordinator.lifts.outages.why.items()]
    if nav2 and (fastest := max(robot.speed for robot in mission.robots)) > nav2.top_speed:
        notes.append(f"speed is {fastest:g} m/s, but the model keeps to Nav2's stock limit of {nav2.top_speed:g}")
    return "\n".join(lines + [f"Note: {note}." for note in notes if note])
