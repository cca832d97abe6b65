"""For `objective: chance`: finding the target sooner, where that costs none of the chance."""

from collections.abc import Sequence
from dataclasses import replace

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.viewpoints.search import TeamStops, ViewpointProblem, ViewpointSearch
from fractal_search_planner.mission.viewpoints.threads import FirstPlan, refine_viewpoints


def bring_forward(
    refined: Sequence[ViewpointSearch], soonest: ViewpointProblem, order: Sequence[str], effort: Effort
) -> None:
    """Anneal the tours again, so coldly that only their order and their spare time are at stake."""
    problem = replace(soonest, delay_price=tuning.EARLINESS_STAKE * soonest.delay_price, stake=tuning.EARLINESS_STAKE)
    reordered = refine_viewpoints(problem, [FirstPlan(_stops_of(refined), False)], order, effort)
    if reordered[0].objective.chance() >= refined[0].objective.chance() * (1 - tuning.SAME_CHANCE):
        for search in refined:
            search.set_stops(_stops_of(reordered))


def turn_loops_round(refined: Sequence[ViewpointSearch], soonest: ViewpointProblem) -> None:
    """A tour that ends where it began sees the same either way round."""
    loops = [
        robot
        for group in soonest.groups
        for robot, start, home in zip(group.robots, group.starts, group.homes, strict=True)
        if start == home
    ]
    if not loops:
        return
    plan = _stops_of(refined)
    trial = ViewpointSearch(soonest, plan, plan.keys(), seed=0)
    for robot in loops:
        (annealing, index), (start, *rest) = trial.annealing_of[robot.name], plan[robot.name]
        worth, backwards = trial.objective.worth(), [start, *(stop.reversed() for stop in rest[::-1])]
        annealing.set_stops(index, backwards)
        is_better = annealing.seconds(index) <= robot.budget and trial.objective.worth() > worth
        for search in refined if is_better else [trial]:
            search.set_stops({robot.name: backwards if is_better else plan[robot.name]})


def _stops_of(searches: Sequence[ViewpointSearch]) -> TeamStops:
    return {name: stops for search in searches for name, stops in search.stops().items()}
