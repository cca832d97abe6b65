"""A shrinking population of plans, which settles which robot goes where.

Annealing is good at the order of stops, but seldom moves a robot to another wing of a building. So each generation
sends robots to other regions, or borrows routes from another plan, and anneals the result. A child replaces only
its own parent, which keeps the plans different, and the worst plans are dropped as the effort runs out.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from fractal_search_planner.search.refinement.crew import Candidate, Crew
from fractal_search_planner.search.refinement.network import Stops
from fractal_search_planner.search.refinement.variation import Variation

RUN_LENGTH = 6.0  # iterations of a trial for each stop of the plan
MIN_RUN = 500.0
POPULATION = 1.0  # times the square root of the number of trials
MAX_POPULATION = 64.0
MAX_GENERATIONS = 30.0
FINAL_SHARE = 0.1
POLISH_ROUNDS = 3
SPLIT_STOPS = 300  # the least that are worth a thread of their own
SPLIT_SHARE = 0.9  # the rest is for joining the parts

# First temperatures, in rewards of an average stop.
FOUNDER_HEAT = 0.6
CHILD_HEAT = 0.4
POLISH_HEAT = 0.16


def evolve(crew: Crew, variation: Variation, starts: Sequence[Sequence[Stops]]) -> Candidate:
    """The best plan that the crew finds, from `starts` and from nothing."""
    first, *others = [variation.again(start) for start in starts or [variation.no_stops]]
    plans = _ranked([crew.mend(first, overtime=True), *map(crew.mend, others)])
    trials = crew.iterations_left / max(RUN_LENGTH * plans[0].stop_count, MIN_RUN)
    best = _breed(crew, variation, plans, trials) if trials >= 4 * crew.width else plans[0]
    for rounds_left in range(POLISH_ROUNDS, 0, -1):
        if crew.iterations_left:
            best = _polish(crew, variation, best, rounds_left)
    return best


def _breed(crew: Crew, variation: Variation, starts: Sequence[Candidate], trials: float) -> Candidate:
    size = _whole_turns(min(POPULATION * math.sqrt(trials), MAX_POPULATION), crew)
    generations = round(min(max(2 * trials / (size + crew.width), 2), MAX_GENERATIONS))
    sizes = np.linspace(size, 1, generations).round().astype(int).tolist()
    broods = [_whole_turns(size, crew) for size in sizes]
    left = sum(broods) / (1 - FINAL_SHARE)
    founders = [variation.again(start.stops, FOUNDER_HEAT) for start in starts[: max(size // 2, 1)]]
    founders += [variation.afresh(FOUNDER_HEAT) for _ in range(size - len(founders))]
    population = _ranked([starts[0], *crew.run(founders, size / left)])
    left -= size
    for size, brood in zip(sizes[1:], broods[1:], strict=True):
        if not crew.iterations_left:
            break
        population = _next_generation(crew, variation, population[:size], brood, brood / left)
        left -= brood
    return population[0]


def _next_generation(
    crew: Crew, variation: Variation, population: list[Candidate], brood: int, share: float
) -> list[Candidate]:
    parents = [index % len(population) for index in range(brood)]
    children = crew.run([variation.child(population[parent], population, CHILD_HEAT) for parent in parents], share)
    for parent, child in zip(parents, children, strict=True):
        population[parent] = _ranked([child, population[parent]])[0]
    return _ranked(population)


def _polish(crew: Crew, variation: Variation, plan: Candidate, rounds_left: int) -> Candidate:
    """Anneal one plan on every thread. A long one is split by robots, so that the threads' gains add up."""
    heat = min(POLISH_HEAT, 0.03 + 0.01 * crew.iterations_left / max(plan.stop_count, 1))
    groups = min(crew.width, len(plan.stops) // 2, plan.stop_count // SPLIT_STOPS)
    if groups < 2 or variation.has_everything(plan):
        trials = [variation.again(plan.stops, heat) for _ in range(crew.width)]
        return _ranked([plan, *crew.run(trials, 1 / rounds_left)])[0]
    trials = variation.split(plan, groups, crew.width, heat)
    results = crew.run(trials, SPLIT_SHARE / rounds_left)
    stops = list(plan.stops)
    for group, trial in enumerate(trials[:groups]):
        for best in _ranked(results[group::groups])[:1]:
            for robot in trial.focus:
                stops[robot] = best.stops[robot]
    return _ranked([plan, crew.mend(variation.again(stops))])[0]


def _ranked(plans: Iterable[Candidate | None]) -> list[Candidate]:
    return sorted((plan for plan in plans if plan is not None), key=lambda plan: (-plan.reward, plan.strain))


def _whole_turns(count: float, crew: Crew) -> int:
    """About `count` trials, so that no thread is left without one."""
    return max(round(count / crew.width), 1) * crew.width
