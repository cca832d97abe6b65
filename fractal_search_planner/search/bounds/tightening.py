"""Running the linear program beside the search, or before it when one thread is all there is."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search import tuning
from fractal_search_planner.search.bounds.best_case import best_case_bound
from fractal_search_planner.search.bounds.flow_bound import flow_bounds
from fractal_search_planner.search.bounds.knapsack import knapsack_bound
from fractal_search_planner.search.bounds.relaxation import Relaxation
from fractal_search_planner.search.problem import Indices


class UpperBound:
    """The least bound proven so far."""

    def __init__(self, relaxed: Relaxation, parts: Indices) -> None:
        self.value, self._relaxed = knapsack_bound(relaxed), relaxed
        if relaxed.travel.problem.has_every_edge:  # The other bounds would overlook a plan that takes a short cut.
            self.value = min(self.value, best_case_bound(relaxed, parts))

    @contextmanager
    def tightening(self, effort: Effort, reward: float) -> Iterator[Effort]:
        """Tighten towards `reward` during the block, which gets the effort that is left for searching."""
        started, finished = time.monotonic(), threading.Event()
        problem = self._relaxed.travel.problem
        share = tuning.BOUND_SHARE_ALONE if effort.workers == 1 else tuning.BOUND_SHARE_BESIDE
        is_dense = problem.edges.nnz > tuning.DENSE_DEGREE * problem.size
        seconds = effort.time_limit * (tuning.BOUND_SHARE_IF_DENSE if is_dense else share)
        needed = tuning.BOUND_SECONDS_PER_ARC * problem.edges.nnz * self._relaxed.searchable.mean()

        def pointless() -> bool:
            return finished.is_set() or effort.cancel.is_set() or self.value <= reward

        if not problem.has_every_edge:
            yield effort
        elif effort.iterations is not None:
            steps = iter(range(effort.iterations // tuning.ITERATIONS_PER_BOUND_STEP))
            self._tighten(lambda: pointless() or next(steps, None) is None)
            yield effort
        elif seconds <= tuning.LEAST_BOUND_SECONDS + needed:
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
                    yield replace(effort, threads=effort.workers - (effort.workers >= tuning.THREADS_TO_SPARE_ONE))
                finally:
                    finished.set()
                job.result()

    def _tighten(self, stop: Callable[[], bool]) -> None:
        bounds = flow_bounds(self._relaxed)
        while not stop() and (bound := next(bounds, None)) is not None:
            self.value = min(self.value, bound)
