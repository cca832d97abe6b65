"""The search for one group: on its location graph, then on true footprints."""

from dataclasses import dataclass, replace

import numpy as np

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.maps.floor import Mask
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.location_graph import LocationGraph, looks_along
from fractal_search_planner.mission.plan import Plan, RobotPath
from fractal_search_planner.mission.robot_group import NO_NODE, RobotGroup, Stops
from fractal_search_planner.mission.scheduling.robot_tour import RobotTour
from fractal_search_planner.mission.viewpoints.threads import refine_viewpoints
from fractal_search_planner.search.decomposition.territories import order_along
from fractal_search_planner.search.solver import Solution

SPENT_STOP = 0.1  # An earlier stop that now sees less than this share of the average has been searched.


@dataclass(frozen=True)
class GroupSearch:
    group: RobotGroup
    graph: LocationGraph
    solution: Solution
    tours: list[RobotTour]

    def seen(self) -> Mask:
        nodes = [node for tour in self.tours for node, searches in tour.stops() if searches]
        return self.group.floor.seen_from(self.group.to_world(nodes), self.group.settings.sensor_range)


def search_with(
    group: RobotGroup, graph: LocationGraph, effort: Effort, previous: Plan | None, taken: list[tuple[Floats, float]]
) -> GroupSearch:
    """Starts that are chosen here keep clear of the (position, radius) in `taken`, and are added to it."""
    timer = effort.start()
    earlier = _earlier_stops(group, previous) if previous else None
    unplaced = [index for index, start in enumerate(group.starts) if start == NO_NODE]
    # The graph has no way to say "end wherever you began", so such a robot is placed by a first, open solve.
    twice = any(group.robots[index].return_to_start for index in unplaced)
    graph_effort = effort.share(tuning.GRAPH_SHARE / (1 + twice))
    solution = graph.solve(graph_effort, earlier)
    for index in unplaced:
        searched = solution.routes[index].searched or (0,)
        vertex = searched[len(searched) // 2 if group.robots[index].return_to_start else 0]
        group.place(index, graph.nodes[vertex], taken)
        taken.append((group.to_world([group.starts[index]])[0], group.radius))
    if twice:
        solution = graph.solve(graph_effort, earlier)

    fresh = [graph.stops_of(route, start) for route, start in zip(solution.routes, group.starts, strict=True)]
    rest = replace(effort.share(1 - tuning.GRAPH_SHARE), time_limit=timer.left().time_limit)
    middles = [(route.searched or (0,))[len(route.searched) // 2] for route in solution.routes]
    order = order_along(graph.tree, np.array(middles), np.random.default_rng(effort.seed)).tolist()
    searches = refine_viewpoints(group, [fresh, earlier] if earlier else [fresh], order, rest)
    leg_finder = LegFinder(group.roadmap)
    tours = [RobotTour(search, robot, leg_finder) for search in searches for robot in search.robots]
    return GroupSearch(group, graph, solution, sorted(tours, key=lambda tour: tour.index))


def _earlier_stops(group: RobotGroup, previous: Plan) -> list[Stops] | None:
    paths = {path.name: path for path in previous.paths}
    earlier = [_unspent_stops(group, paths[robot.name]) if robot.name in paths else [] for robot in group.robots]
    return earlier if any(earlier) else None


def _unspent_stops(group: RobotGroup, path: RobotPath) -> Stops:
    places = path.points if group.sweeps else [(stop.x, stop.y) for stop in path.stops]
    if len(places) == 0:
        return []
    pixels = group.floor.frame.to_pixels(places)
    stops = looks_along(group, pixels) if group.sweeps else [(int(node), True) for node in group.nearest_stops(pixels)]
    eyes = group.roadmap.points[[node for node, _ in stops]]
    worth = np.array([group.weights.take(group.floor.sight.indices(x, y, group.reach)).sum() for x, y in eyes])
    return [stop for stop, keep in zip(stops, worth > SPENT_STOP * worth.mean(), strict=True) if keep]
