"""An upper bound from any spread of search effort over periods and vertices, however unlike a plan it is.

Say that the effort z along the target's way misses it with the chance exp(-z). Two things then hold for any plan:

- It finds at most what that effort finds, and what each of its looks would find of the rest.
- 1 - exp(-z) is concave, so it lies below its tangent at that effort (Washburn, 1998). A look is the effort
  -log(1 - detection probability), so this needs a detector that can miss.

Either is linear in the plan, so the best walk of each robot maximises it. Frank and Wolfe's method moves the effort
towards those walks, which tightens the bound.
"""

import math

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search import tuning
from fractal_search_planner.search.moving.problem import MovingProblem
from fractal_search_planner.search.problem import Floats

ROUNDING = 1e-9  # of the whole weight
SURE_EFFORT = 1.0  # stands in for the endless effort of a look that never misses


def upper_bound(problem: MovingProblem, effort: Effort) -> float:
    timer, whole, can_miss = effort.start(), float(problem.prior.sum()), problem.detection.max() < 1
    per_look = np.array([-math.log1p(-each) if each < 1 else SURE_EFFORT for each in problem.detection])
    steps = tuning.MOST_BOUND_STEPS
    if effort.iterations is not None:
        steps = min(steps, effort.iterations * tuning.ARCS_PER_ITERATION // (problem.transitions.nnz * problem.horizon))
    spread, least = np.zeros((problem.horizon, problem.size)), whole
    for step in range(steps + 1):
        gains, left = problem.moves.never_found(problem.prior, np.exp(-spread))
        found, taken = whole * (1 + ROUNDING) - left, float(np.einsum("ij,ij", gains, spread))
        stride = 2 / (step + 2)
        spread *= 1 - stride
        totals = _add_best_walks(problem, gains, spread, stride * per_look)
        below_tangent = found + float(totals @ per_look) - taken if can_miss else whole
        least = min(least, found + float(totals @ problem.detection), below_tangent)
        if effort.cancel.is_set() or (effort.iterations is None and timer.elapsed > effort.time_limit):
            break
    return least


def _add_best_walks(problem: MovingProblem, gains: Floats, spread: Floats, amounts: Floats) -> Floats:
    """Returns what each robot's best walk gains."""
    totals = np.zeros(len(amounts))
    for periods in set(problem.periods.tolist()) - {0}:
        table = problem.moves.best_totals(gains[:periods])
        for robot in np.flatnonzero(problem.periods == periods):
            walk = problem.moves.best_walk(table, problem.starts[robot])
            totals[robot] = table[0, walk[0]]
            spread[np.arange(periods), walk] += amounts[robot]
    return totals
