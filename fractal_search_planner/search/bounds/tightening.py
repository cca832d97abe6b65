"""Running the linear program beside the search, or before it when one thread is all there is."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search.bounds.flow_bound import flow_bounds
from fractal_search_planner.search.bounds.relaxation import Relaxation

# The program's processor time, as a share of the time limit. On a dense graph it is slow to help, so it gets little.
SHARE_ALONE, SHARE_BESIDE, SHARE_IF_DENSE = 0.15, 0.4, 0.05
DENSE_DEGREE = 30
LEAST_SECONDS_PER_ARC = 8e-6  # With less time than this, the program would end before it beat the knapsack bound.
ITERATIONS_PER_STEP = 400
THREADS_TO_SPARE_ONE = 4


class UpperBound:
    """The least bound proven so far."""

    def __init__(self, relaxed: Relaxation, value: float) -> None:
        self.value = value
        self._relaxed = relaxed

    @contextmanager
    def tightening(self, effort: Effort, reward: float) -> Iterator[Effort]:
        """Tighten towards `reward` during the block, which gets the effort that is left for searching."""
        started, finished = time.monotonic(), threading.Event()
        paths = self._relaxed.travel.paths
        share = SHARE_ALONE if effort.workers == 1 else SHARE_BESIDE
        seconds = effort.time_limit * (SHARE_IF_DENSE if paths.arc_count > DENSE_DEGREE * paths.size else share)

        def pointless() -> bool:
            return finished.is_set() or effort.cancel.is_set() or self.value <= reward

        if effort.iterations is not None:
            steps = iter(range(effort.iterations // ITERATIONS_PER_STEP))
            self._tighten(lambda: pointless() or next(steps, None) is None)
            yield effort
        elif seconds <= LEAST_SECONDS_PER_ARC * paths.arc_count * self._relaxed.searchable.mean():
            yield effort
        elif effort.workers == 1:
            self._tighten(lambda: pointless() or time.monotonic() > started + seconds)
            yield replace(effort, time_limit=max(started + effort.time_limit - time.monotonic(), 0))
        else:
            last_call = started + 0.9 * effort.time_limit
            with ThreadPoolExecutor(1, "bound") as pool:
                job = pool.submit(
                    self._tighten, lambda: pointless() or time.thread_time() > seconds or time.monotonic() > last_call
                )
                try:
                    yield replace(effort, threads=effort.workers - (effort.workers >= THREADS_TO_SPARE_ONE))
                finally:
                    finished.set()
                job.result()

    def _tighten(self, stop: Callable[[], bool]) -> None:
        bounds = flow_bounds(self._relaxed)
        while not stop() and (bound := next(bounds, None)) is not None:
            self.value = min(self.value, bound)
