"""From a floor, a probability and a team to a timed path for each robot."""

import logging
import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.core.files import as_array, as_number
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.maps.rooms import Room
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.coverage import detection_along, horizon_of
from fractal_search_planner.mission.crowds import stayers_in_crowds
from fractal_search_planner.mission.forecast import within_forecast
from fractal_search_planner.mission.graph_search import GraphSearch
from fractal_search_planner.mission.map_cache import MapCache
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.notes import (
    explain_crowd,
    explain_off_floor,
    explain_overlap,
    explain_path,
    explain_radius,
    explain_short_forecast,
    explain_unreached_floors,
)
from fractal_search_planner.mission.plan import GraphFigures, Plan
from fractal_search_planner.mission.scheduling.traffic import expected_seconds, schedule
from fractal_search_planner.mission.settings import Pose, Robot, Settings, check_robot_names
from fractal_search_planner.mission.starts import StartChoice, avoiding_parked, check_start
from fractal_search_planner.mission.team_search import search_team
from fractal_search_planner.sensing.leads import Lead, with_leads

__all__ = ["check_start", "choose_starts", "plan_mission", "plan_search"]

LARGEST_WEIGHT = 1e100  # So that sums and products stay finite.

log = logging.getLogger(__name__)


def plan_mission(mission: Mission, effort: Effort | None = None) -> Plan:
    """Plan the search that a mission file describes, and log the plan's warnings.

    Args:
        mission: What `load_mission` returns.
        effort: How long to search; by default 2 s on every core.

    Raises:
        InputError: A robot's start cannot be used, or the robots fit nowhere.
    """
    floor, weights = mission.floor, mission.weights
    plan = plan_search(floor, weights, mission.robots, mission.settings, effort or Effort(), rooms=mission.rooms)
    for warning in plan.warnings:
        log.warning(warning)
    return plan


def choose_starts(mission: Mission) -> tuple[Robot, ...]:
    """The mission's robots, with a start for each that has none. The choice is the same every time."""
    _check_radii(mission.floor, mission.robots)
    for robot in mission.robots:
        check_start(mission.floor, robot)
    if all(robot.start for robot in mission.robots):
        for warning in explain_radius(mission.floor, mission.robots):
            log.warning(warning)
        return mission.robots
    firsts = [path.waypoints[0] for path in plan_mission(mission, Effort(iterations=30_000)).paths]
    return tuple(
        replace(robot, start=robot.start or Pose(first.x, first.y, first.yaw))
        for robot, first in zip(mission.robots, firsts, strict=True)
    )


def plan_search(
    floor: Floor,
    weights: ArrayLike,
    robots: Sequence[Robot],
    settings: Settings,
    effort: Effort,
    previous: Plan | None = None,
    parked: Sequence[tuple[float, float, float]] = (),
    cache: MapCache | None = None,
    leads: Sequence[Lead] = (),
    rooms: Sequence[Room] = (),
) -> Plan:
    """Timed paths that best meet the objective for a target at `weights`, clear of walls and of each other.

    Args:
        floor: Where robots may go, and where sight passes.
        weights: A number of any type for each pixel of the floor. They need not sum to 1.
        robots: The team, from `make_robot`. The planner places a robot that has no start.
        settings: The objective, the margins to keep, and the sensor of each robot that has none of its own.
        effort: How long to search. Building the location graph comes on top of its time limit.
        previous: An earlier plan. What is still worth seeing of it is one more start for the search.
        parked: (x, y, radius) for each body that the paths must keep clear of.
        cache: Keeps the roadmap and the tree of parts for the next call, which rebuilds only what has changed.
        leads: Places that want another look. Their weights count for the search, but not in the plan's figures.
        rooms: Those for which the plan gives figures. Their weights are not applied here.

    Raises:
        InputError: The weights, a robot, its start or a parked body cannot be used.
    """
    weights, robots, discs = _checked_weights(weights, floor), _checked_robots(robots), _checked_discs(parked)
    _check_radii(floor, robots)
    started = time.monotonic()
    notes = [note for robot in robots if (note := check_start(floor, robot))]
    choice = StartChoice(floor, weights, robots)
    choosing_seconds = time.monotonic() - started if any(robot.start is None for robot in robots) else 0.0
    horizon, robots = horizon_of(robots), within_forecast(floor, robots, settings, effort)
    notes += explain_short_forecast(horizon_of(robots), horizon)
    floor, everyone, parking_notes = avoiding_parked(choice.floor, robots, discs, settings)
    stayers = stayers_in_crowds(floor, weights, everyone, settings, effort)
    floor, robots, _ = avoiding_parked(
        floor, [r for r in everyone if r.name not in stayers.paths], stayers.bodies, settings
    )
    choosing_seconds = time.monotonic() - started if stayers.paths else choosing_seconds
    timing_seconds = expected_seconds(floor, robots, settings)
    search_effort = _less_timing_and_scoring(effort, timing_seconds, settings, weights.size)
    sought = with_leads(stayers.left, floor, leads)
    on_floor = sought * floor.free if settings.walk else sought  # A target that is out of sight does not walk in.
    searches, tours, graph_seconds = search_team(
        floor, on_floor, robots, settings, search_effort, previous, cache or MapCache(), leads
    )
    graph_seconds += choosing_seconds
    timed, stuck, _ = schedule(tours, timing_seconds + _grace(effort) + graph_seconds)
    by_name = stayers.paths | {tour.robot.name: tour.path(calls) for tour, calls in timed.items()}
    paths = tuple(by_name[robot.name] for robot in everyone)

    detection = detection_along(floor, weights, paths, everyone, settings)
    out_of_sight = np.logical_and.reduce([~detection.seen, *(search.group.cells.owners < 0 for search in searches)])
    total, unreachable = detection.total, float(weights.sum(where=out_of_sight & np.logical_not(stayers.cut_off)))

    notes += [*parking_notes, *(note for search in searches for note in search.group.notes), *explain_overlap(everyone)]
    notes += explain_off_floor(floor, weights)
    notes += explain_crowd(list(stayers.paths))
    for robot, path in ((robot, by_name[robot.name]) for robot in robots):
        is_stuck = any(tour.robot is robot for tour in stuck)
        notes += explain_path(robot, path, is_stuck, all_seen=detection.chance + unreachable >= 0.999 * total)
    search_seconds = time.monotonic() - started - graph_seconds
    if effort.iterations is None and search_seconds > max(1.1 * effort.time_limit, effort.time_limit + 0.05):
        notes.append(f"a first valid plan took {search_seconds:.2f} s, more than the time limit")
    unreached = explain_unreached_floors(floor, weights, [search.group for search in searches])
    warnings = (*explain_radius(floor, robots), *choice.explain(), *unreached)
    figures, seconds = _figures(searches, total), (graph_seconds, search_seconds)
    # The graph knows nothing of times, and has one cost for a ride. So then its bound does not hold.
    if settings.walk or (floor.building and floor.building.lifts and len({robot.speed for robot in robots}) > 1):
        figures = replace(figures, upper_bound=max(total, figures.reward))
    plan = Plan(
        paths, 0.0, unreachable, figures, *seconds, (*warnings, *notes), warnings=warnings, building=floor.building
    )
    plan = plan.with_detection(detection, horizon, rooms)
    if not searches:
        return plan
    shown = searches[-1]
    owners = [*(everyone.index(robot) for robot in shown.group.robots), -1]
    return replace(
        plan,
        cell_stops=shown.group.to_world(shown.graph.nodes),
        cell_parts=tuple(shown.solution.parts.tolist()),
        cell_territories=tuple(np.take(owners, shown.solution.territories).tolist()),
    )


