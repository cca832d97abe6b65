"""From a problem to a plan with bounds: decomposition, refinement and proof, within one effort."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.search import exact
from fractal_search_planner.search.bounds.best_case import best_case_bound
from fractal_search_planner.search.bounds.knapsack import knapsack_bound
from fractal_search_planner.search.bounds.relaxation import MARGIN, Relaxation
from fractal_search_planner.search.bounds.tightening import UpperBound
from fractal_search_planner.search.decomposition.hierarchy import build_hierarchy, max_levels, top_branching
from fractal_search_planner.search.decomposition.joint_search import search_jointly
from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.decomposition.pace import OutOfTimeError, Pace, hurried_seconds
from fractal_search_planner.search.decomposition.partition import cut_costs, rough_partition
from fractal_search_planner.search.decomposition.worst_case import WorstCase
from fractal_search_planner.search.problem import GraphRoute, Indices, Problem
from fractal_search_planner.search.refinement import refine
from fractal_search_planner.search.travel import Travel, reward_of

METHODS = ("refined", "fractal", "exact")
AUTOMATIC = Decomposition()

# Shares of the time limit for the decomposition before refinement: what it aims at, what it must be expected to
# fit in to start, and where it is given up. One that the user has set up always runs, and aims at the last.
AIM, START_WITHIN, GIVE_UP_AT = 0.05, 0.08, 0.4
BALANCING_SECONDS = 0.2
FINISHING_SECONDS_PER_VERTEX = 1e-6  # Kept back for handing the plan over.


@dataclass(frozen=True, eq=False)
class Solution:
    """`lower_bound` <= `reward` <= the best possible reward <= `upper_bound`."""

    routes: tuple[GraphRoute, ...]
    reward: float
    lower_bound: float
    upper_bound: float
    parts: Indices  # The top-level part of each vertex.
    notes: tuple[str, ...] = ()


def solve_problem(
    problem: Problem,
    effort: Effort,
    previous: Sequence[Sequence[int]] | None = None,
    *,
    method: str = "refined",
    decomposition: Decomposition = AUTOMATIC,
) -> Solution:
    """`previous` lists each robot's stops in an earlier plan. Refinement starts from those that still fit."""
    if method not in METHODS:
        raise InputError(f"the method must be one of {', '.join(METHODS)}, not {quoted(method)}")
    run = _Run(problem, effort, decomposition)
    if method == "exact":
        exact.refuse_if_large(run.useful, len(problem.robots))
        run.solve_exactly()
    elif method == "fractal":
        run.decompose(top_branching(problem.size, _stops_per_robot(problem)), aim=0.95)
    else:
        run.decompose_if_time_allows()
        run.improve(previous)
    return run.solution(method)


def _stops_per_robot(problem: Problem) -> float:
    """Roughly, if each stop took the cheapest edge out of a vertex."""
    edges = problem.edges
    steps = np.minimum.reduceat(edges.data, edges.indptr[:-1][np.diff(edges.indptr) > 0])
    typical_stop = float(steps.sum() / max(len(steps), 1) + problem.cost[:, 0].mean())
    budget = sum(robot.budget for robot in problem.robots) / max(len(problem.robots), 1)
    return budget / typical_stop if typical_stop else math.inf


