"""From a moving target's problem to a plan with bounds: down the tree of parts, tier by tier."""

from collections.abc import Sequence
from dataclasses import replace

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.search import tuning
from fractal_search_planner.search.decomposition.tree import PartTree
from fractal_search_planner.search.moving.bound import upper_bound
from fractal_search_planner.search.moving.exact import BranchAndBound
from fractal_search_planner.search.moving.problem import NOWHERE, MovingProblem, Walks
from fractal_search_planner.search.moving.refinement import improve, is_small, walks_along, with_fresh_walks
from fractal_search_planner.search.problem import GraphRoute
from fractal_search_planner.search.solver import Solution, TeamStops, check_method, why_late

MOST_EXACT_LOOKS, MOST_EXACT_TABLE = 200, 20_000_000
LEAST_EXACT_SECONDS = 60.0


def solve_moving(
    problem: MovingProblem, tree: PartTree, effort: Effort, previous: TeamStops | None, method: str
) -> Solution:
    """`lower_bound` is the reward of the walks that follow the meta-problem's plan, before they are refined."""
    check_method(method)
    timer = effort.start()
    if method == "exact":
        _refuse_if_large(problem)
        effort = replace(effort, iterations=tuning.ITERATIONS_BEFORE_PROOF)
        timer = effort.start()
    if problem.horizon == 0:
        note = "the plan is empty: every budget is 0 periods"
        return Solution(_routes(problem, problem.no_walks()), 0.0, 0.0, 0.0, tree, (note,))

    upper = upper_bound(problem, effort.share(tuning.MOVING_BOUND_SHARE))
    walks = _from_above(problem, tree, 0, timer.left(tuning.OUTLINE_SHARE if method != "fractal" else 0.8))
    lower = reward = problem.reward_of(walks)
    if method != "fractal" and lower < upper:
        starts = [walks] if previous is None else [walks, _still_possible(problem, previous)]
        left = timer.left(1 - tuning.MOVING_FINISH_SHARE)
        improved = improve(problem, max(starts, key=problem.reward_of), left)
        reward, walks = max((problem.reward_of(improved), improved), (reward, walks), key=lambda each: each[0])
    notes = why_late("the first plan alone", timer)
    if method == "exact":
        proof = BranchAndBound(problem, walks, reward)
        allowed = replace(effort, iterations=None, time_limit=max(effort.time_limit, LEAST_EXACT_SECONDS))
        is_proven, walks = proof.run(allowed.start().deadline()), proof.best_walks
        lower = reward = problem.reward_of(walks)
        upper = reward if is_proven else upper
        notes += [] if is_proven else [f"the proof was not finished; it gets {allowed.time_limit:g} s at most"]
    if reward == 0:
        notes.append("no robot can get to where the target may be")
    return Solution(_routes(problem, walks), reward, lower, max(upper, reward), tree, tuple(notes))


def _from_above(problem: MovingProblem, tree: PartTree, tier: int, effort: Effort) -> Walks:
    """First walks on a tier. Unless it is small, they follow the refined plan of a coarser one."""
    above = tree.tier_with(problem.size / tuning.VERTICES_PER_PART)
    if is_small(problem) or above <= tier or problem.horizon <= tuning.LONGEST_BLOCK_IF_LARGE:
        return with_fresh_walks(problem, problem.no_walks(), range(len(problem.starts)))
    timer, parts = effort.start(), tree.parts(above, below=tier)
    meta = problem.among(parts)
    outline = _from_above(meta, tree, above, effort.share(tuning.COARSER_SHARE))
    iterations = effort.share(1 - tuning.COARSER_SHARE).iterations
    return walks_along(problem, parts, improve(meta, outline, replace(timer.left(), iterations=iterations)))


def _still_possible(problem: MovingProblem, earlier: TeamStops) -> Walks:
    """Each earlier walk for as far as it can be taken. Then the robot stays."""
    walks, moves = problem.no_walks(), problem.transitions
    padded: Sequence[Sequence[int]] = [*earlier, *[()] * len(walks)]
    for walk, periods, stops in zip(walks, problem.periods, padded, strict=False):
        for period, wanted in enumerate([*stops, *[NOWHERE] * periods][:periods]):
            here = walk[period]
            if here == NOWHERE:
                walk[period + 1] = max(wanted, 0)
            else:
                is_move = wanted in moves.indices[moves.indptr[here] : moves.indptr[here + 1]]
                walk[period + 1] = wanted if is_move else here
    return walks


def _routes(problem: MovingProblem, walks: Walks) -> tuple[GraphRoute, ...]:
    routes = []
    for walk, periods in zip(walks.tolist(), problem.periods.tolist(), strict=True):
        searched = tuple(walk[1 : periods + 1])
        start = searched[:1] if walk[0] == NOWHERE else (walk[0],)
        routes.append(GraphRoute((*start, *searched), searched, float(periods)))
    return tuple(routes)


def _refuse_if_large(problem: MovingProblem) -> None:
    looks = len(problem.starts) * problem.horizon
    if looks > MOST_EXACT_LOOKS or looks * problem.size > MOST_EXACT_TABLE:
        raise InputError(
            f"the exact method takes at most {MOST_EXACT_LOOKS} robots times periods, and {MOST_EXACT_TABLE:,} times "
            f"the vertices too; this problem has {looks:,} and {looks * problem.size:,}"
        )
