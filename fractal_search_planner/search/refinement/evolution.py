"""A shrinking population of plans, which settles which robot goes where.

Annealing is good at the order of stops, but seldom moves a robot to another wing of a building. So each generation
sends robots to other regions, or borrows routes from another plan, and anneals the result. A child replaces only
its own parent, which keeps the plans different, and the worst plans are dropped as the effort runs out.
"""

import math
from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from fractal_search_planner.search.refinement.crew import Candidate, Crew
from fractal_search_planner.search.refinement.variation import Variation

RUN_LENGTH = 10.0  # iterations of a trial for each stop of the plan
MIN_RUN = 500.0
POPULATION = 1.0  # times the square root of the number of trials
MAX_POPULATION = 64.0
MAX_GENERATIONS = 30.0
FINAL_SHARE = 0.1
HEAT = 0.5
FINAL_HEAT = 0.2
WARM = 0.3

by_merit = attrgetter("merit")


def evolve(crew: Crew, variation: Variation, starts: Sequence[Candidate]) -> Candidate:
    """The best plan that the crew finds from `starts`, of which there is at least one, and from nothing."""
    starts = sorted(starts, key=by_merit, reverse=True)
    best = starts[0]
    stops = max(sum(len(route) for route in best.stops), 1)
    trials = crew.iterations_left / max(RUN_LENGTH * stops, MIN_RUN)
    if trials >= 4 * crew.width:
        size = _whole_turns(min(POPULATION * math.sqrt(trials), MAX_POPULATION), crew)
        best = _breed(crew, variation, starts, size, trials)
    if not crew.iterations_left:
        return best
    heat = min(FINAL_HEAT, 0.03 + 0.01 * crew.iterations_left / crew.width / stops)
    polished = crew.run([variation.again(best, heat) for _ in range(crew.width)], share=1)
    return max([best, *polished], key=by_merit)


def _breed(crew: Crew, variation: Variation, starts: Sequence[Candidate], size: int, trials: float) -> Candidate:
    generations = round(min(max(2 * trials / (size + crew.width), 2), MAX_GENERATIONS))
    sizes = np.linspace(size, 1, generations).round().astype(int).tolist()
    broods = [_whole_turns(size, crew) for size in sizes]
    left = sum(broods) / (1 - FINAL_SHARE)
    founders = [variation.again(start, HEAT) for start in starts[: broods[0] // 2]]
    founders += [variation.afresh(HEAT) for _ in range(broods[0] - len(founders))]
    population = [starts[0], *crew.run(founders, broods[0] / left)]
    left -= broods[0]
    for size, brood in zip(sizes[1:], broods[1:], strict=True):
        if not crew.iterations_left:
            break
        population = _survivors(population, size)
        parents = [index % len(population) for index in range(brood)]
        children = crew.run([variation.child(population[parent], population, WARM) for parent in parents], brood / left)
        left -= brood
        for parent, child in zip(parents, children, strict=False):
            population[parent] = max(population[parent], child, key=by_merit)
    return max(population, key=by_merit)


def _survivors(population: Sequence[Candidate], size: int) -> list[Candidate]:
    return sorted(population, key=by_merit, reverse=True)[:size]


def _whole_turns(count: float, crew: Crew) -> int:
    """About `count` trials, so that no thread is left without one."""
    return max(round(count / crew.width), 1) * crew.width
