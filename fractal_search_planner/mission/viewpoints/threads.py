"""The viewpoint search on all cores: as rival chains if there is time, and else with the robots shared out."""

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


def _tries_per_stop(plan: TeamStops, effort: Effort) -> float:
    tries = effort.time_limit * tuning.TRIES_PER_SECOND
    if effort.iterations is not None:
        tries = effort.iterations * tuning.TRIES_PER_ITERATION
    return tries / (1 + sum(map(len, plan.values())))


def refine_viewpoints(
    problem: ViewpointProblem, plans: Sequence[FirstPlan], order: Sequence[str], effort: Effort
) -> list[ViewpointSearch]:
    """Searches that anneal each robot once, from the best of the `plans`. Neighbours are together in `order`."""
    timer, tries = effort.start(), _tries_per_stop(plans[0].stops, effort)
    teams = np.array_split(order, max(min(effort.chains, len(order) // 2), 1))
    is_split = len(plans) == 1 and len(teams) > 1 and tries < tuning.SPLIT_BELOW_TRIES
    warm = min(tuning.WARM, tuning.COLD + tuning.HEAT_PER_TRY * tries * (len(teams) if is_split else 1))

    def start(number: int, names: Sequence[str]) -> ViewpointSearch:
        plan = plans[number % len(plans)]
        search = ViewpointSearch(problem, plan.stops, set(names), effort.seed * 1024 + number)
        for name, queueing in plan.queueing:
            annealing, index = search.annealing_of[name]
            annealing.allow_for(index, queueing)
        if plan.is_from_graph:
            search.fit_looks()
        search.trim()
        return search

    if is_split:
        searches = effort.in_parallel(lambda number: start(number, teams[number].tolist()), range(len(teams)))
        return _anneal_together(searches, warm, timer.left())

    rounds = min(max(int(tries / tuning.TRIES_PER_STOP), 1), tuning.MOST_ROUNDS)
    abreast = max(len(plans), effort.chains)

    def run(chain: int) -> ViewpointSearch:
        search = start(chain, order)
        turns_left = -(-rounds * abreast // effort.workers) - chain // effort.workers
        share = replace(effort.share(1 / rounds), time_limit=timer.left(1 / turns_left).time_limit)
        return _anneal_together([search], warm if chain < abreast else tuning.HOT, share)[0]

    finished = effort.in_parallel(run, range(rounds * abreast))
    return [max(finished, key=finished[0].merit_of)]


def _anneal_together(searches: list[ViewpointSearch], heat: float, effort: Effort) -> list[ViewpointSearch]:
    """They end within their budgets. If they are then worth less than they began with, that is undone."""
    timer = effort.start()
    first_stops = _exchange_stops(searches, effort)
    first_worth = searches[0].objective.worth()
    for first, last in pairwise(np.linspace(0, 1, 1 + (tuning.EXCHANGES if searches[1:] else 1))):
        stages = [(search, _progress(timer, first, last)) for search in searches]
        effort.in_parallel(lambda stage: stage[0].anneal(stage[1], heat), stages)
        if last == 1:
            effort.in_parallel(ViewpointSearch.trim, searches)
        _exchange_stops(searches, effort)
    has_lost = searches[0].objective.worth() < first_worth * (1 - tuning.LEAST_PRICE)
    for search in searches if has_lost else ():
        search.set_stops(first_stops)
        search.trim()
    for search in searches:
        search.drop_idle_stops()
        for other in (each for each in searches if each is not search):
            other.set_stops(search.stops())
    return searches


def _exchange_stops(searches: Sequence[ViewpointSearch], effort: Effort) -> TeamStops:
    plan = {name: stops for search in searches for name, stops in search.stops().items()}
    effort.in_parallel(
        lambda each: each.set_stops({name: plan[name] for name in plan if name not in each.names}), searches
    )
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
