"""How long and how hard to search."""

import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TypeVar

from fractal_search_planner.core import limits
from fractal_search_planner.core.deadline import Deadline
from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.core.files import as_count, as_number

ITERATIONS_PER_SECOND = 100_000  # Roughly, on one core. It only sizes the stages; the clock ends them.
REPEATABLE_CHAINS = 2  # With a count of iterations, the result must not depend on the number of threads.

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Effort:
    """How long to search. Numbers may be of any type, and one that cannot be used raises `InputError`.

    Args:
        time_limit: In seconds.
        iterations: An amount of work in place of the time limit. The result then repeats on any number of threads.
        seed: For the random choices.
        threads: 0 uses every core.
        cancel: Set it from any thread to end the search early, with the best plan so far.
    """

    time_limit: float = 2.0
    iterations: int | None = None
    seed: int = 0
    threads: int = 0
    cancel: threading.Event = field(default_factory=threading.Event, compare=False, repr=False)

    def __post_init__(self) -> None:
        checked = {
            "time_limit": as_number(self.time_limit, "time_limit", minimum=0),
            "iterations": None if self.iterations is None else as_count(self.iterations, "iterations", maximum=2**53),
            "seed": as_count(self.seed, "seed", maximum=2**53),
            "threads": as_count(self.threads, "threads", maximum=limits.MAX_THREADS),
            "cancel": threading.Event() if self.cancel is None else self.cancel,
        }
        if not hasattr(checked["cancel"], "is_set"):
            raise InputError(f"cancel must be a threading.Event, not {quoted(self.cancel)}")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def workers(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.threads or cores or 1

    @property
    def chains(self) -> int:
        """How many searches to run side by side."""
        return self.workers if self.iterations is None else REPEATABLE_CHAINS

    @property
    def work(self) -> float:
        """The iterations that are given, or about as many as there is time for."""
        return self.time_limit * self.workers * ITERATIONS_PER_SECOND if self.iterations is None else self.iterations

    def share(self, fraction: float) -> "Effort":
        """The effort for one stage of a longer search."""
        iterations = None if self.iterations is None else round(self.iterations * fraction)
        return replace(self, time_limit=self.time_limit * max(fraction, 0.0), iterations=iterations)

    def start(self) -> "Timer":
        return Timer(self, time.monotonic())

    def in_parallel(self, task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        if min(self.workers, len(items)) < 2:
            return list(map(task, items))
        with ThreadPoolExecutor(self.workers) as threads:
            try:
                return list(threads.map(task, items))
            except KeyboardInterrupt:
                self.cancel.set()
                raise


@dataclass(frozen=True)
class Timer:
    """An effort that is being spent. With iterations, the clock plays no part."""

    effort: Effort
    started: float

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def left(self, share: float = 1.0) -> Effort:
        """This share of the iterations, or of the time that is left."""
        return replace(self.effort.share(share), time_limit=share * max(self.effort.time_limit - self.elapsed, 0.0))

    def deadline(self) -> Deadline:
        seconds = self.effort.time_limit - self.elapsed if self.effort.iterations is None else math.inf
        return Deadline(seconds, self.effort.cancel.is_set)
