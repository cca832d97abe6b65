"""How long and how hard to search."""

import os
import threading
from dataclasses import dataclass, field, replace

from fractal_search_planner import limits
from fractal_search_planner.files import as_count, as_number


@dataclass(frozen=True)
class Effort:
    """A search stops after `time_limit` seconds or, if given, after `iterations`, which repeats exactly.

    Setting `cancel` from any thread ends the search early, with the best plan so far.
    """

    time_limit: float = 2.0
    iterations: int | None = None
    seed: int = 0
    threads: int = 0  # 0 uses every core
    cancel: threading.Event = field(default_factory=threading.Event, compare=False, repr=False)

    def __post_init__(self) -> None:
        as_number(self.time_limit, "time_limit", minimum=0)
        as_count(self.seed, "seed", maximum=2**53)
        as_count(self.threads, "threads", maximum=limits.MAX_THREADS)
        if self.iterations is not None:
            as_count(self.iterations, "iterations", maximum=2**53)

    @property
    def workers(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.threads or cores or 1

    def share(self, fraction: float) -> "Effort":
        """The effort for one stage of a longer search."""
        iterations = None if self.iterations is None else round(self.iterations * fraction)
        return replace(self, time_limit=self.time_limit * max(fraction, 0.0), iterations=iterations)
