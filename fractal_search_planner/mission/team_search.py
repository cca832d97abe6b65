"""A tour for each robot: first on each group's graph of cells, then for the whole team on what its sensors see."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.bookings import Queueing, book_in_turn, queues_of
from fractal_search_planner.mission.coverage import horizon_of
from fractal_search_planner.mission.earlier_stops import earlier_stops
from fractal_search_planner.mission.forecast import Forecast, forecast_for
from fractal_search_planner.mission.graph_search import GraphSearch, search_graph
from fractal_search_planner.mission.location_graph import LocationGraph
from fractal_search_planner.mission.map_cache import MapCache
from fractal_search_planner.mission.objectives import OBJECTIVES
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.mission.robot_group import RobotGroup, split_into_groups
from fractal_search_planner.mission.scheduling.robot_tour import RobotTour
from fractal_search_planner.mission.settings import Robot, Settings
from fractal_search_planner.mission.stops import Stops
from fractal_search_planner.mission.viewpoints.earliness import bring_forward, turn_loops_round
from fractal_search_planner.mission.viewpoints.footprints import Samples
from fractal_search_planner.mission.viewpoints.search import ViewpointProblem
from fractal_search_planner.mission.viewpoints.threads import FirstPlan, refine_viewpoints
from fractal_search_planner.mission.viewpoints.walkers_found import Snapshots
from fractal_search_planner.sensing.leads import Lead


class TeamSearch(NamedTuple):
    graph_searches: list[GraphSearch]
    tours: list[RobotTour]
    graph_seconds: float  # spent on building the graphs, which the time limit does not count


def search_team(
    floor: Floor,
    weights: Floats,
    robots: Sequence[Robot],
    settings: Settings,
    effort: Effort,
    previous: Plan | None,
    cache: MapCache,
    leads: Sequence[Lead] = (),
) -> TeamSearch:
    """The `weights` include those of the `leads`."""
    timer, graph_seconds, earlier_layouts, cache.layouts = effort.start(), 0.0, cache.layouts, {}
    taken = [(np.array(robot.start[:2]), robot.robot_radius) for robot in robots if robot.start]
    forecast = forecast_for(floor, weights, robots, settings, effort)
    weights = forecast.weights if forecast else weights
    searches: list[GraphSearch] = []
    earlier: dict[str, Stops] = {}
    terms = OBJECTIVES[settings.objective]
    budget_shares = terms.budget_shares if previous is None else (1.0,)
    for kind, members in split_into_groups(robots, settings).items():
        started, layout = time.monotonic(), earlier_layouts.get(kind)
        left = searches[-1].graph.weights_left_by(searches[-1].solution) if searches else weights
        group = RobotGroup(floor, left, members, settings, layout.cells if layout else None, leads)
        graph = LocationGraph(group, layout)
        cache.layouts[kind] = graph.layout
        graph_seconds += time.monotonic() - started
        own_effort = effort.share(tuning.GRAPH_SHARE * len(members) / len(robots))
        if effort.iterations is None and own_effort.work < tuning.LEAST_GRAPH_WORK * graph.expected_stops:
            own_effort = own_effort.share(tuning.RUSHED_GRAPH_SHARE / tuning.GRAPH_SHARE)
        own_earlier = earlier_stops(group, previous)
        searches.append(search_graph(group, graph, own_effort, budget_shares, own_earlier, taken))
        earlier |= zip((robot.name for robot in members), own_earlier or (), strict=False)

    seconds_left = max(effort.time_limit + graph_seconds - timer.elapsed, 0.0)
    rest, tours = replace(effort.share(1 - tuning.GRAPH_SHARE), time_limit=seconds_left), []
    # A lead is followed soon, so that there is time to act on it. It says nothing of what other stops are worth.
    must_check = bool(leads) or any(robot.checks_sightings for robot in robots)
    haste, stake = max(terms.haste, tuning.HASTE_FOR_LEADS * must_check), 1.0
    if leads:
        stake = max(1 - sum(lead.weight for lead in leads) / weights.sum(), tuning.LEAST_STAKE) ** 2
    for band in _with_like_ranges(searches):
        share = sum(len(search.group.robots) for search in band) / len(robots)
        tours += _refine(band, weights, forecast, earlier, haste, stake, horizon_of(robots), rest.share(share))
    return TeamSearch(searches, tours, graph_seconds)


def _with_like_ranges(searches: Sequence[GraphSearch]) -> list[list[GraphSearch]]:
    """All together, unless some sensors reach too much further than others to be judged on the same samples."""
    bands: list[list[GraphSearch]] = []
    for search in sorted(searches, key=lambda each: each.group.reach):
        if not bands or search.group.reach > tuning.WIDEST_RANGE_RATIO * bands[-1][0].group.reach:
            bands.append([])
        bands[-1].append(search)
    return bands


def _booked(stops: dict[str, Stops], groups: Sequence[RobotGroup], is_from_graph: bool) -> FirstPlan:
    """With a lift for each ride, and the time that each robot will wait for those."""
    tours = [(group, index, stops[robot.name]) for group in groups for index, robot in enumerate(group.robots)]
    journeys = book_in_turn([each for each in tours if each[0].roadmap.rides])
    return FirstPlan(
        stops | {name: each.stops for name, each in journeys.items()}, is_from_graph, tuple(queues_of(journeys).items())
    )


def _refine(
    searches: Sequence[GraphSearch],
    weights: Floats,
    forecast: Forecast | None,
    earlier: dict[str, Stops],
    haste: float,
    stake: float,
    horizon: float,
    effort: Effort,
) -> list[RobotTour]:
    timer, groups = effort.start(), [search.group for search in searches]
    order = [name for search in searches for name in search.names_by_place(effort.seed)]
    plans = [
        _booked({name: stops for search in searches for name, stops in search.stops(number).items()}, groups, True)
        for number in range(max(len(search.plans) for search in searches))
    ]
    if earlier:
        plans.insert(1, _booked({name: earlier.get(name, []) for name in order}, groups, False))
    has_camera = any(group.sensor.is_directional for group in groups)
    per_range = tuning.DIRECTIONAL_SAMPLES_PER_RANGE if has_camera else tuning.SAMPLES_PER_RANGE
    samples = Samples(weights, [group.reach for group in groups], per_range, is_smooth=bool(forecast) or stake < 1)
    problem = ViewpointProblem(
        groups, samples, stake=stake, snapshots=Snapshots(forecast, samples) if forecast else None
    )
    soonest = replace(problem, delay_price=1 / horizon if horizon else 0.0)

    if haste:
        hasty = replace(soonest, delay_price=haste * soonest.delay_price)
        refined = refine_viewpoints(hasty, plans, order, timer.left())
    elif forecast:  # No time is ever to spare, and no tour sees the same the other way round.
        refined = refine_viewpoints(problem, plans, order, timer.left())
    elif all(search.has_time_to_spare for search in searches):
        refined = refine_viewpoints(problem, plans, order, timer.left(1 - tuning.EARLINESS_SHARE))
        bring_forward(
            refined, soonest, order, replace(timer.left(), iterations=effort.share(tuning.EARLINESS_SHARE).iterations)
        )
    else:
        refined = refine_viewpoints(problem, plans, order, timer.left())
        turn_loops_round(refined, soonest)
    leg_finders = {group: LegFinder(group.roadmap) for group in groups}
    owner = {name: search.annealing_of[name] for search in refined for name in search.names}
    for annealing, index in (each for each in owner.values() if each[0].group.roadmap.rides):
        annealing.allow_for(index, Queueing())  # The schedule has the true waits.
    return [RobotTour(*owner[robot.name], leg_finders[group]) for group in groups for robot in group.robots]