def _checked_weights(given: ArrayLike, floor: Floor) -> Floats:
    weights = np.require(as_array(given, "weights"), float, ["C_CONTIGUOUS", "ALIGNED"])
    if weights.shape != floor.frame.shape:
        raise InputError(
            f"weights must hold a value for each pixel of the floor: {floor.frame.shape} rows and columns, "
            f"not {weights.shape}"
        )
    largest = weights.max()
    if not 0 <= weights.min() <= largest < math.inf:
        raise InputError("weights must hold a finite value of at least 0 for each pixel of the floor")
    as_number(largest, "the largest of the weights", maximum=LARGEST_WEIGHT)
    return weights


def _checked_robots(given: Any) -> list[Robot]:
    robots = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(robot, Robot) for robot in robots):
        raise InputError(f"robots must be a list of what make_robot returns, not {quoted(given)}")
    check_robot_names([robot.name for robot in robots])
    return robots


def _check_radii(floor: Floor, robots: Sequence[Robot]) -> None:
    if floor.is_deflated and not all(robot.robot_radius for robot in robots):
        raise InputError("the map is a costmap, whose inflation is not taken for walls; give the true robot_radius")


def _checked_discs(given: Any) -> list[Disc]:
    try:
        discs = [(x, y, radius) for x, y, radius in (() if given is None else given)]
    except (TypeError, ValueError) as error:
        raise InputError(f"parked must be a list of (x, y, radius), not {quoted(given)}") from error
    return [
        Disc(as_number(x, "parked x"), as_number(y, "parked y"), as_number(r, "parked radius", 0)) for x, y, r in discs
    ]


def _less_timing_and_scoring(effort: Effort, timing_seconds: float, settings: Settings, pixels: int) -> Effort:
    """The time for those two steps is held back."""
    seconds = tuning.TIMING_SHARE * effort.time_limit + timing_seconds
    seconds += tuning.SCORING_SECONDS_PER_PIXEL * pixels + tuning.SCORING_SECONDS_IF_WALKING * bool(settings.walk)
    return replace(effort, time_limit=max(effort.time_limit - seconds, effort.time_limit / 2))


def _grace(effort: Effort) -> float:
    return max(tuning.GRACE_FOR_TIMING, effort.time_limit / 4) if effort.iterations is None else math.inf


def _figures(searches: Sequence[GraphSearch], total: float) -> GraphFigures:
    solutions = [search.solution for search in searches]
    reward = sum(solution.reward for solution in solutions)
    upper_bound = sum(solution.upper_bound for solution in solutions)
    if len(searches) > 1:  # A later group's bound leaves out what the earlier groups see, which it might see instead.
        upper_bound += total - float(searches[-1].group.weights.sum())
    return GraphFigures(
        sum(len(search.graph.nodes) for search in searches),
        sum(search.graph.edge_count for search in searches),
        reward,
        sum(solution.lower_bound for solution in solutions),
        min(upper_bound, max(total, reward)),
    )
