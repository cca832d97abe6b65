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
)
from fractal_search_planner.cli.simulated_team import add_team_arguments, simulation_from
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_count, check_writable, locate, write_json
from fractal_search_planner.core.outputs import write_outputs
from fractal_search_planner.core.typed_json import with_names
from fractal_search_planner.execution.status import robot_problems
from fractal_search_planner.execution.world.unexplored import unexplored_note
from fractal_search_planner.mission.closeness import least_gap
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.sim.detectors import Detectors
from fractal_search_planner.sim.distributed import DistributedSimulation
from fractal_search_planner.sim.hunt import Eyes, Hunt
from fractal_search_planner.sim.nav2.habits import CONTROLLERS, Habits
from fractal_search_planner.sim.simulation import Simulation
from fractal_search_planner.sim.trials import MOST_TRIALS, Trials, figures_of
from fractal_search_planner.sim.true_account import true_account

NOTABLE = 0.02


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_arguments(parser)
    add_search_options(parser)
    group = parser.add_argument_group("simulation")
    group.add_argument("--animation", type=locate, metavar="FILE.gif", help="write a film of the search here")
    hidden = group.add_mutually_exclusive_group()
    hidden.add_argument("--hide", action="store_true", help="hide the targets, and let the detectors miss and err")
    hidden.add_argument("--trials", metavar="N", help="do that N times, and say how often the targets are found")
    add_team_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    effort = effort_from(arguments)
    if arguments.animation:
        check_writable(arguments.animation)
        if arguments.animation.suffix.lower() != ".gif":
            raise InputError("--animation must end in .gif")
    count = as_count(arguments.trials, "--trials", 1, MOST_TRIALS) if arguments.trials is not None else 0
    simulation = simulation_from(arguments, effort)
    mission = simulation.mission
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
            arguments.out: lambda path: write_json(
                path, driven.to_json() | figures | {"report": with_names(true_account(simulation))}
            ),
            arguments.plot: draw,
            arguments.animation: film,
        }
    )
    print(_summary(simulation, driven, CONTROLLERS.get(arguments.nav2)))
    for line in (*(describe_hunt(hunt, sightings) if hunt else ()), *map(describe_trials, figures.values())):
        print(line)
    for path in filter(None, (arguments.out, arguments.plot, arguments.animation)):
        print(f"Wrote {path}")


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
