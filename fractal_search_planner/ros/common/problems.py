"""Bad input to a node, and its own errors: logged once, shown for as long as it lasts, and never fatal."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from fractal_search_planner.core.errors import InputError

log = logging.getLogger(__name__)

SECONDS_BETWEEN_REPEATS = 4.0


class Problems:
    def __init__(self) -> None:
        self.current: dict[str, str] = {}

    def set(self, subject: str, problem: str) -> None:
        """An empty `problem` clears the subject."""
        if not problem:
            self.current.pop(subject, None)
        elif problem != self.current.get(subject):
            self.current[subject] = problem
            log.error(f"{subject}: {problem}")

    @contextmanager
    def watching(self, subject: str) -> Iterator[None]:
        """An `InputError` in the block becomes the subject's problem, and success clears it."""
        try:
            yield
        except InputError as error:
            self.set(subject, str(error))
        else:
            self.set(subject, "")


class ErrorLog:
    """Tracebacks of unexpected errors. One that comes with every message does not flood the log."""

    def __init__(self) -> None:
        self._logged_at: dict[str, float] = {}

    def record(self, error: BaseException) -> str:
        """Returns a line for the diagnostics."""
        summary, now = f"unexpected {type(error).__name__}: {error}", time.monotonic()
        self._logged_at = {text: at for text, at in self._logged_at.items() if now - at < SECONDS_BETWEEN_REPEATS}
        if summary not in self._logged_at:
            self._logged_at[summary] = now
            log.error(summary, exc_info=error)
        return f"{summary} (the log has the traceback)"
