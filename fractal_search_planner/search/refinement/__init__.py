"""Refinement: improve plans by ruin and recreate on the location graph, until the effort is spent."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from fractal_search_planner.effort import Effort
from fractal_search_planner.search.problem import Indices, Problem, Route
from fractal_search_planner.search.refinement.coarse import coarsen
from fractal_search_planner.search.refinement.crew import Crew
from fractal_search_planner.search.refinement.evolution import evolve
from fractal_search_planner.search.refinement.network import Network, Stops, network_of
from fractal_search_planner.search.refinement.routes import routes_of, stops_of
from fractal_search_planner.search.refinement.variation import Variation

__all__ = ["refine"]

SKETCH_SHARE = 0.2
MAX_SKETCH_ITERATIONS = 100_000


def refine(
    problem: Problem,
    effort: Effort,
    starts: Sequence[Sequence[Route]] = (),
    regions: Indices | None = None,
    enough: Callable[[], float] | None = None,
) -> tuple[Route, ...]:
    """The best plan found at occupancy 1, as a route for each robot.

    It is never worse than a feasible one of `starts`; the others lose the stops that no longer fit. `regions` labels
    the vertices, so that restarts send robots to different regions. A timed search ends early once the reward reaches
    `enough()`. The first plan is finished even if that passes the time limit, unless the search is cancelled.
    """
    if not problem.robots or not problem.size:
        return tuple(Route() for _ in problem.robots)
    began = time.monotonic()
    network = network_of(problem)

    def finished(reward: float) -> bool:
        return enough is not None and math.ldexp(reward, -network.reward_shift) >= enough()

    plans = [stops_of(problem, start) for start in starts]
    sketch_effort = _sketch_effort(effort)
    if (sketch := _sketch(network, sketch_effort)) is not None:
        plans.insert(0, sketch)
        if effort.iterations is not None:
            effort = replace(effort, iterations=effort.iterations - (sketch_effort.iterations or 0))
    with closing(Crew(network, effort, began, finished)) as crew:
        best = evolve(crew, Variation(network, regions, effort.seed), plans)
    return routes_of(problem, crew.metric, [stops if crew.can_use(i) else None for i, stops in enumerate(best.stops)])


def _sketch_effort(effort: Effort) -> Effort:
    return effort.share(min(SKETCH_SHARE, MAX_SKETCH_ITERATIONS / max(Crew.iterations_in(effort), 1)))


def _sketch(network: Network, effort: Effort) -> tuple[Stops, ...] | None:
    """For a long search, an outline of each route that is planned on a coarse copy of the graph."""
    if effort.cancel.is_set() or (coarsened := coarsen(network, np.random.default_rng(effort.seed))) is None:
        return None
    coarse, centres = coarsened
    with closing(Crew(coarse, effort, time.monotonic())) as crew:
        best = evolve(crew, Variation(coarse, None, effort.seed), [])
    return tuple(centres[stops] for stops in best.stops)
