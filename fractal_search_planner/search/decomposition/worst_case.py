"""The worst-case meta-problem (section IV-A), solved from the smallest parts up. Its reward is the lower bound."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fractal_search_planner.core.effort import Effort, Timer
from fractal_search_planner.search import tuning
from fractal_search_planner.search.decomposition.meta_problem import MetaProblems
from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.decomposition.part_plans import PartPlans
from fractal_search_planner.search.decomposition.part_solver import PartSolver
from fractal_search_planner.search.decomposition.tree import PartTree
from fractal_search_planner.search.problem import Floats, Mask
from fractal_search_planner.search.travel import Travel


class TeamPlan(NamedTuple):
    reward: float
    stops: list[list[int]]


def solve_worst_case(travel: Travel, useful: Mask, tree: PartTree, choices: Decomposition, effort: Effort) -> TeamPlan:
    """A plan that searches only what is `useful`. With no effort at all it is greedy, and still whole."""
    timer, wanted = effort.start(), int(useful.any(axis=1).sum())
    if not wanted:
        return TeamPlan(0.0, [[] for _ in travel.problem.robots])
    tiers = _tiers_to_solve(tree, wanted, _stops_per_route(travel), effort)
    steps = tuning.RECURSION_ALLOCATIONS if tree.is_fixed else tuning.ALLOCATIONS
    steps = tuning.HURRIED_ALLOCATIONS if effort.work < tuning.HURRIED_BELOW * wanted else steps
    plans, below = PartPlans.of_vertices(travel, useful), 0
    for depth, tier in reversed(list(enumerate(tiers))):
        problems = MetaProblems(travel, plans, tree.parts(tier, below), tree.parts(tier), tuning.EXACT_ARCS_IN_PART)
        allocations = choices.allocations[depth] if depth < len(choices.allocations) else ()
        plans, below = _solve_parts(problems, allocations, choices.occupancy or 0, steps, timer), tier
    whole = np.zeros(tree.size, np.intc)
    return _solve_team(MetaProblems(travel, plans, whole, whole, effort.work * tuning.EXACT_ARCS_PER_ITERATION), timer)


def _tiers_to_solve(tree: PartTree, wanted: int, stops_per_route: float, effort: Effort) -> list[int]:
    """From the top down."""
    if tree.is_fixed or not tree.parents:
        return list(tree.required[::-1])
    sites = max(effort.work / tuning.ITERATIONS_PER_SITE, tuning.SITES_PER_ROUTE * wanted / stops_per_route)
    sites = min(max(sites, math.sqrt(wanted)), tuning.MOST_SITES, wanted / tuning.SMALLEST_PART)
    top = max(tree.tier_with(sites * tree.size / wanted), 1, *tree.required)
    shrink = tree.size / tree.counts[top]
    steps = math.ceil(math.log(shrink, tuning.MOST_CHILDREN))
    between = (tree.tier_with(tree.size / shrink ** (step / steps)) for step in range(1, steps))
    return sorted({*between, *tree.required, top} - {0}, reverse=True)


def _stops_per_route(travel: Travel) -> float:
    """Roughly, if each stop took the cheapest edge out of a vertex."""
    problem, edges = travel.problem, travel.problem.edges
    steps = np.minimum.reduceat(edges.data, edges.indptr[:-1][np.diff(edges.indptr) > 0])
    typical_stop = float(steps.sum() / max(len(steps), 1) + problem.cost[:, 0].mean())
    return max(max(robot.budget for robot in problem.robots) / typical_stop, 1) if typical_stop else math.inf


def _solve_parts(
    problems: MetaProblems, allocations: Sequence[float], occupancy: int, steps: int, timer: Timer
) -> PartPlans:
    """Each thread takes a run of parts. A part's plans depend on the seed and that part alone."""
    effort = timer.effort
    batches = effort.workers if len(problems.plans.reward) >= tuning.FEWEST_PLANS_FOR_THREADS else 1
    cuts = np.searchsorted(problems.first_site, np.linspace(0, problems.first_site[-1], batches + 1)).tolist()

    def solve(batch: int) -> tuple[Floats, Floats, Floats]:
        solver = PartSolver(problems, timer.deadline())
        return solver.solve_parts(cuts[batch], cuts[batch + 1], allocations, occupancy, steps, effort.seed << 10)

    return PartPlans.from_rows(effort.in_parallel(solve, range(batches)), problems.plans)


def _solve_team(problems: MetaProblems, timer: Timer) -> TeamPlan:
    effort, rounds = timer.effort, tuning.MOST_ROUNDS_PER_SITE * int(problems.first_site[-1])
    chains = effort.chains if effort.work >= tuning.FEWEST_ITERATIONS_FOR_CHAINS else 1
    if effort.iterations is not None:
        per_round = max(tuning.ITERATIONS_PER_ROUND, len(problems.plans.cost) // tuning.SUBPATHS_PER_ITERATION)
        rounds = min(rounds, effort.iterations // per_round // chains)

    def solve(chain: int) -> TeamPlan:
        reward, tours = PartSolver(problems, timer.deadline()).solve_team(rounds, effort.seed << 10 | chain)
        return TeamPlan(reward, problems.plans.stops_of(tours))

    return max(effort.in_parallel(solve, range(chains)), key=lambda plan: plan.reward)