class _Run:
    """The best plan and bounds so far, and the stages that improve them."""

    def __init__(self, problem: Problem, effort: Effort, choices: Decomposition) -> None:
        self.started = time.monotonic()
        self.problem, self.effort, self.choices = problem, effort, choices
        self.travel, self.relaxed = Travel(problem), Relaxation(problem)
        self.useful = self.travel.useful & self.relaxed.searchable[:, None]
        self.wanted = self.useful.sum(axis=1) > 0
        self.upper = UpperBound(self.relaxed, knapsack_bound(self.relaxed))
        self.routes: tuple[GraphRoute, ...] = ()
        self.reward = 0.0
        self.lower_bound: float | None = None
        self.parts: Indices = np.zeros(problem.size, int)
        self.notes: list[str] = []

    def _seconds_until(self, share: float) -> float:
        return share * self.effort.time_limit - self._elapsed() if self.effort.iterations is None else math.inf

    def _elapsed(self) -> float:
        return time.monotonic() - self.started

    def _effort_left(self) -> Effort:
        left = self.effort.time_limit - self._elapsed() - FINISHING_SECONDS_PER_VERTEX * self.problem.size
        return replace(self.effort, time_limit=max(left, 0))

    def _keep_if_no_worse(self, routes: tuple[GraphRoute, ...]) -> None:
        reward = reward_of(self.problem, routes)
        if reward >= self.reward:
            self.routes, self.reward = routes, reward

    def solve_exactly(self) -> None:
        self._keep_if_no_worse(self.travel.stitch(exact.optimal_stops(self.travel, self.useful, self.effort.cancel)))
        if not self.effort.cancel.is_set():
            self.upper.value = self.reward

    def _hurried_seconds(self, top_parts: int) -> float:
        return hurried_seconds(self.problem.size, self.problem.edges.nnz, int(self.wanted.sum()), top_parts)

    def decompose(self, top_parts: int, aim: float, give_up_at: float | None = None) -> None:
        """The paper's algorithm. It aims to end at one share of the time limit, and may give up at another."""
        give_up_after = None if give_up_at is None else self._seconds_until(give_up_at)
        needed, seconds = self._hurried_seconds(top_parts), self._seconds_until(aim)
        pace = Pace(int(self.wanted.sum()), needed, seconds, self.effort.cancel, give_up_after)
        tree, self.parts = build_hierarchy(cut_costs(self.problem), self.wanted, self.choices, top_parts, pace)
        self.upper.value = min(self.upper.value, best_case_bound(self.relaxed, self.parts))
        plan = WorstCase(self.travel, self.useful, self.choices, self.effort.seed, pace).solve(tree)
        self._keep_if_no_worse(self.travel.stitch([piece.stops for piece in plan.pieces]))
        self.lower_bound = plan.reward
        if (self.choices.levels or 0) > (deepest := max_levels(self.problem.size)):
            self.notes.append(f"levels is lowered to {deepest}, the most for {self.problem.size:,} vertices")

    def decompose_if_time_allows(self) -> None:
        top_parts = top_branching(self.problem.size)
        if not self.choices.automatic:
            self.decompose(top_parts, aim=GIVE_UP_AT)
        elif self._hurried_seconds(top_parts) <= self._seconds_until(START_WITHIN):
            with suppress(OutOfTimeError):
                self.decompose(top_parts, AIM, GIVE_UP_AT)
        if self.lower_bound is None and not self.parts.any():
            self.parts = rough_partition(cut_costs(self.problem), top_parts)

    def improve(self, previous: Sequence[Sequence[int]] | None) -> None:
        """Refinement runs briefly even from a best plan, to share the work out more evenly."""
        if exact.is_instant(self.useful, len(self.problem.robots)):
            self.solve_exactly()
        elif self.useful[:, 1:].any():  # Refinement knows only occupancy 1, so it gets half of the effort.
            half = self._effort_left().share(0.5)
            self._keep_if_no_worse(self.travel.stitch(search_jointly(self.travel, self.useful, half)))
        effort = self._effort_left()
        if self.reward >= self._enough():
            if self.reward == 0 or self.useful[:, 1:].any():
                return
            effort = replace(effort, time_limit=min(effort.time_limit, BALANCING_SECONDS))
        starts = [self.routes] if self.reward else []
        if previous is not None:
            starts.append(tuple(GraphRoute(searched=tuple(stops)) for stops in previous))
        with self.upper.tightening(effort, self.reward * (1 + 2 * MARGIN)) as left:
            routes = refine(self.problem, left, starts, self.parts, self._enough)
        if self.problem.pass_through and not self.problem.cost[self.wanted, 0].all():  # Claim what is passed for free.
            walks, stops = [route.vertices for route in routes], [route.searched for route in routes]
            routes = self.travel.routes_along(walks, stops)
        self._keep_if_no_worse(routes)

    def _enough(self) -> float:
        return self.upper.value * (1 - 2 * MARGIN)

    def solution(self, method: str) -> Solution:
        # Without a decomposition the meta-problem is the problem itself, and the plan's reward is the lower bound.
        lower_bound = self.reward if self.lower_bound is None else self.lower_bound
        if math.isclose(lower_bound, self.reward, rel_tol=MARGIN):  # The same sum in another order.
            lower_bound = self.reward
        upper_bound = self.upper.value
        if math.isclose(upper_bound, self.reward, rel_tol=2 * MARGIN):
            upper_bound = self.reward
        notes = (*self.notes, *self._why_idle(), *self._why_late(method))
        return Solution(self.routes, self.reward, lower_bound, upper_bound, self.parts, notes)

    def _why_idle(self) -> list[str]:
        notes = []
        for number, (robot, route) in enumerate(zip(self.problem.robots, self.routes, strict=True)):
            if not route.vertices and not self.travel.can_finish(robot):
                task = "pay for its start" if robot.end is None else "get to its end"
                notes.append(f"robot {number} has no route: it cannot {task} within its budget of {robot.budget:g}")
        if not self.problem.reward.any():
            notes.append("the plan is empty: no vertex has a reward")
        elif not self.relaxed.reward.any():
            notes.append("the plan is empty: no budget is large enough to reach a reward and search there")
        return notes

    def _why_late(self, method: str) -> list[str]:
        limit, elapsed = self.effort.time_limit, self._elapsed()
        if self.effort.iterations is not None or elapsed <= limit + max(0.1 * limit, 0.05):
            return []
        plan = "the exact plan" if method == "exact" else "the first plan alone"
        return [f"{plan} took {elapsed:.2f} s, longer than the time limit of {limit:g} s"]
