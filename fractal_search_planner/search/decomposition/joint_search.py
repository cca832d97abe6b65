"""The paper's problem without decomposition, for vertices where several robots together do better than one."""

import itertools
import time

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search.decomposition.meta_problem import Menu, MetaProblem
from fractal_search_planner.search.decomposition.pace import STEPS_PER_SECOND
from fractal_search_planner.search.problem import Mask
from fractal_search_planner.search.travel import Travel

LONGEST_RUN = 0.1  # Seconds. A run cannot be interrupted.
ITERATIONS_PER_RUN = 20_000


def search_jointly(travel: Travel, useful: Mask, effort: Effort) -> list[list[int]]:
    """Each robot's stops, from the best of as many runs as `effort` allows."""
    end, robots = time.monotonic() + effort.time_limit, travel.problem.robots
    vertices = np.arange(travel.problem.size)
    problem = MetaProblem(travel, vertices, Menu.of_vertices(travel, vertices, useful), robots, effort.seed)
    plans = []
    for run in itertools.count(1):
        seconds = LONGEST_RUN if effort.iterations is not None else min(LONGEST_RUN, end - time.monotonic())
        plans.append(problem.solve(robots, 5000, round(max(seconds, 0) * STEPS_PER_SECOND)))
        plans = [max(plans, key=lambda plan: plan.reward)]
        spent = time.monotonic() > end if effort.iterations is None else run * ITERATIONS_PER_RUN >= effort.iterations
        if spent or effort.cancel.is_set():
            break
    return [piece.stops for piece in plans[0].pieces]
