"""`fractal-search simulate`: plan a mission, then drive it with the mission loop, without ROS."""

import argparse
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from fractal_search_planner.cli.options import add_search_options, effort_from, write_outputs
from fractal_search_planner.cli.plan import add_mission_arguments, describe_path, mission_from
from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.core.files import as_number, check_writable, locate, write_json
from fractal_search_planner.execution.exploring.unexplored import unexplored_note
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.sim.bodies import Noise
from fractal_search_planner.sim.boxes import Box
from fractal_search_planner.sim.distributed import DistributedSimulation
from fractal_search_planner.sim.nav2.habits import CONTROLLERS, Habits
from fractal_search_planner.sim.radio import Link
from fractal_search_planner.sim.simulation import Simulation
from fractal_search_planner.sim.tracks import least_gap


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_arguments(parser)
    add_search_options(parser)
    group = parser.add_argument_group("simulation")
    group.add_argument("--animation", type=locate, metavar="FILE.gif", help="write a film of the search here")
    group.add_argument("--pose-noise", default=0, metavar="X", help="standard deviation of poses, in m and rad")
    group.add_argument("--speed-error", default=0, metavar="X", help="each robot's speed is off by up to this share")
    group.add_argument("--nav2", choices=CONTROLLERS, help="drive through a model of this Nav2 controller")
    group.add_argument(
        "--box", action="append", default=[], metavar="X,Y,SIZE", help="a box that is not on the map; may be repeated"
    )
    group.add_argument(
        "--fail", action="append", default=[], metavar="NAME@T", help="that robot stops for good at T seconds"
    )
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
    noise = Noise(arguments.pose_noise, arguments.speed_error, effort.seed)
    boxes = [Box.from_text(text) for text in arguments.box]
    if boxes and not arguments.nav2:
        raise InputError("--box needs --nav2, since only those robots can sense a box")
    given = {key: value for key in ("radio_range", "packet_loss") if (value := getattr(arguments, key)) is not None}
    link = Link(**given) if given else None
    if arguments.no_laser and not link:
        raise InputError("--no-laser needs --radio-range or --packet-loss, which give each robot its own planner")
    mission = mission_from(arguments)
    failures = dict(_failure(text, [robot.name for robot in mission.robots]) for text in arguments.fail)
    nav2 = CONTROLLERS.get(arguments.nav2)
    if link:
        simulation: Simulation = DistributedSimulation(
            mission, effort, link, noise, nav2=nav2, by_sight=not arguments.no_laser
        )
    else:
        simulation = Simulation(mission, effort, noise, nav2=nav2)
    simulation.failures = failures
    simulation.set_boxes(boxes)
    _drive(simulation, max(robot.budget for robot in mission.robots))
    driven = simulation.driven()

    def draw(path: Path) -> None:
        from fractal_search_planner.plot import draw_plan  # matplotlib is slow to load.

        title = f"As driven: {driven.chance:.1%} chance of finding the target"
        draw_plan(path, replace(mission, floor=simulation.floor), driven, title)

    def film(path: Path) -> None:
        from fractal_search_planner.sim.animation import write_animation

        write_animation(path, mission, driven, effort.seed)

    write_outputs(
        {
            arguments.out: lambda path: write_json(path, driven.to_json()),
            arguments.plot: draw,
            arguments.animation: film,
        }
    )
    print(_summary(simulation, driven, nav2))
    for path in filter(None, (arguments.out, arguments.plot, arguments.animation)):
        print(f"Wrote {path}")


def _failure(text: str, names: list[str]) -> tuple[str, float]:
    name, at, time = text.partition("@")
    if not at:
        raise InputError(f"--fail takes a robot and a time, such as {names[0]}@30, not {quoted(text)}")
    if name not in names:
        raise InputError(f"--fail names {quoted(name)}, but the robots are {', '.join(names)}")
    return name, as_number(time, "the time in --fail", 0)


def _drive(simulation: Simulation, seconds: float) -> None:
    layout = "driving {bar} {n:.0f} of {total:.0f} s"
    with tqdm(total=max(seconds, 1.0), bar_format=layout, disable=None, leave=False, delay=2.5) as bar:
        while not simulation.is_over:
            simulation.step()
            bar.update(min(simulation.now, seconds) - bar.n)


def _summary(simulation: Simulation, driven: Plan, nav2: Habits | None) -> str:
    planned, width = simulation.first_plan or Plan((), 0.0), max(len(path.name) for path in driven.paths)
    mission, belief = simulation.mission, simulation.coordinator.world.belief
    lines = [
        f"Chance of finding the target: planned {planned.chance:.1%}, achieved {driven.chance:.1%}",
        f"Mean time to find it: planned {planned.mean_time:.1f} s, achieved {driven.mean_time:.1f} s",
    ]
    if simulation.mapper and belief:
        mapped = simulation.mapper.seen.sum() / mission.floor.free.sum()
        lines.append(
            f"Mapped: {mapped:.0%} of the floor. The planner, which cannot see the rest, reckons {belief.searched:.1%}"
        )
    elif driven.probability > driven.chance + 5e-4 and not mission.settings.walk:
        lines.append(
            f"Probability seen at least once: planned {planned.probability:.1%}, achieved {driven.probability:.1%}"
        )
    lines += [f"  {path.name:<{width}}  {describe_path(path)}" for path in driven.paths]
    if len(driven.paths) > 1:
        lines.append(f"Least gap between two robots: {least_gap(driven.paths, simulation.mission.robots):.2f} m")
    plans = max(planner.replanner.plans_adopted for planner in simulation.planners.values())
    lines.append(f"Changes of plan on the way: {max(plans - 1, 0)}")
    if isinstance(simulation, DistributedSimulation):
        most = max(simulation.radio.bytes_sent.values(), default=0) / simulation.now
        lines.append(f"Most sent by one robot: {most / 1000:.1f} kB/s")
    bodies = [each.body.disc for each in simulation.robots.values()]
    unexplored = (
        "" if mission.area else unexplored_note(mission.grid, mission.floor, mission.prior, bodies, mission.settings)
    )
    notes = [*driven.notes, unexplored]
    if nav2 and (fastest := max(robot.speed for robot in mission.robots)) > nav2.top_speed:
        notes.append(f"speed is {fastest:g} m/s, but the model keeps to Nav2's stock limit of {nav2.top_speed:g}")
    return "\n".join(lines + [f"Note: {note}." for note in notes if note])
