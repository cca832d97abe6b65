"""Refinement: improve plans by ruin and recreate on the location graph, until the effort is spent."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.effort import Effort
from fractal_search_planner.search.problem import Problem, Route
from fractal_search_planner.search.refinement.crew import ITERATIONS_PER_SECOND, Crew, Trial
from fractal_search_planner.search.refinement.evolution import evolve
from fractal_search_planner.search.refinement.metric import Atlas
from fractal_search_planner.search.refinement.network import Network, network_of
from fractal_search_planner.search.refinement.routes import routes_of, stops_of
from fractal_search_planner.search.refinement.support import Deadline
from fractal_search_planner.search.refinement.variation import Variation

__all__ = ["refine"]

MAX_MATRIX_VERTICES = 4000  # 128 MB
MATRIX_ENTRIES_PER_ITERATION = 20  # so that filling it takes about a tenth of the effort at most


def refine(
    problem: Problem,
    effort: Effort,
    starts: Sequence[Sequence[Route]] = (),
    regions: NDArray[np.integer] | None = None,
    enough: Callable[[], float] | None = None,
) -> tuple[Route, ...]:
    """The best plan found, at occupancy 1: a route for each robot, never worse than a feasible one of `starts`."""
    if not problem.robots or not problem.size:
        return tuple(Route() for _ in problem.robots)
    end = time.monotonic() + effort.time_limit if effort.iterations is None else math.inf
    network = network_of(problem)
    atlas = Atlas(network, _affords_matrix(network, effort), Deadline((end - time.monotonic()) / 4, effort.cancel.is_set))

    def finished(reward: float) -> bool:
        return enough is not None and reward > 0 and math.ldexp(reward, -network.reward_shift) >= enough()

    with closing(Crew(atlas, effort, end, finished)) as crew:
        trials = [Trial(stops_of(problem, start), effort.seed) for start in starts or [()]]
        plans = [crew.mend(trial, fill=True) for trial in trials]
        best = evolve(crew, Variation(network, regions, effort.seed), plans)
    usable = crew.annealer.tours.is_usable
    return routes_of(problem, crew.metric, [stops if usable(robot) else None for robot, stops in enumerate(best.stops)])


def _affords_matrix(network: Network, effort: Effort) -> bool:
    """Whether to cache all distances. On a graph that is nearly complete, they take no more room than its edges."""
    iterations = effort.iterations
    if iterations is None:
        iterations = int(effort.time_limit * effort.workers * ITERATIONS_PER_SECOND)
    affordable = min(MATRIX_ENTRIES_PER_ITERATION * iterations, MAX_MATRIX_VERTICES**2)
    return network.size**2 <= max(affordable, 4 * len(network.target))
