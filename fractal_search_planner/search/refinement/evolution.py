"""A shrinking population of plans, which settles which robot goes where.

Annealing is good at the order of stops, but seldom moves a robot to another wing of a building. So each generation
sends robots to other regions, or borrows routes from another plan, and anneals the result. A child replaces only
its own parent, which keeps the plans different, and the worst plans are dropped as the effort runs out.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

from fractal_search_planner.search.refinement.network import Stops
from fractal_search_planner.search.refinement.trial import Candidate, Trial
from fractal_search_planner.search.refinement.trial_pool import TrialPool
from fractal_search_planner.search.refinement.variation import Variation

RUN_LENGTH = 6  # iterations of a trial for each stop of the plan
MIN_RUN = 500
MAX_POPULATION = 64
MIN_TRIALS = 4  # for each thread; with less effort there is no population
MAX_TRIALS = 1000  # more effort makes them longer
FOUNDING_SHARE = 0.4  # the most that founders may take, on a slow or busy machine
FINAL_SHARE = 0.1  # for polishing the best plan
POLISH_ROUNDS = 3
SPLIT_STOPS = 300  # the least that are worth a thread of their own
SPLIT_SHARE = 0.9  # the rest is for joining the parts

# First temperatures, in rewards of an average stop.
FOUNDER_HEAT = 0.6
CHILD_HEAT = 0.4
POLISH_HEAT = 0.16
LEAST_HEAT = 0.03
HEAT_PER_SWEEP = 0.01


def evolve(pool: TrialPool, variation: Variation, starts: Sequence[Sequence[Stops]]) -> Candidate:
    """The best plan that the pool finds, from `starts` and from nothing."""
    first, *others = [variation.again(start) for start in starts or [variation.no_stops]]
    plans = _ranked([pool.mend(first, overtime=True), *map(pool.mend, others)])
    run = max(RUN_LENGTH * plans[0].stop_count, MIN_RUN)
    best = _breed(pool, variation, plans, run) if pool.iterations_left >= MIN_TRIALS * pool.width * run else plans[0]
    for rounds_left in range(POLISH_ROUNDS, 0, -1):
        if pool.iterations_left:
            best = _polish(pool, variation, best, rounds_left)
    return best


@dataclass
class _Line:
    """The best descendant of one founder."""

    plan: Candidate


def _breed(pool: TrialPool, variation: Variation, starts: Sequence[Candidate], run: float) -> Candidate:
    effort = pool.iterations_left
    size = max(round(min(math.sqrt(effort / run), MAX_POPULATION)), 2)
    iterations = round(max(run, effort / max(MAX_TRIALS, MIN_TRIALS * pool.width)))

    def progress() -> float:
        return (1 - pool.iterations_left / effort) / (1 - FINAL_SHARE)

    def founders() -> Iterator[Trial]:
        yield from (variation.again(start.stops, FOUNDER_HEAT) for start in starts[: size // 2])
        for _ in range(size - len(starts[: size // 2])):
            if progress() < FOUNDING_SHARE:
                yield variation.afresh(FOUNDER_HEAT)

    lines = [_Line(plan) for plan in _ranked([starts[0], *pool.stream(founders(), iterations)])]
    parents: deque[_Line] = deque()

    def children() -> Iterator[Trial]:
        while progress() < 1:
            lines.sort(key=lambda line: line.plan.rank)
            living = lines[: max(math.ceil(size * (1 - progress())), 1)]
            for line in takewhile(lambda _: progress() < 1, living):
                parents.append(line)
                yield variation.child(line.plan, [other.plan for other in living], CHILD_HEAT)

    for child in pool.stream(children(), iterations):
        line = parents.popleft()
        line.plan = _ranked([child, line.plan])[0]
    return _ranked(line.plan for line in lines)[0]


def _polish(pool: TrialPool, variation: Variation, plan: Candidate, rounds_left: int) -> Candidate:
    """Anneal one plan on every thread. A long one is split by robots, so that the threads' gains add up."""
    # With few iterations for each stop, there is no time to repair what much heat would break.
    heat = min(POLISH_HEAT, LEAST_HEAT + HEAT_PER_SWEEP * pool.iterations_left / max(plan.stop_count, 1))
    groups = min(pool.width, len(plan.stops) // 2, plan.stop_count // SPLIT_STOPS)
    if groups < 2 or variation.has_everything(plan):
        trials = [variation.again(plan.stops, heat) for _ in range(pool.width)]
        return _ranked([plan, *pool.share(trials, 1 / rounds_left)])[0]
    trials = variation.split(plan, groups, pool.width, heat)
    results = pool.share(trials, SPLIT_SHARE / rounds_left)
    stops = list(plan.stops)
    for group, trial in enumerate(trials[:groups]):
        for best in _ranked(results[group::groups])[:1]:
            for robot in trial.focus:
                stops[robot] = best.stops[robot]
    return _ranked([plan, pool.mend(variation.again(stops))])[0]


def _ranked(plans: Iterable[Candidate | None]) -> list[Candidate]:
    return sorted((plan for plan in plans if plan is not None), key=lambda plan: plan.rank)
