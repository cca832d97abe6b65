"""The viewpoint search on all cores: a race between plans, and then the best with its robots shared out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fractal_search_planner.core.effort import Effort, Timer
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.bookings import Queueing
from fractal_search_planner.mission.viewpoints.search import TeamStops, ViewpointProblem, ViewpointSearch


class FirstPlan(NamedTuple):
    stops: TeamStops
    is_from_graph: bool
    queueing: tuple[tuple[str, Queueing], ...] = ()
    heat: float = 0.0  # if more than usual, so that it ends up elsewhere


def _tries_per_stop(plan: TeamStops, effort: Effort) -> float:
    tries = effort.time_limit * tuning.TRIES_PER_SECOND
    if effort.iterations is not None:
        tries = effort.iterations * tuning.TRIES_PER_ITERATION
    return tries / (1 + sum(map(len, plan.values())))


def refine_viewpoints(
    problem: ViewpointProblem, plans: Sequence[FirstPlan], order: Sequence[str], effort: Effort
) -> list[ViewpointSearch]:
    """Searches that anneal each robot once, from the best of the `plans`. Neighbours are together in `order`."""
    timer, chains = effort.start(), _tries_per_stop(plans[0].stops, effort) * effort.chains / tuning.TRIES_PER_ENTRANT
    plans = [
        *plans,
        *(plans[0]._replace(heat=tuning.HOT) for _ in range(len(plans), int(min(chains, tuning.MOST_ENTRANTS)))),
    ]
    is_settled = len(plans) == 1
    rounds = [size for size in (4 * effort.chains, effort.chains) if len(plans) > size]
    for size in rounds:
        ranked = _race(problem, plans, order, effort.share(tuning.ROUND_SHARE))
        plans, is_settled = [plan for _, plan in ranked[:size]], True
    rest = replace(effort.share(1 - tuning.ROUND_SHARE * len(rounds)), time_limit=timer.left().time_limit)
    teams = np.array_split(order, max(min(effort.chains, len(order) // 2), 1))
    tries = _tries_per_stop(plans[0].stops, rest)
    if not (is_settled and len(teams) > 1 and tries < tuning.SPLIT_BELOW_TRIES):
        return [_race(problem, [plans[each % len(plans)] for each in range(effort.chains)], order, rest)[0][0]]
    seeds = range(effort.seed * 1024, effort.seed * 1024 + len(teams))
    searches = effort.in_parallel(
        lambda seed: _start(problem, plans[0], teams[seeds.index(seed)].tolist(), seed), seeds
    )
    return _anneal_together(searches, _heat(tries * len(teams)), replace(rest, time_limit=timer.left().time_limit))


def _start(problem: ViewpointProblem, plan: FirstPlan, names: Sequence[str], seed: int) -> ViewpointSearch:
    search = ViewpointSearch(problem, plan.stops, set(names), seed)
    for name, queueing in plan.queueing:
        annealing, index = search.annealing_of[name]
        annealing.allow_for(index, queueing)
    if plan.is_from_graph:
        search.fit_looks()
    search.trim()
    return search


def _race(
    problem: ViewpointProblem, plans: Sequence[FirstPlan], names: Sequence[str], effort: Effort
) -> list[tuple[ViewpointSearch, FirstPlan]]:
    """What becomes of each plan with an equal share of the effort, best first. Those not begun in time drop out."""
    timer, turns, own = effort.start(), -(-len(plans) // effort.workers), effort.share(effort.chains / len(plans))
    heat = _heat(_tries_per_stop(plans[0].stops, own))

    def run(number: int) -> tuple[ViewpointSearch, FirstPlan] | None:
        is_over = effort.cancel.is_set() or (effort.iterations is None and timer.elapsed > effort.time_limit)
        if is_over and number >= effort.chains:
            return None
        search = _start(problem, plans[number], names, effort.seed * 1024 + (len(plans) - effort.chains) + number)
        seconds = timer.left(1 / (turns - number // effort.workers)).time_limit
        _anneal_together([search], plans[number].heat or heat, replace(own, time_limit=seconds))
        return search, FirstPlan(search.stops(), False, plans[number].queueing)

    finished = [each for each in effort.in_parallel(run, range(len(plans))) if each]
    return sorted(finished, key=lambda each: -finished[0][0].merit_of(each[0]))


def _heat(tries_per_stop: float) -> float:
    return min(tuning.WARM, tuning.COLD + tuning.HEAT_PER_TRY * tries_per_stop)


def _anneal_together(searches: list[ViewpointSearch], heat: float, effort: Effort) -> list[ViewpointSearch]:
    """They end within their budgets. If they are then worth less than they began with, that is undone."""
    timer = effort.start()
    first_stops = _exchange_stops(searches)
    first_worth = searches[0].objective.worth()
    for first, last in pairwise(np.linspace(0, 1, 1 + (tuning.EXCHANGES if searches[1:] else 1))):
        stages = [(search, _progress(timer, first, last)) for search in searches]
        effort.in_parallel(lambda stage: stage[0].anneal(stage[1], heat), stages)
        if last == 1:
            effort.in_parallel(ViewpointSearch.trim, searches)
        _exchange_stops(searches)
    has_lost = searches[0].objective.worth() < first_worth * (1 - tuning.LEAST_PRICE)
    for search in searches if has_lost else ():
        search.set_stops(first_stops)
        search.trim()
    for search in searches:
        search.drop_idle_stops()
        for other in (each for each in searches if each is not search):
            other.set_stops(search.stops())
    return searches


def _exchange_stops(searches: Sequence[ViewpointSearch]) -> TeamStops:
    plan = {name: stops for search in searches for name, stops in search.stops().items()}
    for search in searches:
        search.set_stops({name: plan[name] for name in plan if name not in search.names})
    return plan


def _progress(timer: Timer, first: float, last: float) -> Iterator[float]:
    """The share of the effort that is spent, before each slice of work."""
    effort = timer.effort
    if effort.iterations is None:
        while timer.elapsed < last * effort.time_limit and not effort.cancel.is_set():
            yield min(timer.elapsed / effort.time_limit, last)
        return
    slices = -(-effort.iterations * tuning.TRIES_PER_ITERATION // tuning.TRIES_PER_SLICE)
    for done in range(round(first * slices), round(last * slices)):
        if effort.cancel.is_set():
            return
        yield done / slices
