"""The flags of `fractal-search simulate` that make the day less than perfect."""

import argparse

from fractal_search_planner.core.errors import InputError, concerning, quoted
from fractal_search_planner.core.files import as_number
from fractal_search_planner.sim.bases import BASES
from fractal_search_planner.sim.boxes import Box, Door
from fractal_search_planner.sim.followers import SimulatedRobot
from fractal_search_planner.sim.lifts import SimulatedLift
from fractal_search_planner.sim.localiser import SECONDS_TO_NOTICE
from fractal_search_planner.sim.simulation import Simulation

_REPEATABLE = {
    "--box": ("X,Y,SIZE", "a box that is not on the map"),
    "--shut-door": ("X,Y", "the door there is shut, and open on the map"),
    "--fail": ("NAME@T", "that robot stops for good at T seconds"),
    "--wrong-start": ("NAME@T,X,Y", "until T seconds, it takes itself to have begun at X,Y"),
    "--freeze": ("NAME@T,SECONDS", "from T seconds on, its pose stays the same for so long"),
    "--kidnap": ("NAME@T,X,Y", f"at T seconds it is carried to X,Y, and notices {SECONDS_TO_NOTICE:g} s later"),
    "--lift-fails": ("NAME@T", "from T seconds on, that lift does not come"),
    "--lift-fire": ("NAME@T", "at T seconds, that lift goes into fire mode"),
}
_WORDS = {"T": "the time", "SIZE": "the size", "SECONDS": "the length"}


def add_trouble_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("troubles of every robot")
    group.add_argument("--pose-noise", default=0, metavar="X", help="standard deviation of poses, in m and rad")
    group.add_argument("--drift", default=0, metavar="X", help="odometry is off by up to this share, and AMCL mends it")
    group.add_argument("--speed-error", default=0, metavar="X", help="each robot's speed is off by up to this share")
    group.add_argument("--base", choices=BASES, default="exact", help="how the motors obey")
    group.add_argument("--plan-time", default=0, metavar="S", help="simulated seconds for each plan after the first")
    group.add_argument("--latency", default=0, metavar="S", help="simulated seconds for each message")
    group = parser.add_argument_group("troubles that may be repeated; in a building, write a place as FLOOR:X,Y")
    for flag, (form, description) in _REPEATABLE.items():
        group.add_argument(flag, action="append", default=[], metavar=form, help=description)


def arrange_troubles(simulation: Simulation, arguments: argparse.Namespace) -> None:
    if arguments.box and not arguments.nav2:
        raise InputError("--box needs --nav2, since only those robots can sense a box")
    boxes = [Box(*_numbers(simulation, "--box", text)) for text in arguments.box]
    doors = [Door.at(simulation.floor, *_numbers(simulation, "--shut-door", text)) for text in arguments.shut_door]
    simulation.set_boxes([*boxes, *doors])
    for text in arguments.fail:
        robot, (time,) = _of_robot(simulation, "--fail", text)
        simulation.failures[robot.body.robot.name] = time
    for text in arguments.wrong_start:
        robot, (time, x, y) = _of_robot(simulation, "--wrong-start", text)
        robot.mishaps = robot.mishaps._replace(wrong_start=(time, x, y))
    for text in arguments.freeze:
        robot, (time, seconds) = _of_robot(simulation, "--freeze", text)
        robot.mishaps = robot.mishaps._replace(freeze=(time, seconds))
    for text in arguments.kidnap:
        robot, (time, x, y) = _of_robot(simulation, "--kidnap", text)
        if simulation.floor.without_zones.clearance((x, y), robot.body.disc.radius) < robot.body.disc.radius:
            raise InputError(
                f"--kidnap: there is no room for {robot.body.robot.name} at {simulation.floor.describe(x, y)}"
            )
        robot.mishaps = robot.mishaps._replace(kidnap=(time, x, y))
    for text in arguments.lift_fails:
        lift, time = _of_lift(simulation, "--lift-fails", text)
        lift.fails_at = time
    for text in arguments.lift_fire:
        lift, time = _of_lift(simulation, "--lift-fire", text)
        lift.fire_at = time


def _of_lift(simulation: Simulation, flag: str, text: str) -> tuple[SimulatedLift, float]:
    name, _, time = text.rpartition("@")
    if name not in simulation.lifts:
        raise InputError(
            f"{flag} takes NAME@T, not {quoted(text)}; the lifts are {', '.join(simulation.lifts) or 'none'}"
        )
    return simulation.lifts[name], _numbers(simulation, flag, time)[0]


def _of_robot(simulation: Simulation, flag: str, text: str) -> tuple[SimulatedRobot, list[float]]:
    name, at, numbers = text.partition("@")
    if not at:
        example = f"{next(iter(simulation.robots))}@30{_REPEATABLE[flag][0].removeprefix('NAME@T')}"
        raise InputError(f"{flag} takes a robot and a time, such as {example}, not {quoted(text)}")
    if name not in simulation.robots:
        raise InputError(f"{flag} names {quoted(name)}, but the robots are {', '.join(simulation.robots)}")
    return simulation.robots[name], _numbers(simulation, flag, numbers)


def _numbers(simulation: Simulation, flag: str, text: str) -> list[float]:
    form = _REPEATABLE[flag][0]
    names, parts = form.rpartition("@")[2].split(","), text.split(",")
    if len(parts) != len(names):
        raise InputError(f"{flag} takes {form}, not {quoted(text)}")
    floor = ""
    if "X" in names:
        floor, _, parts[names.index("X")] = parts[names.index("X")].rpartition(":")
    least = {"X": -1e9, "Y": -1e9, "SIZE": 0.01}
    numbers = [
        as_number(part, f"{_WORDS.get(name, name)} in {flag}", least.get(name, 0), 1e9)
        for name, part in zip(names, parts, strict=True)
    ]
    if "X" in names and (building := simulation.floor.building):
        place = slice(names.index("X"), names.index("X") + 2)
        with concerning(flag):
            building.storey(floor).check_holds(*numbers[place])
            numbers[place] = building.storey(floor).place(*numbers[place])[:2]
    elif floor:
        raise InputError(f"{flag} names the floor {quoted(floor)}, but the mission has no floors")
    return numbers
