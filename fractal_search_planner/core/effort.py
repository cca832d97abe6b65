"""How long and how hard to search."""

import os
import threading
from dataclasses import dataclass, field, replace

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.core.files import as_count, as_number


@dataclass(frozen=True)
class Effort:
    """A search stops after `time_limit` seconds or, if given, after `iterations`, which repeats exactly.

    Setting `cancel` from any thread ends the search early, with the best plan so far. Numbers may be of any type.
    """

    time_limit: float = 2.0
    iterations: int | None = None
    seed: int = 0
    threads: int = 0  # 0 uses every core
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

    def share(self, fraction: float) -> "Effort":
        """The effort for one stage of a longer search."""
        iterations = None if self.iterations is None else round(self.iterations * fraction)
        return replace(self, time_limit=self.time_limit * max(fraction, 0.0), iterations=iterations)
