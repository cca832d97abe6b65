"""Refinement: improve plans by ruin and recreate on the location graph, until the effort is spent."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.effort import Effort
from fractal_search_planner.search.problem import Problem, Route
from fractal_search_planner.search.refinement.crew import Crew, Trial
from fractal_search_planner.search.refinement.evolution import evolve
from fractal_search_planner.search.refinement.metric import Atlas
from fractal_search_planner.search.refinement.network import network_of
from fractal_search_planner.search.refinement.routes import routes_of, stops_of
from fractal_search_planner.search.refinement.support import Deadline
from fractal_search_planner.search.refinement.variation import Variation

__all__ = ["refine"]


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
    atlas = Atlas(network, Deadline((end - time.monotonic()) / 4, effort.cancel.is_set))

    def finished(reward: float) -> bool:
        return enough is not None and reward > 0 and math.ldexp(reward, -network.reward_shift) >= enough()

    with closing(Crew(atlas, effort, end, finished)) as crew:
        trials = [Trial(stops_of(problem, start), effort.seed) for start in starts or [()]]
        plans = [crew.mend(trial, fill=True) for trial in trials]
        best = evolve(crew, Variation(network, regions, effort.seed), plans)
    usable = crew.annealer.tours.is_usable
    return routes_of(problem, crew.metric, [stops if usable(robot) else None for robot, stops in enumerate(best.stops)])
