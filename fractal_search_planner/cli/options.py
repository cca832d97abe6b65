"""Flags and output handling that the commands share."""

import argparse
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import as_count, as_number, check_writable, locate

PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def add_search_options(
    parser: argparse.ArgumentParser, has_output: bool = True, time_limit: float = Effort.time_limit
) -> None:
    group = parser.add_argument_group("search and output" if has_output else "search")
    parser.set_defaults(out=None, plot=None)
    if has_output:
        group.add_argument("--out", type=locate, metavar="FILE.json", help="write the result here")
        group.add_argument("--plot", type=locate, metavar="FILE.png", help="draw the result here")
    group.add_argument(
        "--time-limit",
        default=time_limit,
        metavar="S",
        help="seconds for searching and bounding, once the graph is built (default %(default)s)",
    )
    group.add_argument("--iterations", metavar="N", help="replaces the time limit, so that a run repeats exactly")
    group.add_argument("--seed", default=0, metavar="N", help="random seed (default 0)")
    group.add_argument("--threads", default=0, metavar="N", help="default: every core")


def effort_from(arguments: argparse.Namespace) -> Effort:
    """Also refuses outputs that cannot be written, before any time is spent."""
    for path in filter(None, (arguments.out, arguments.plot)):
        check_writable(path)
    if arguments.plot and arguments.plot.suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError(f"--plot must end in one of {', '.join(PICTURE_SUFFIXES)}")
    return Effort(
        time_limit=as_number(arguments.time_limit, "--time-limit", minimum=0),
        iterations=None if arguments.iterations is None else as_count(arguments.iterations, "--iterations"),
        seed=as_count(arguments.seed, "--seed"),
        threads=as_count(arguments.threads, "--threads"),
    )


@contextmanager
def progress_bar(effort: Effort) -> Iterator[None]:
    """Show how far a long search has got, on a terminal only."""
    timed = effort.iterations is None
    layout = "searching {bar} {n:.0f} of {total:.0f} s" if timed else "searching for {elapsed}"
    total = max(effort.time_limit, 1.0)
    started, finished = time.monotonic(), threading.Event()
    with tqdm(total=total, bar_format=layout, disable=None, leave=False, delay=2.5, miniters=0) as bar:

        def advance() -> None:
            while not finished.wait(0.25):
                bar.update(min(time.monotonic() - started, total) - bar.n)

        ticker = threading.Thread(target=advance, daemon=True)
        ticker.start()
        try:
            yield
        finally:
            finished.set()
            ticker.join()
