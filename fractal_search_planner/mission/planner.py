"""From a floor, a probability and a team to a timed path for each robot."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from fractal_search_planner.effort import Effort
from fractal_search_planner.errors import InputError
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.legs import Router
from fractal_search_planner.mission.coverage import probability_seen
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.plan import GraphFigures, Plan, RobotPath, Waypoint
from fractal_search_planner.mission.planning.crew import NO_NODE, Crew, Stops, split_into_crews
from fractal_search_planner.mission.planning.location_graph import LocationGraph, looks_along
from fractal_search_planner.mission.planning.refinement import Refinement, refine_stops
from fractal_search_planner.mission.planning.starts import Disc, avoiding_parked, check_start
from fractal_search_planner.mission.planning.traffic import Call, Driver, schedule
from fractal_search_planner.mission.settings import Pose, Robot, Settings, check_robot_names
from fractal_search_planner.search.solver import Solution

__all__ = ["check_start", "choose_starts", "plan_mission", "plan_search"]

GRAPH_SHARE = 0.3
TIMING_SHARE = 0.02
TIMING_SECONDS_PER_ROBOT = 0.012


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
    stages = _search_crews(floor, weights, robots, settings, effort, previous)
    graph_seconds = sum(stage.graph_seconds for stage in stages)

    drivers = [driver for stage in stages for driver in stage.drivers]
    timed, stuck = schedule(drivers)
    by_name = {driver.robot.name: _path(driver, calls) for driver, calls in timed.items()}
    paths = tuple(by_name[robot.name] for robot in robots)
    probability = probability_seen(floor, weights, paths, settings)
    out_of_sight = np.logical_and.reduce([floor.free, *(stage.crew.cells.owners < 0 for stage in stages)])
    unreachable = min(float(weights.sum(where=out_of_sight)), max(float(weights.sum()) - probability, 0.0))

    notes += parking_notes + [note for stage in stages for note in stage.crew.notes]
    notes += [f"{driver.robot.name} stays where it is: it found no way past the others" for driver in stuck]
    notes += _notes_on_paths(
        robots, paths, [driver.robot.name for driver in stuck], float(weights.sum()) - probability - unreachable
    )
    search_seconds = time.monotonic() - started - graph_seconds
    if effort.iterations is None and search_seconds > max(1.1 * effort.time_limit, effort.time_limit + 0.05):
        notes.append(f"a first valid plan took {search_seconds:.2f} s, more than the time limit")
    return Plan(
        paths,
        probability,
        unreachable,
        _graph_figures(stages, float(weights.sum())),
        graph_seconds,
        search_seconds,
        tuple(notes),
        *(stages[-1].partition() if stages else ()),
    )


@dataclass(frozen=True)
class _Stage:
    """What the search for one crew came to."""

    crew: Crew
    graph: LocationGraph
    solution: Solution
    drivers: list[Driver]
    graph_seconds: float

    def partition(self) -> tuple[Floats, tuple[int, ...]]:
        return self.crew.to_world(self.graph.nodes), tuple(map(int, self.solution.parts))


def _search_crews(
    floor: Floor, weights: Floats, robots: Sequence[Robot], settings: Settings, effort: Effort, previous: Plan | None
) -> list[_Stage]:
    """Each crew in turn searches what the crews before it leave."""
    timing_seconds = TIMING_SHARE * effort.time_limit + TIMING_SECONDS_PER_ROBOT * len(robots)
    effort = replace(effort, time_limit=max(effort.time_limit - timing_seconds, effort.time_limit / 2))
    taken = [(np.array(robot.start[:2]), robot.robot_radius) for robot in robots if robot.start]
    stages: list[_Stage] = []
    for members in split_into_crews(robots):
        started = time.monotonic()
        if stages:
            weights = weights * ~_seen_by(stages[-1])
        crew = Crew(floor, weights, members, settings)
        graph = LocationGraph(crew)
        graph_seconds = time.monotonic() - started
        solution, refinement = _search(crew, graph, effort.share(len(members) / len(robots)), previous, taken)
        router = Router(crew.roadmap)
        drivers = [Driver(refinement, index, router) for index in range(len(members))]
        stages.append(_Stage(crew, graph, solution, drivers, graph_seconds))
    return stages


def _search(
    crew: Crew, graph: LocationGraph, effort: Effort, previous: Plan | None, taken: list[tuple[Floats, float]]
) -> tuple[Solution, Refinement]:
    deadline = time.monotonic() + effort.time_limit
    earlier = _earlier_stops(crew, previous)
    unplaced = [index for index, start in enumerate(crew.starts) if start == NO_NODE]
    # The graph has no way to say "end wherever you began", so such a robot is placed by a first, open solve.
    twice = any(crew.robots[index].return_to_start for index in unplaced)
    solution = graph.solve(effort.share(GRAPH_SHARE / (1 + twice)), earlier)
    for index in unplaced:
        searched = solution.routes[index].searched or (0,)
        crew.place(index, graph.nodes[searched[len(searched) // 2 * crew.robots[index].return_to_start]], taken)
        taken.append((crew.to_world([crew.starts[index]])[0], crew.radius))
    if twice:
        solution = graph.solve(effort.share(GRAPH_SHARE / 2), earlier)
    seeds = [[graph.stops_of(route, start) for route, start in zip(solution.routes, crew.starts, strict=True)]]
    rest = replace(effort.share(1 - GRAPH_SHARE), time_limit=max(deadline - time.monotonic(), 0.0))
    return solution, refine_stops(crew, seeds + ([earlier] if earlier else []), rest)


def _earlier_stops(crew: Crew, previous: Plan | None) -> list[Stops] | None:
    """The stops of the previous plan that still have something to see."""
    paths = {path.name: path for path in previous.paths} if previous else {}
    flat_weights, frame = crew.weights.ravel(), crew.floor.frame
    earlier: list[Stops] = []
    for robot in crew.robots:
        path = paths.get(robot.name, RobotPath(robot.name, ()))
        pixels = frame.to_pixels(path.points if crew.sweeps else np.reshape([(s.x, s.y) for s in path.stops], (-1, 2)))
        if len(pixels) == 0:
            earlier.append([])
            continue
        stops = looks_along(crew, pixels) if crew.sweeps else [(int(n), True) for n in crew.nearest_stops(pixels)]
        eyes = crew.roadmap.points[[node for node, _ in stops]]
        worth = np.array([flat_weights[crew.floor.sight.indices(x, y, crew.reach)].sum() for x, y in eyes])
        earlier.append([stop for stop, weight in zip(stops, worth, strict=True) if weight > 0.1 * worth.mean()])
    return earlier if any(earlier) else None


def _seen_by(stage: _Stage) -> np.ndarray:
    nodes = [node for driver in stage.drivers for node, searches in driver.waypoints() if searches]
    return stage.crew.floor.seen_from(stage.crew.to_world(nodes), stage.crew.settings.sensor_range)


def _path(driver: Driver, calls: Sequence[Call]) -> RobotPath:
    crew, start = driver.crew, driver.robot.start
    points = crew.to_world([call.node for call in calls])
    if start:
        points[[call.node == calls[0].node for call in calls]] = start[:2]
    waypoints = []
    for index, (call, (x, y)) in enumerate(zip(calls, points.tolist(), strict=True)):
        searches = bool(call.searches) and not crew.sweeps
        passes_straight = 0 < index < len(calls) - 1 and abs(calls[index + 1].heading - call.heading) < 1e-9
        if searches or not passes_straight or call.leave > call.arrival + 1e-6:
            yaw = math.remainder(call.heading + crew.floor.frame.origin[2], math.tau)
            waypoints.append(Waypoint(call.arrival, call.leave, x, y, yaw, searches))
    return RobotPath(driver.robot.name, tuple(waypoints))


def _graph_figures(stages: Sequence[_Stage], total: float) -> GraphFigures:
    """A later crew's bound covers only what the earlier crews leave, so their rewards count towards the team's."""
    solutions = [stage.solution for stage in stages]
    reward = sum(solution.reward for solution in solutions)
    upper = sum(solution.upper_bound for solution in solutions)
    if len(stages) > 1:
        upper = min(upper + total - float(stages[-1].crew.weights.sum()), max(total, reward))
    return GraphFigures(
        sum(len(stage.graph.nodes) for stage in stages),
        sum(stage.graph.edge_count for stage in stages),
        reward,
        sum(solution.lower_bound for solution in solutions),
        upper,
    )


def _notes_on_paths(robots: Sequence[Robot], paths: Sequence[RobotPath], stuck: list[str], left: float) -> list[str]:
    notes = []
    for robot, path in zip(robots, paths, strict=True):
        if path.duration > robot.budget + 1e-6:
            notes.append(f"{robot.name} needs {path.duration:.0f} s to return, more than the budget that it has left")
        elif len(path.waypoints) == 1 and robot.name not in stuck:
            cause = (
                "there is nothing more to see"
                if left < 1e-9
                else f"its budget of {robot.budget:g} s is too small to reach anything unseen"
            )
            notes.append(f"{robot.name} does not move: {cause}")
    for one, other in combinations([robot for robot in robots if robot.start], 2):
        if (
            one.start
            and other.start
            and math.dist(one.start[:2], other.start[:2]) < one.robot_radius + other.robot_radius - 1e-6
        ):
            notes.append(f"{one.name} and {other.name} overlap where they start")
            break
    return notes
