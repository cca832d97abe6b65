"""The `fractal-search` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import importlib
import logging
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from fractal_search_planner import __version__
from fractal_search_planner.cli.endings import OUT_OF_MEMORY, Terminated, complain, is_out_of_memory, tidy_ending
from fractal_search_planner.core.errors import InputError

COMMANDS = {
    "plan": "plan a search of a map",
    "solve": "plan a search of a graph or a team orienteering file",
    "simulate": "plan a search, then drive it in the built-in simulator",
    "console": "run a search in the built-in simulator, and steer it from a browser",
    "report": "write the report of a search that has been run",
    "score": "check any planner's plan for a mission, and give its chance",
    "size": "find how many robots a search takes, and for how long",
    "world": "write a Gazebo world for a mission",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="fractal-search", description="Plan where a team of robots should search.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        if name in words[:1]:  # Loading only the chosen command keeps start-up short.
            module = importlib.import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(words)


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its spinning threads would take cores from the search.
    try:
        with tidy_ending():
            logging.basicConfig(format="warning: %(message)s", level=logging.WARNING)
            arguments = _parse(sys.argv[1:] if argv is None else argv)
            arguments.run(arguments)
    except InputError as error:
        complain(error)
        return 2
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except Terminated as ending:
        return 128 + ending.args[0]
    except BrokenPipeError:  # as with `| head`
        return 128 + signal.SIGPIPE
    except Exception as error:
        if is_out_of_memory(error):
            complain(OUT_OF_MEMORY)
        elif isinstance(error, OSError):  # Files that are read or written have their own messages.
            complain(error if error.filename else f"cannot write the output: {error.strerror or error}")
        else:
            raise
        return 1
    return 0
