"""Threads that anneal plans, within one allowance of time or iterations."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from fractal_search_planner.core.deadline import Deadline
from fractal_search_planner.core.effort import ITERATIONS_PER_SECOND, Timer
from fractal_search_planner.search import tuning
from fractal_search_planner.search.refinement.annealing import GraphAnnealer
from fractal_search_planner.search.refinement.metric import DistanceCache, Metric
from fractal_search_planner.search.refinement.network import Network
from fractal_search_planner.search.refinement.trial import Candidate, Trial

UNTIL_DEADLINE = 2**62


class TrialPool:
    """Runs `width` trials side by side. Given iterations, what it returns does not depend on the number of threads."""

    def __init__(self, network: Network, timer: Timer, enough: Callable[[], float]) -> None:
        self.network, self._enough, self._cancel = network, enough, timer.effort.cancel
        effort, self._halt = timer.effort, threading.Event()
        self._iterations_left = effort.iterations
        self._end = timer.started + effort.time_limit if effort.iterations is None else math.inf
        workers = min(effort.workers, max(tuning.MOST_CACHED_VERTICES // network.size, 2))
        self._threads = ThreadPoolExecutor(workers, thread_name_prefix="refine")
        self.width = workers if effort.iterations is None else effort.chains
        entries = min(tuning.MATRIX_ENTRIES_PER_ITERATION * effort.work, tuning.MOST_MATRIX_VERTICES**2)
        is_dense = network.size**2 <= max(entries, 4 * len(network.target))  # or no larger than its edges
        self._cache = DistanceCache(network, is_dense, Deadline(math.inf, self._stopped))
        self._idle: list[GraphAnnealer] = []

    @property
    def iterations_left(self) -> float:
        if self._stopped():
            return 0
        if self._iterations_left is not None:
            return self._iterations_left
        return max(self._end - time.monotonic(), 0) * self.width * ITERATIONS_PER_SECOND

    def close(self) -> None:
        self._halt.set()
        self._threads.shutdown(cancel_futures=True)

    def mend(self, trial: Trial, *, overtime: bool = False) -> Candidate:
        """The trial's stops cut down to the budgets, then added to greedily until the time limit or in `overtime`."""
        return self._anneal(trial, 0, math.inf if overtime else self._end)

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
        """Spend this share of what is left on the trials, in equal parts."""
        if self._iterations_left is not None:
            iterations = math.ceil(self._iterations_left * share / len(trials))
            futures = [self._submit(trial, iterations, math.inf) for trial in trials]
        else:
            now, turns = time.monotonic(), math.ceil(len(trials) / self.width)
            ends = [now + (self._end - now) * share * (i // self.width + 1) / turns for i in range(len(trials))]
            futures = [self._submit(trial, UNTIL_DEADLINE, end) for trial, end in zip(trials, ends, strict=True)]
        return [future.result() for future in futures]

    def _submit(self, trial: Trial, iterations: int, end: float) -> Future[Candidate | None]:
        if self._iterations_left is not None:
            self._iterations_left = max(self._iterations_left - iterations, 0)
        return self._threads.submit(self._work, trial, iterations, end)

    def _work(self, trial: Trial, iterations: int, end: float) -> Candidate | None:
        if self._stopped() or time.monotonic() >= self._end:
            return None
        candidate = self._anneal(trial, iterations, end)
        if self._iterations_left is None and math.ldexp(candidate.reward, -self.network.reward_shift) >= self._enough():
            self._halt.set()
        return candidate

    def _anneal(self, trial: Trial, iterations: int, end: float) -> Candidate:
        try:
            annealer = self._idle.pop()
        except IndexError:
            annealer = GraphAnnealer(Metric(self._cache))
        candidate = Candidate(*annealer.run(trial, iterations, Deadline(end - time.monotonic(), self._stopped)))
        self._idle.append(annealer)
        return candidate

    def _stopped(self) -> bool:
        return self._halt.is_set() or self._cancel.is_set()
