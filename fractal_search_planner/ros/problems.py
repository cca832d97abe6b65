"""Bad input to a node: logged once, shown for as long as it lasts, and never fatal."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from fractal_search_planner.errors import InputError

log = logging.getLogger(__name__)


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
