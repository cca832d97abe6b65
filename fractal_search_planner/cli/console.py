"""`fractal-search console`: the operator's page, for a search in the built-in simulator."""

import argparse
import sys
import threading
import webbrowser
from contextlib import closing

from fractal_search_planner.cli.options import add_search_options, effort_from
from fractal_search_planner.cli.plan import add_mission_arguments
from fractal_search_planner.cli.simulated_team import add_team_arguments, simulation_from
from fractal_search_planner.console.server import LOOPBACK, Console
from fractal_search_planner.core.files import as_number
from fractal_search_planner.execution.desk import Desk
from fractal_search_planner.sim.detectors import Detectors
from fractal_search_planner.sim.hunt import Eyes, Hunt
from fractal_search_planner.sim.live import LiveSearch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_arguments(parser)
    add_search_options(parser, has_output=False)
    group = parser.add_argument_group("console")
    group.add_argument("--port", default=0, metavar="N", help="default: any that is free")
    group.add_argument(
        "--host", default=LOOPBACK, metavar="ADDRESS", help="listen there, and not only on this computer"
    )
    group.add_argument("--open", action="store_true", help="open the page in a browser")
    group.add_argument("--autostart", action="store_true", help="start as soon as a page is open")
    group.add_argument("--speed-up", default=1, metavar="X", help="simulated seconds in each real one (default 1)")
    group.add_argument("--no-target", action="store_true", help="hide no target, and report no sightings")
    add_team_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    effort, speed_up = effort_from(arguments), as_number(arguments.speed_up, "--speed-up", 0.01, 1000)
    simulation = simulation_from(arguments, effort)
    hunt = None if arguments.no_target else Hunt(Eyes(simulation), Detectors(simulation.mission, effort.seed))
    search = LiveSearch(simulation, hunt, speed_up)
    sys.setswitchinterval(0.0005)  # The simulator would otherwise keep the page's thread waiting 5 ms at every turn.
    with (
        closing(Console(search.ask, arguments.host, arguments.port)) as console,
        closing(Desk(simulation.coordinator, console.show)) as desk,
    ):
        print(console.address, "Open that address in a browser. Ctrl-C ends the search.", sep="\n", flush=True)
        if arguments.open:  # A browser for the terminal would not return.
            threading.Thread(target=webbrowser.open, args=[console.address], daemon=True).start()
        search.run(
            desk, lambda: arguments.autostart and console.has_pages and not simulation.coordinator.ledger.record.search
        )
