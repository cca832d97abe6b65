"""Making walks, and improving them, on one tier."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from fractal_search_planner.core.effort import Effort, Timer
from fractal_search_planner.search import tuning
from fractal_search_planner.search.moving.annealing import WalkAnnealer
from fractal_search_planner.search.moving.problem import NOWHERE, MovingProblem, Walks
from fractal_search_planner.search.problem import Floats, Indices

OFF_OUTLINE = 1e-3  # of a look's worth, so that a robot which cannot keep to its outline still does some good
MOST_TABLE_ENTRIES = 60_000_000  # vertices times periods, over all chains: about 1 GB
UPSET = 0.3  # the spread of the log of the random factors on a fresh walk's gains


def is_small(problem: MovingProblem) -> bool:
    """Whether edits over the whole horizon are cheap, or a coarser tier would leave too little to plan with."""
    return problem.size * problem.horizon <= tuning.SMALL_TABLE or problem.size <= tuning.FEWEST_PARTS


def walks_along(problem: MovingProblem, parts: Indices, outline: Walks) -> Walks:
    """For each robot, the best walk that is in the parts of its `outline` at about the outline's times."""
    walks = problem.no_walks()
    gains = problem.never_found(walks)[0] * problem.share
    for robot in np.flatnonzero(problem.periods).tolist():
        periods, own = problem.periods[robot], outline[robot, 1:][outline[robot, 1:] != NOWHERE]
        is_inside = parts == own[np.arange(periods) * len(own) // periods, None]
        _set_best_walk(problem, walks, robot, gains[:periods] * np.where(is_inside, 1.0, OFF_OUTLINE))
    return walks


def with_fresh_walks(
    problem: MovingProblem, walks: Walks, robots: Iterable[int], rng: np.random.Generator | None = None
) -> Walks:
    """Each of the `robots` in turn takes the walk that meets most of what the others leave."""
    walks, robots = walks.copy(), list(robots)
    walks[robots, 1:] = NOWHERE
    for robot in robots:
        gains = problem.never_found(walks)[0][: problem.periods[robot]] * problem.share
        _set_best_walk(problem, walks, robot, gains * rng.lognormal(0, UPSET, problem.size) if rng else gains)
    return walks


def _set_best_walk(problem: MovingProblem, walks: Walks, robot: int, gains: Floats) -> None:
    totals = problem.moves.best_totals(gains)
    walks[robot, 1 : len(gains) + 1] = problem.moves.best_walk(totals, problem.starts[robot])


def improve(problem: MovingProblem, walks: Walks, effort: Effort) -> Walks:
    """Rival chains. If there is time, each starts again from its best with some of the walks made afresh."""
    tries = tuning.EDITS_PER_ITERATION * effort.work / (effort.workers if effort.iterations is None else 1)
    tries_per_look = tries / problem.periods.sum()
    rounds = max(int(tries_per_look / tuning.EDITS_PER_LOOK), 1) if is_small(problem) else 1
    look_worth = problem.reward_of(walks) / problem.periods.sum()
    timer, chains = effort.start(), min(effort.chains, MOST_TABLE_ENTRIES // (problem.size * problem.horizon))

    def run(chain: int) -> tuple[float, Walks]:
        rng, results = np.random.default_rng([effort.seed, chain]), list[tuple[float, Walks]]()
        for number in range(rounds):
            first = walks
            if results:
                robots = rng.permutation(len(walks))[: rng.integers(len(walks)) + 1]
                first = with_fresh_walks(problem, _best_of(results)[1], robots, rng)
            annealer = WalkAnnealer(problem, first, int(rng.integers(2**62)))
            seconds = timer.left(1 / (rounds - number)).time_limit
            _cool(annealer, problem, look_worth, tries_per_look / rounds, replace(effort, time_limit=seconds).start())
            results.append((annealer.least_left, annealer.best_walks))
            if effort.cancel.is_set() or (effort.iterations is None and timer.elapsed > effort.time_limit):
                break
        return _best_of(results)

    return _best_of(effort.in_parallel(run, range(chains)))[1]


def _best_of(results: Sequence[tuple[float, Walks]]) -> tuple[float, Walks]:
    return min(results, key=lambda each: each[0])


def _cool(annealer: WalkAnnealer, problem: MovingProblem, look_worth: float, tries: float, timer: Timer) -> None:
    """`tries` are for each look. On a large graph the sweeps are few, since each makes two passes over all of it."""
    block = min(problem.horizon, tuning.LONGEST_BLOCK if is_small(problem) else tuning.LONGEST_BLOCK_IF_LARGE)
    per_sweep = min(max(problem.size // (tuning.VERTICES_PER_EDIT * len(problem.starts)), 2), 1 + int(tries / 8))
    sweeps = max(tuning.EDITS_PER_SLICE // (per_sweep * int(problem.periods.sum())), 1)
    hot = tuning.HOT_WALKS if is_small(problem) else tuning.HOT_WALKS_IF_LARGE
    effort, deadline, slices = timer.effort, timer.deadline(), 0
    while not effort.cancel.is_set():
        done = slices * sweeps * per_sweep / max(tries, 1e-9)
        if effort.iterations is None:
            done = timer.elapsed / max(effort.time_limit, 1e-9)
        if done >= 1:
            return
        annealer.sweep(sweeps, block, per_sweep, look_worth * hot * (tuning.COLD_WALKS / hot) ** done, deadline)
        slices += 1
