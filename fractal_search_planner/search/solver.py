"""From a problem to a plan with bounds: decomposition, refinement and proof, within one effort."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from fractal_search_planner.core.effort import Effort, Timer
from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.search import exact, tuning
from fractal_search_planner.search.bounds.relaxation import MARGIN, Relaxation
from fractal_search_planner.search.bounds.tightening import UpperBound
from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.decomposition.territories import cut_territories
from fractal_search_planner.search.decomposition.tree import PartTree, build_tree, max_levels
from fractal_search_planner.search.decomposition.worst_case import solve_worst_case
from fractal_search_planner.search.problem import GraphRoute, Indices, Mask, Problem
from fractal_search_planner.search.refinement import refine
from fractal_search_planner.search.refinement.by_part import refine_by_part
from fractal_search_planner.search.travel import Travel, reward_of

METHODS = ("refined", "fractal", "exact")
AUTOMATIC = Decomposition()

Routes = tuple[GraphRoute, ...]
TeamStops = Sequence[Sequence[int]]


@dataclass(frozen=True, eq=False)
class Solution:
    """`lower_bound` <= `reward` <= the best possible reward <= `upper_bound`."""

    routes: Routes
    reward: float
    lower_bound: float  # the reward of the worst-case meta-problem
    upper_bound: float
    tree: PartTree
    notes: tuple[str, ...] = ()

    @property
    def parts(self) -> Indices:
        return self.tree.parts(self.tree.shown)

    @cached_property
    def territories(self) -> Indices:
        """The robot that each vertex is left to, or -1 where there is no way from any."""
        return cut_territories(self.tree, [np.array(each.searched or each.vertices[:1], int) for each in self.routes])


def solve_problem(
    problem: Problem,
    effort: Effort,
    previous: TeamStops | None = None,
    *,
    method: str = "refined",
    decomposition: Decomposition = AUTOMATIC,
    tree: PartTree | None = None,
) -> Solution:
    """`previous` lists each robot's stops in an earlier plan, and `tree` is that plan's, brought up to date."""
    check_method(method)
    timer = effort.start()
    relaxed = Relaxation(problem)
    travel = relaxed.travel if problem.reward.shape[1] == 1 else Travel(problem)  # One occupancy relaxes to itself.
    useful = travel.useful & relaxed.searchable[:, None]
    if method == "exact":
        return _solve_exactly(travel, useful, relaxed, timer)

    tree = tree or build_tree(problem, decomposition)
    upper = UpperBound(relaxed, tree.parts(tree.shown))
    share = tuning.JOINT_SEARCH_SHARE if useful[:, 1:].any() else tuning.DECOMPOSITION_SHARE
    first_effort = _effort_alone(timer, problem) if method == "fractal" else _left(timer, problem, share)
    worst_case = solve_worst_case(travel, useful, tree, decomposition, first_effort)
    routes = travel.stitch(worst_case.stops)
    if method == "refined":
        routes = _improve(travel, useful, tree, routes, previous, upper, _left(timer, problem, 1, spent=share))

    notes = [*_why_shallower(problem, decomposition), *_why_idle(travel, relaxed, routes)]
    notes += why_late("the first plan alone", timer)
    reward = reward_of(problem, routes)
    # The same sum in another order may differ in its last digits.
    lower_bound = reward if math.isclose(worst_case.reward, reward, rel_tol=MARGIN) else worst_case.reward
    upper_bound = reward if math.isclose(upper.value, reward, rel_tol=2 * MARGIN) else upper.value
    return Solution(routes, reward, lower_bound, upper_bound, tree, tuple(notes))


def check_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {quoted(method)}")


def _left(timer: Timer, problem: Problem, share: float, spent: float = 0.0) -> Effort:
    """This share of what is left, once the time for handing the plan over is held back."""
    seconds = timer.left().time_limit - tuning.FINISHING_SECONDS_PER_VERTEX * problem.size
    return replace(timer.effort.share(share * (1 - spent)), time_limit=share * max(seconds, 0.0))


def _effort_alone(timer: Timer, problem: Problem) -> Effort:
    """With iterations there is no clock to keep to, so even the fewest give a plan that is not hurried."""
    effort = _left(timer, problem, tuning.ALONE_SHARE)
    least = max(tuning.LEAST_ITERATIONS_ALONE, tuning.HURRIED_BELOW * problem.size)
    return effort if effort.iterations is None else replace(effort, iterations=max(effort.iterations, least))


def _improve(
    travel: Travel,
    useful: Mask,
    tree: PartTree,
    routes: Routes,
    previous: TeamStops | None,
    upper: UpperBound,
    effort: Effort,
) -> Routes:
    """Refinement runs briefly even from a best plan, to share the work out more evenly."""
    problem, reward = travel.problem, partial(reward_of, travel.problem)

    def enough() -> float:
        return upper.value * (1 - 2 * MARGIN)

    if exact.is_instant(useful, len(problem.robots)):
        routes = max(travel.stitch(exact.optimal_stops(travel, useful)), routes, key=reward)
        upper.value = reward(routes)
    if reward(routes) >= enough():
        if reward(routes) == 0 or useful[:, 1:].any():  # Refinement knows only occupancy 1.
            return routes
        effort = replace(effort, time_limit=min(effort.time_limit, tuning.BALANCING_SECONDS))
    with upper.tightening(effort, reward(routes) * (1 + 2 * MARGIN)) as left:
        timer, share = left.start(), min(tuning.BY_PART_SHARE, tuning.MOST_BY_PART_ITERATIONS / max(left.work, 1))
        stops: TeamStops = [route.searched for route in routes]
        if outline := refine_by_part(travel, tree, stops, left.share(share)):
            stops, left = outline, _left(timer, problem, 1, spent=share)
        stops = refine(problem, tree, [stops] if previous is None else [stops, previous], left, enough)
    return max(travel.stitch(stops), routes, key=reward)


def _solve_exactly(travel: Travel, useful: Mask, relaxed: Relaxation, timer: Timer) -> Solution:
    """The tree has only the vertices, so the worst-case meta-problem is the problem itself."""
    problem, cancel = travel.problem, timer.effort.cancel
    exact.refuse_if_large(useful, len(problem.robots))
    routes = travel.stitch(exact.optimal_stops(travel, useful, cancel))
    reward, tree = reward_of(problem, routes), build_tree(problem, Decomposition(levels=0))
    upper_bound = max(UpperBound(relaxed, tree.parts(tree.shown)).value, reward) if cancel.is_set() else reward
    notes = (*_why_idle(travel, relaxed, routes), *why_late("the exact plan", timer))
    return Solution(routes, reward, reward, upper_bound, tree, notes)


def _why_shallower(problem: Problem, choices: Decomposition) -> list[str]:
    if (choices.levels or 0) <= (deepest := max_levels(problem.size)):
        return []
    return [f"levels is lowered to {deepest}, the most for {problem.size:,} vertices"]


def _why_idle(travel: Travel, relaxed: Relaxation, routes: Routes) -> list[str]:
    notes = []
    for number, (robot, route) in enumerate(zip(travel.problem.robots, routes, strict=True)):
        if not route.vertices and not travel.can_finish(robot):
            task = "pay for its start" if robot.end is None else "get to its end"
            notes.append(f"robot {number} has no route: it cannot {task} within its budget of {robot.budget:g}")
    if not travel.problem.reward.any():
        notes.append("the plan is empty: no vertex has a reward")
    elif not relaxed.reward.any():
        notes.append("the plan is empty: no budget is large enough to reach a reward and search there")
    return notes


def why_late(plan: str, timer: Timer) -> list[str]:
    limit, elapsed = timer.effort.time_limit, timer.elapsed
    if timer.effort.iterations is not None or elapsed <= limit + max(0.1 * limit, 0.05):
        return []
    return [f"{plan} took {elapsed:.2f} s, longer than the time limit of {limit:g} s"]
