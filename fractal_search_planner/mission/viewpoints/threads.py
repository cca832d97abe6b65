"""The viewpoint search on all cores: as rival chains if there is time, and else with the robots shared out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fractal_search_planner.core.effort import Effort, Timer
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.robot_group import RobotGroup, Stops
from fractal_search_planner.mission.viewpoints.footprints import Samples
from fractal_search_planner.mission.viewpoints.search import ViewpointSearch


def refine_viewpoints(
    group: RobotGroup, plans: Sequence[Sequence[Stops]], order: Sequence[int], effort: Effort
) -> list[ViewpointSearch]:
    """Searches that hold each robot once, from the best of the `plans`. Neighbours are together in `order`."""
    timer, samples = effort.start(), Samples(group.weights, group.reach)
    tries = effort.time_limit * tuning.TRIES_PER_SECOND
    if effort.iterations is not None:
        tries = effort.iterations * tuning.TRIES_PER_ITERATION
    tries_per_stop = tries / (1 + sum(map(len, plans[0])))
    teams = np.array_split(order, max(min(effort.chains, len(order) // 2), 1))
    is_split = len(plans) == 1 and len(teams) > 1 and tries_per_stop < tuning.SPLIT_BELOW_TRIES
    warm = min(tuning.WARM, tuning.COLD + tuning.HEAT_PER_TRY * tries_per_stop * (len(teams) if is_split else 1))

    def start(number: int, robots: Sequence[int]) -> ViewpointSearch:
        return ViewpointSearch(group, samples, plans[number % len(plans)], robots, effort.seed * 1024 + number)

    if is_split:
        searches = effort.in_parallel(lambda number: start(number, teams[number].tolist()), range(len(teams)))
        return _anneal_together(searches, warm, timer.left())

    rounds = min(max(int(tries_per_stop / tuning.TRIES_PER_STOP), 1), tuning.MOST_ROUNDS)
    abreast = max(len(plans), effort.chains)

    def run(chain: int) -> ViewpointSearch:
        search = start(chain, range(len(order)))
        turns_left = -(-rounds * abreast // effort.workers) - chain // effort.workers
        share = replace(effort.share(1 / rounds), time_limit=timer.left(1 / turns_left).time_limit)
        return _anneal_together([search], warm if chain < abreast else tuning.HOT, share)[0]

    finished = effort.in_parallel(run, range(rounds * abreast))
    return [max(finished, key=finished[0].merit_of)]


def _anneal_together(searches: list[ViewpointSearch], heat: float, effort: Effort) -> list[ViewpointSearch]:
    """They end within their budgets. If they then see less than they began with, that is undone."""
    timer = effort.start()
    first_stops = _exchange_stops(searches, effort)
    first_covered = searches[0].covered
    for first, last in pairwise(np.linspace(0, 1, 1 + (tuning.EXCHANGES if searches[1:] else 1))):
        stages = [(search, _progress(timer, first, last)) for search in searches]
        effort.in_parallel(lambda stage: stage[0].anneal(stage[1], heat), stages)
        if last == 1:
            effort.in_parallel(ViewpointSearch.trim, searches)
        _exchange_stops(searches, effort)
    has_lost = searches[0].covered < first_covered * (1 - tuning.LEAST_PRICE)
    for search in searches if has_lost else ():
        for robot in search.robots:
            search.set_stops(robot, first_stops[robot])
        search.trim()
    for search in searches:
        _exchange_stops(searches, effort)
        search.drop_idle_stops()
    return searches


def _exchange_stops(searches: Sequence[ViewpointSearch], effort: Effort) -> dict[int, Stops]:
    plan = {robot: search.stops(robot) for search in searches for robot in search.robots}
    effort.in_parallel(lambda each: each.take_note_of(plan[i] for i in plan if i not in each.robots), searches)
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
