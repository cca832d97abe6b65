"""Refinement: local search from the decomposition's plans, along its tree, until the effort is spent."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search import tuning
from fractal_search_planner.search.decomposition.tree import PartTree
from fractal_search_planner.search.problem import Problem
from fractal_search_planner.search.refinement.by_territory import refine_by_territory
from fractal_search_planner.search.refinement.evolution import evolve
from fractal_search_planner.search.refinement.network import network_of
from fractal_search_planner.search.refinement.trial import best_first
from fractal_search_planner.search.refinement.trial_pool import TrialPool
from fractal_search_planner.search.refinement.variation import Variation

__all__ = ["refine"]


def refine(
    problem: Problem,
    tree: PartTree,
    starts: Sequence[Sequence[Sequence[int]]],
    effort: Effort,
    enough: Callable[[], float] = lambda: math.inf,
) -> list[list[int]]:
    """Each robot's stops in the best plan found at occupancy 1.

    It is never worse than a feasible one of `starts`; the others lose the stops that no longer fit. A timed search
    ends early once the reward reaches `enough()`. The first start is filled up even if that passes the time limit.
    """
    timer, network, rng = effort.start(), network_of(problem), np.random.default_rng(effort.seed)
    has_parts = len(tree.parents) > 1
    variation = Variation(network, tree.parts(tree.shown if has_parts else 0), rng)
    with closing(TrialPool(network, timer, enough)) as pool:
        first, *others = [variation.again(network.stops_of(start)) for start in starts]
        plans = best_first([pool.mend(first, overtime=True), *map(pool.mend, others)])
        is_rushed = effort.iterations is None and effort.work < tuning.RUSHED_BELOW * plans[0].stop_count
        if is_rushed:  # A decomposition that was cut short can be far worse than plain greed.
            plans = best_first([*plans, pool.mend(variation.afresh(0.0))])
        best = evolve(pool, variation, plans)
        sweeps = pool.iterations_left / max(best.stop_count, 1)
        heat = min(tuning.POLISH_HEAT, tuning.LEAST_HEAT + tuning.HEAT_PER_SWEEP * sweeps)
        if has_parts and best.stop_count >= tuning.LONG_PLAN and not variation.has_everything(best):
            best = refine_by_territory(pool, tree, best, heat, rng)
        else:
            for rounds_left in range((1 if is_rushed else tuning.POLISH_ROUNDS) if sweeps else 0, 0, -1):
                trials = [variation.again(best.stops, heat) for _ in range(pool.width)]
                best = best_first([best, *pool.share(trials, 1 / rounds_left)])[0]
    return [stops.tolist() for stops in best.stops]
