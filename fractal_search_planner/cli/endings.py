"""How a command ends when the machine lets it down: with one line and no litter."""

import errno
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn, TextIO

OUT_OF_MEMORY = "out of memory; free some, or use a coarser map, a smaller graph or fewer threads"


class Terminated(BaseException):
    """A signal asks the command to end. Its number is the argument."""


@contextmanager
def tidy_ending() -> Iterator[None]:
    """Signals unwind the stack, which removes drafts, and a stdout that cannot be written fails inside the block."""

    def terminate(number: int, _: object) -> NoReturn:
        raise Terminated(number)

    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # It was closed before the command began.
            setattr(sys, name, io.StringIO())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A file's name may be in any encoding.
    signals = (signal.SIGTERM, signal.SIGHUP) if threading.current_thread() is threading.main_thread() else ()
    taken = [number for number in signals if signal.getsignal(number) == signal.SIG_DFL]  # nohup keeps its word.
    for number in taken:
        signal.signal(number, terminate)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
        _flush(sys.stdout)


def is_out_of_memory(error: Exception) -> bool:
    """Threads and libraries that find no room each say so in their own way."""
    is_told = any(words in str(error) for words in ("can't start new thread", "failed to map segment", "bad_alloc"))
    return isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM or is_told


def complain(message: object) -> None:
    with suppress(OSError):
        try:
            print(f"fractal-search: {message}", file=sys.stderr)
        finally:
            _flush(sys.stderr)


def _flush(stream: TextIO) -> None:
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # Python would fail again as it exits.
        raise
