"""Threads that anneal plans, within one allowance of time or iterations."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from fractal_search_planner.core.deadline import Deadline
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search.refinement.annealing import GraphAnnealer
from fractal_search_planner.search.refinement.metric import DistanceCache, Metric
from fractal_search_planner.search.refinement.network import Network
from fractal_search_planner.search.refinement.trial import Candidate, Trial

# Roughly what one core does. It only sizes the population and the runs; the clock ends them.
ITERATIONS_PER_SECOND = 100_000
MAX_MATRIX_VERTICES = 4000  # 128 MB
MATRIX_ENTRIES_PER_ITERATION = 20  # filling the matrix then takes a tenth of the effort at most
MAX_CACHED_VERTICES = 1_000_000  # summed over the threads, each of which has caches of its own
REPEATABLE_WIDTH = 2
UNTIL_DEADLINE = 2**62


class TrialPool:
    """Runs trials side by side. Given iterations, what it returns does not depend on the number of threads."""

    def __init__(
        self, network: Network, effort: Effort, began: float, finished: Callable[[float], bool] | None = None
    ) -> None:
        self._effort, self._finished = effort, finished
        self._iterations_left = effort.iterations
        self._end = began + effort.time_limit if effort.iterations is None else math.inf
        self._halt = threading.Event()
        workers = min(effort.workers, max(MAX_CACHED_VERTICES // network.size, 2))
        self._threads = ThreadPoolExecutor(workers, thread_name_prefix="refine")
        self.width = workers if effort.iterations is None else REPEATABLE_WIDTH  # trials to run at once
        dense = _affords_matrix(network, self.iterations_in(effort))
        self._cache = DistanceCache(network, dense, Deadline(math.inf, self._stopped))
        self.metric = Metric(self._cache)
        self._annealer = GraphAnnealer(self.metric)
        self._idle = [self._annealer]

    @staticmethod
    def iterations_in(effort: Effort) -> float:
        timed = effort.time_limit * effort.workers * ITERATIONS_PER_SECOND
        return timed if effort.iterations is None else effort.iterations

    @property
    def iterations_left(self) -> float:
        if self._stopped():
            return 0
        if self._iterations_left is not None:
            return self._iterations_left
        return max(self._end - time.monotonic(), 0) * self.width * ITERATIONS_PER_SECOND

    def can_use(self, robot: int) -> bool:
        return self._annealer.tours.is_usable(robot)

    def close(self) -> None:
        self._halt.set()
        self._threads.shutdown(cancel_futures=True)

    def mend(self, trial: Trial, *, overtime: bool = False) -> Candidate:
        """The trial's stops cut down to the budgets, then added to greedily until the time limit or in `overtime`."""
        return self._anneal(self._annealer, trial, 0, math.inf if overtime else self._end)

    def stream(self, trials: Iterable[Trial], iterations: int) -> Iterator[Candidate | None]:
        """The trials' results in order, with None for one that was not begun in time.

        Trials are drawn only a little ahead of the results, enough that no thread waits.
        """
        running: deque[Future[Candidate | None]] = deque()
        for trial in trials:
            running.append(self._submit(trial, iterations, self._end))
            if len(running) >= 2 * self.width:
                yield running.popleft().result()
        yield from (future.result() for future in running)

    def share(self, trials: Sequence[Trial], share: float) -> list[Candidate | None]:
        """Spend this share of what is left on up to `width` trials at once."""
        iterations, end = UNTIL_DEADLINE, math.inf
        if self._iterations_left is None:
            end = self._end - (1 - share) * (self._end - time.monotonic())
        else:
            iterations = math.ceil(self._iterations_left * share / len(trials))
        return [future.result() for future in [self._submit(trial, iterations, end) for trial in trials]]

    def _submit(self, trial: Trial, iterations: int, end: float) -> Future[Candidate | None]:
        if self._iterations_left is not None:
            self._iterations_left = max(self._iterations_left - iterations, 0)
        return self._threads.submit(self._work, trial, iterations, end)

    def _work(self, trial: Trial, iterations: int, end: float) -> Candidate | None:
        if self._stopped() or time.monotonic() >= self._end:
            return None
        try:
            annealer = self._idle.pop()
        except IndexError:
            annealer = GraphAnnealer(Metric(self._cache))
        candidate = self._anneal(annealer, trial, iterations, end)
        self._idle.append(annealer)
        if self._iterations_left is None and self._finished and self._finished(candidate.reward):
            self._halt.set()
        return candidate

    def _anneal(self, annealer: GraphAnnealer, trial: Trial, iterations: int, end: float) -> Candidate:
        return Candidate(*annealer.run(trial, iterations, Deadline(end - time.monotonic(), self._stopped)))

    def _stopped(self) -> bool:
        return self._halt.is_set() or self._effort.cancel.is_set()


def _affords_matrix(network: Network, iterations: float) -> bool:
    """Whether to cache all distances. On a graph that is nearly complete, they take no more room than its edges."""
    affordable = min(MATRIX_ENTRIES_PER_ITERATION * iterations, MAX_MATRIX_VERTICES**2)
    return network.size**2 <= max(affordable, 4 * len(network.target))
