"""A shrinking population of plans, which settles which robot goes where.

Annealing is good at the order of stops, but seldom moves a robot to another wing of a building. So each generation
sends robots to other regions, or borrows routes from another plan, and anneals the result. A child replaces only
its own parent, which keeps the plans different, and the worst plans are dropped as the effort runs out.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import takewhile

from fractal_search_planner.search import tuning
from fractal_search_planner.search.refinement.trial import Candidate, Trial, best_first
from fractal_search_planner.search.refinement.trial_pool import TrialPool
from fractal_search_planner.search.refinement.variation import Variation


def evolve(pool: TrialPool, variation: Variation, starts: Sequence[Candidate]) -> Candidate:
    """The best plan bred from `starts`, which come best first. It leaves some of the effort for polishing."""
    stops, effort = starts[0].stop_count, pool.iterations_left
    share = 1 - (tuning.POLISH_SHARE if stops < tuning.LONG_PLAN else tuning.LONG_POLISH_SHARE)
    run, usable = max(tuning.RUN_LENGTH * stops, tuning.SHORTEST_RUN), share * effort
    if usable < tuning.FEWEST_TRIALS * pool.width * run:
        return starts[0]
    size = max(round(min(math.sqrt(usable / run), tuning.LARGEST_POPULATION)), 2)
    iterations = round(max(run, usable / max(tuning.MOST_TRIALS, tuning.FEWEST_TRIALS * pool.width)))

    def progress() -> float:
        return (effort - pool.iterations_left) / usable

    def founders() -> Iterator[Trial]:
        given = starts[: (size + 1) // 2]
        yield from (variation.again(start.stops, tuning.FOUNDER_HEAT) for start in given)
        for _ in takewhile(lambda _: progress() < tuning.FOUNDING_SHARE, range(size - len(given))):
            yield variation.afresh(tuning.FOUNDER_HEAT)

    lines = best_first([starts[0], *pool.stream(founders(), iterations)])  # the best descendant of each founder
    parents: deque[int] = deque()

    def children() -> Iterator[Trial]:
        while progress() < 1:
            ranked = sorted(range(len(lines)), key=lambda line: -lines[line].reward)
            living = ranked[: max(math.ceil(size * (1 - progress())), 1)]
            for line in takewhile(lambda _: progress() < 1, living):
                parents.append(line)
                yield variation.child(lines[line], [lines[other] for other in living], tuning.CHILD_HEAT)

    for child in pool.stream(children(), iterations):
        line = parents.popleft()
        lines[line] = best_first([child, lines[line]])[0]
    return best_first(lines)[0]
