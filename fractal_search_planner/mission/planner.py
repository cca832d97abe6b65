"""From a floor, a probability and a team to a timed path for each robot."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fractal_search_planner.effort import Effort
from fractal_search_planner.errors import InputError
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.coverage import pixels_seen
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.plan import GraphFigures, Plan
from fractal_search_planner.mission.planning.crew import Crew, split_into_crews
from fractal_search_planner.mission.planning.crew_search import CrewSearch, search_with
from fractal_search_planner.mission.planning.location_graph import LocationGraph
from fractal_search_planner.mission.planning.notes import explain_overlap, explain_path
from fractal_search_planner.mission.planning.starts import Disc, avoiding_parked, check_start
from fractal_search_planner.mission.planning.traffic import expected_seconds, schedule
from fractal_search_planner.mission.settings import Pose, Robot, Settings, check_robot_names

__all__ = ["check_start", "choose_starts", "plan_mission", "plan_search"]

# What is held back from the time limit for the steps that cannot be cut short: timing the paths and scoring them.
TIMING_SHARE = 0.02
SCORING_PER_PIXEL = 8e-9


def plan_mission(mission: Mission, effort: Effort | None = None) -> Plan:
    """Plan the search that a mission file describes."""
    return plan_search(mission.floor, mission.weights, mission.robots, mission.settings, effort or Effort())


def choose_starts(mission: Mission) -> tuple[Robot, ...]:
    """The mission's robots, with a start for each that has none. The choice is the same every time."""
    for robot in mission.robots:
        check_start(mission.floor, robot)
    if all(robot.start for robot in mission.robots):
        return mission.robots
    firsts = [path.waypoints[0] for path in plan_mission(mission, Effort(iterations=30_000)).paths]
    return tuple(
        replace(robot, start=robot.start or Pose(first.x, first.y, first.yaw))
        for robot, first in zip(mission.robots, firsts, strict=True)
    )


def plan_search(
    floor: Floor,
    weights: Floats,
    robots: Sequence[Robot],
    settings: Settings,
    effort: Effort,
    previous: Plan | None = None,
    parked: Sequence[Disc] = (),
) -> Plan:
    """Paths that see as much of `weights` as they can, clear of walls, of each other and of `parked` discs.

    `weights` holds a value for each pixel of the floor, and need not sum to 1. The search starts from what is
    still worth seeing of the `previous` plan. Raises `InputError` for a start that cannot be used.
    """
    if weights.shape != floor.frame.shape or not 0 <= weights.min() <= weights.max() < math.inf:
        raise InputError("weights must hold a finite value of at least 0 for each pixel of the floor")
    check_robot_names([robot.name for robot in robots])
    started = time.monotonic()
    notes = [note for robot in robots if (note := check_start(floor, robot))]
    floor, robots, parking_notes = avoiding_parked(floor, robots, parked, settings.robot_margin)
    searches, graph_seconds = _search_crews(floor, weights, robots, settings, effort, previous)
    timed, stuck = schedule([driver for search in searches for driver in search.drivers])
    by_name = {driver.robot.name: driver.path(calls) for driver, calls in timed.items()}
    paths = tuple(by_name[robot.name] for robot in robots)

    seen = pixels_seen(floor, paths, settings)
    out_of_sight = np.logical_and.reduce([~seen, *(search.crew.cells.owners < 0 for search in searches)])
    total, probability, unreachable = (float(weights.sum(where=mask)) for mask in (True, seen, out_of_sight))

    notes += [*parking_notes, *(note for search in searches for note in search.crew.notes), *explain_overlap(robots)]
    for robot, path in zip(robots, paths, strict=True):
        is_stuck = any(driver.robot is robot for driver in stuck)
        notes += explain_path(robot, path, is_stuck, all_seen=probability + unreachable >= 0.999 * total)
    search_seconds = time.monotonic() - started - graph_seconds
    if effort.iterations is None and search_seconds > max(1.1 * effort.time_limit, effort.time_limit + 0.05):
        notes.append(f"a first valid plan took {search_seconds:.2f} s, more than the time limit")
    plan = Plan(paths, probability, unreachable, _figures(searches, total), graph_seconds, search_seconds, tuple(notes))
    if not searches:
        return plan
    shown = searches[-1]
    return replace(
        plan, cell_stops=shown.crew.to_world(shown.graph.nodes), cell_parts=tuple(map(int, shown.solution.parts))
    )


def _search_crews(
    floor: Floor, weights: Floats, robots: Sequence[Robot], settings: Settings, effort: Effort, previous: Plan | None
) -> tuple[list[CrewSearch], float]:
    """Each crew in turn searches what the crews before it leave. Also returns the seconds spent on their graphs."""
    timing = TIMING_SHARE * effort.time_limit + expected_seconds(robots, settings) + SCORING_PER_PIXEL * weights.size
    effort = replace(effort, time_limit=max(effort.time_limit - timing, effort.time_limit / 2))
    taken = [(np.array(robot.start[:2]), robot.robot_radius) for robot in robots if robot.start]
    searches: list[CrewSearch] = []
    graph_seconds = 0.0
    for members in split_into_crews(robots):
        started = time.monotonic()
        if searches:
            weights = weights * ~searches[-1].seen()
        crew = Crew(floor, weights, members, settings)
        graph = LocationGraph(crew)
        graph_seconds += time.monotonic() - started
        searches.append(search_with(crew, graph, effort.share(len(members) / len(robots)), previous, taken))
    return searches, graph_seconds


def _figures(searches: Sequence[CrewSearch], total: float) -> GraphFigures:
    solutions = [search.solution for search in searches]
    reward = sum(solution.reward for solution in solutions)
    upper_bound = sum(solution.upper_bound for solution in solutions)
    if len(searches) > 1:  # A later crew's bound leaves out what the earlier crews see, which it might see instead.
        upper_bound = min(upper_bound + total - float(searches[-1].crew.weights.sum()), max(total, reward))
    return GraphFigures(
        sum(len(search.graph.nodes) for search in searches),
        sum(search.graph.edge_count for search in searches),
        reward,
        sum(solution.lower_bound for solution in solutions),
        upper_bound,
    )
