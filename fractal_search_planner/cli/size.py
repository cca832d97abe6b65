"""`fractal-search size`: how many robots, and for how long, to reach a chance."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from fractal_search_planner.cli.options import add_search_options, effort_from, progress_bar
from fractal_search_planner.cli.plan import add_mission_arguments, mission_from
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_count, as_number, write_json
from fractal_search_planner.core.limits import MAX_ROBOTS
from fractal_search_planner.core.outputs import write_outputs
from fractal_search_planner.mission.sizing import EVERY_SIZE_UP_TO, Sizing, size_team, sizes_up_to

SECONDS = 18.0  # for all the plans together


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--chance", default="0.9", metavar="P", help="to be reached, such as 0.9 (the default) or 90%%")
    parser.add_argument("--up-to", metavar="N", help=f"robots; default {EVERY_SIZE_UP_TO}, or the mission's if more")
    add_mission_arguments(parser)
    add_search_options(parser, time_limit=SECONDS)


def run(arguments: argparse.Namespace) -> None:
    effort, chance = effort_from(arguments), _as_chance(arguments.chance)
    mission = mission_from(arguments)
    largest = as_count(arguments.up_to or max(len(mission.robots), EVERY_SIZE_UP_TO), "--up-to", 1, MAX_ROBOTS)
    with progress_bar(effort):
        rows = size_team(mission, chance, sizes_up_to(largest), effort)
    write_outputs(
        {
            arguments.out: lambda path: write_json(path, [each._asdict() for each in rows]),
            arguments.plot: lambda path: _draw(path, rows, chance),
        }
    )
    print(f"The least budget that was found for a chance of {chance:.1%}:\n  robots   budget   minutes   chance")
    for robots, budget, reached in rows:
        print(f"  {robots:6} {budget:6} s {budget / 60:9.1f} {reached:8.1%}")
    if rows[0].robots > 1:
        print("No smaller team got there.")
    if mission.settings.explore:
        print("These plans know the whole map. Without it, as explore asks, a search takes longer.")
    for path in filter(None, (arguments.out, arguments.plot)):
        print(f"Wrote {path}")


def _as_chance(text: str) -> float:
    number = text.strip().removesuffix("%")
    chance = as_number(number, "--chance") / (1 if number == text.strip() else 100)
    if not 0 < chance < 1:
        raise InputError(f"--chance must be between 0 and 1, such as 0.9 or 90%, not {text.strip()}")
    return chance


def _draw(path: Path, rows: Sequence[Sizing], chance: float) -> None:
    from matplotlib.figure import Figure  # It is slow to load.

    axes = (figure := Figure((7, 4), constrained_layout=True)).subplots()
    bars = axes.bar([str(each.robots) for each in rows], [each.budget / 60 for each in rows], color="#0b63a8")
    axes.bar_label(bars, ["{}:{:02}".format(*divmod(each.budget, 60)) for each in rows], padding=2)
    axes.set(xlabel="robots", ylabel="minutes", title=f"The time to reach a chance of {100 * chance:g}%")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=130)
