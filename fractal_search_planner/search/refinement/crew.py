"""Threads that anneal plans, within one allowance of time or iterations."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

from fractal_search_planner.effort import Effort
from fractal_search_planner.search.refinement.annealing import Annealer
from fractal_search_planner.search.refinement.metric import Atlas, Metric
from fractal_search_planner.search.refinement.routes import Stops
from fractal_search_planner.search.refinement.support import Deadline

# Roughly what one core does. It only sizes the population and the runs; the clock ends them.
ITERATIONS_PER_SECOND = 100_000


class Candidate(NamedTuple):
    """A plan within budget, in the network's units."""

    reward: float
    strain: float  # the sum of the squared costs
    stops: tuple[Stops, ...]

    @property
    def merit(self) -> tuple[float, float]:
        return self.reward, -self.strain


@dataclass(frozen=True)
class Trial:
    """Stops to start from, which may overlap or be over budget, and how to anneal them."""

    stops: Sequence[Stops]
    seed: int
    heat: float = 0.0
    focus: Sequence[int] = ()  # the robots that keep shared stops and get most of the work; all if empty
    errands: Sequence[tuple[int, int]] = ()  # a robot, and a vertex that it is first sent to


class Crew:
    """Runs trials side by side. Given iterations, what it returns does not depend on the number of threads."""

    def __init__(self, atlas: Atlas, effort: Effort, end: float, finished: Callable[[float], bool]) -> None:
        self._atlas, self._effort, self._end, self._finished = atlas, effort, end, finished
        self._pool = ThreadPoolExecutor(effort.workers, thread_name_prefix="refine")
        self._halt = threading.Event()
        self._iterations_left = effort.iterations
        self._best_reward = 0.0
        self.metric = Metric(atlas)
        self.annealer = Annealer(self.metric)
        self._idle = [self.annealer]

    def close(self) -> None:
        self._halt.set()
        self._pool.shutdown(cancel_futures=True)

    @property
    def width(self) -> int:
        """How many trials to run at once."""
        return self._effort.workers if self._iterations_left is None else 2

    @property
    def iterations_left(self) -> float:
        if self._stopped():
            return 0
        if self._iterations_left is not None:
            return self._iterations_left
        return max(self._end - time.monotonic(), 0) * self.width * ITERATIONS_PER_SECOND

    def run(self, trials: Sequence[Trial], share: float) -> list[Candidate]:
        """Spend this share of what is left on the trials, in equal parts. Those not begun in time are left out."""
        if self._iterations_left is None:
            began, turns = time.monotonic(), math.ceil(len(trials) / self.width)
            seconds = (self._end - began) * share / turns
            ends = [began + seconds * (1 + index // self.width) for index in range(len(trials))]
            iterations = 2**62
        else:
            ends = [math.inf] * len(trials)
            iterations = math.ceil(self._iterations_left * share / len(trials))
            self._iterations_left = max(self._iterations_left - iterations * len(trials), 0)
        results = self._pool.map(self._anneal, trials, [iterations] * len(trials), ends)
        return [candidate for candidate in results if candidate is not None]

    def mend(self, trial: Trial, *, fill: bool) -> Candidate:
        """The trial's stops cut down to the budgets and, with `fill`, added to greedily."""
        self._load(self.annealer, trial)
        if fill:
            self.annealer.run(0, 0, (), Deadline(self._end - time.monotonic(), self._stopped))
        return Candidate(*self.annealer.best())

    def _anneal(self, trial: Trial, iterations: int, end: float) -> Candidate | None:
        if self._stopped() or time.monotonic() >= self._end:
            return None
        try:
            annealer = self._idle.pop()
        except IndexError:
            annealer = Annealer(Metric(self._atlas))
        try:
            self._load(annealer, trial)
            annealer.run(trial.heat, iterations, trial.focus, Deadline(end - time.monotonic(), self._stopped))
            return self._result(annealer)
        finally:
            self._idle.append(annealer)

    def _load(self, annealer: Annealer, trial: Trial) -> None:
        annealer.load(trial.stops, dict.fromkeys([*trial.focus, *range(len(trial.stops))]), trial.seed)
        for robot, vertex in trial.errands:
            annealer.send(robot, vertex)

    def _result(self, annealer: Annealer) -> Candidate:
        candidate = Candidate(*annealer.best())
        if self._iterations_left is None:
            self._best_reward = max(self._best_reward, candidate.reward)
        return candidate

    def _stopped(self) -> bool:
        return self._halt.is_set() or self._effort.cancel.is_set() or self._finished(self._best_reward)
