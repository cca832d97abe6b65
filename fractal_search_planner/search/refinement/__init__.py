"""Refinement: improve plans by ruin and recreate on the location graph, until the effort is spent."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search.problem import GraphRoute, Indices, Problem
from fractal_search_planner.search.refinement.coarse import coarsen
from fractal_search_planner.search.refinement.evolution import evolve
from fractal_search_planner.search.refinement.network import Network, Stops, network_of
from fractal_search_planner.search.refinement.routes import routes_of, stops_of
from fractal_search_planner.search.refinement.trial_pool import TrialPool
from fractal_search_planner.search.refinement.variation import Variation

__all__ = ["refine"]

COARSE_SHARE = 0.3
MAX_COARSE_ITERATIONS = 100_000


def refine(
    problem: Problem,
    effort: Effort,
    starts: Sequence[Sequence[GraphRoute]] = (),
    regions: Indices | None = None,
    enough: Callable[[], float] | None = None,
) -> tuple[GraphRoute, ...]:
    """The best plan found at occupancy 1, as a route for each robot.

    It is never worse than a feasible one of `starts`; the others lose the stops that no longer fit. `regions` labels
    the vertices, so that restarts send robots to different regions. A timed search ends early once the reward reaches
    `enough()`. The first plan is finished even if that passes the time limit, unless the search is cancelled.
    """
    if not problem.robots or not problem.size:
        return tuple(GraphRoute() for _ in problem.robots)
    began = time.monotonic()
    network = network_of(problem)

    def finished(reward: float) -> bool:
        return enough is not None and math.ldexp(reward, -network.reward_shift) >= enough()

    plans = [stops_of(problem, start) for start in starts]
    coarse = None if effort.cancel.is_set() else coarsen(network, np.random.default_rng(effort.seed))
    coarse_effort = effort.share(min(COARSE_SHARE, MAX_COARSE_ITERATIONS / max(TrialPool.iterations_in(effort), 1)))
    if coarse and effort.iterations:
        effort = replace(effort, iterations=effort.iterations - (coarse_effort.iterations or 0))
    with closing(TrialPool(network, effort, began, finished)) as pool:
        if coarse:
            plans.insert(0, coarse.outline(_search_coarsely(coarse.network, coarse_effort), pool.metric))
        best = evolve(pool, Variation(network, regions, effort.seed), plans)
    return routes_of(problem, pool.metric, [stops if pool.can_use(i) else None for i, stops in enumerate(best.stops)])


def _search_coarsely(network: Network, effort: Effort) -> Sequence[Stops]:
    with closing(TrialPool(network, effort, time.monotonic())) as pool:
        return evolve(pool, Variation(network, None, effort.seed), []).stops
