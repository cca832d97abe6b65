"""The search for one crew: on its location graph, then on true footprints."""

import time
from dataclasses import dataclass, replace

import numpy as np

from fractal_search_planner.effort import Effort
from fractal_search_planner.maps.floor import Mask
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.legs import Router
from fractal_search_planner.mission.plan import Plan, RobotPath
from fractal_search_planner.mission.planning.crew import NO_NODE, Crew, Stops
from fractal_search_planner.mission.planning.driver import Driver
from fractal_search_planner.mission.planning.location_graph import LocationGraph, looks_along
from fractal_search_planner.mission.planning.refinement import refine_stops
from fractal_search_planner.search.solver import Solution

GRAPH_SHARE = 0.3
SPENT_STOP = 0.1  # An earlier stop that now sees less than this share of the average has been searched.


@dataclass(frozen=True)
class CrewSearch:
    crew: Crew
    graph: LocationGraph
    solution: Solution
    drivers: list[Driver]

    def seen(self) -> Mask:
        nodes = [node for driver in self.drivers for node, searches in driver.stops() if searches]
        return self.crew.floor.seen_from(self.crew.to_world(nodes), self.crew.settings.sensor_range)


def search_with(
    crew: Crew, graph: LocationGraph, effort: Effort, previous: Plan | None, taken: list[tuple[Floats, float]]
) -> CrewSearch:
    """Starts that are chosen here keep clear of the (position, radius) in `taken`, and are added to it."""
    deadline = time.monotonic() + effort.time_limit
    earlier = _earlier_stops(crew, previous) if previous else None
    unplaced = [index for index, start in enumerate(crew.starts) if start == NO_NODE]
    # The graph has no way to say "end wherever you began", so such a robot is placed by a first, open solve.
    twice = any(crew.robots[index].return_to_start for index in unplaced)
    graph_effort = effort.share(GRAPH_SHARE / 2 if twice else GRAPH_SHARE)
    solution = graph.solve(graph_effort, earlier)
    for index in unplaced:
        searched = solution.routes[index].searched or (0,)
        vertex = searched[len(searched) // 2 if crew.robots[index].return_to_start else 0]
        crew.place(index, graph.nodes[vertex], taken)
        taken.append((crew.to_world([crew.starts[index]])[0], crew.radius))
    if twice:
        solution = graph.solve(graph_effort, earlier)

    fresh = [graph.stops_of(route, start) for route, start in zip(solution.routes, crew.starts, strict=True)]
    rest = replace(effort.share(1 - GRAPH_SHARE), time_limit=max(deadline - time.monotonic(), 0.0))
    refinement = refine_stops(crew, [fresh, earlier] if earlier else [fresh], rest)
    router = Router(crew.roadmap)
    return CrewSearch(crew, graph, solution, [Driver(refinement, index, router) for index in range(len(crew.robots))])


def _earlier_stops(crew: Crew, previous: Plan) -> list[Stops] | None:
    paths = {path.name: path for path in previous.paths}
    earlier = [_unspent_stops(crew, paths[robot.name]) if robot.name in paths else [] for robot in crew.robots]
    return earlier if any(earlier) else None


def _unspent_stops(crew: Crew, path: RobotPath) -> Stops:
    places = path.points if crew.sweeps else [(stop.x, stop.y) for stop in path.stops]
    if len(places) == 0:
        return []
    pixels = crew.floor.frame.to_pixels(places)
    stops = looks_along(crew, pixels) if crew.sweeps else [(int(node), True) for node in crew.nearest_stops(pixels)]
    eyes = crew.roadmap.points[[node for node, _ in stops]]
    worth = np.array([crew.weights.take(crew.floor.sight.indices(x, y, crew.reach)).sum() for x, y in eyes])
    return [stop for stop, keep in zip(stops, worth > SPENT_STOP * worth.mean(), strict=True) if keep]
