"""Between routes, which are walks, and the lists of stops that the kernels search."""

from collections.abc import Sequence

import numpy as np

from fractal_search_planner.search.problem import GraphRoute, Problem, Searcher
from fractal_search_planner.search.refinement.metric import Metric
from fractal_search_planner.search.refinement.network import Stops


def stops_of(problem: Problem, routes: Sequence[GraphRoute]) -> list[Stops]:
    """Where each robot of a warm start collects, in order. Robots that it lacks get no stops."""
    padded = [*routes, *[GraphRoute()] * len(problem.robots)][: len(problem.robots)]
    lists = [route.searched if problem.pass_through else route.vertices or route.searched for route in padded]
    return [np.array([v for v in vertices if 0 <= v < problem.size], np.int32) for vertices in lists]


def routes_of(problem: Problem, metric: Metric, plan: Sequence[Stops | None]) -> tuple[GraphRoute, ...]:
    """Join each robot's stops by shortest paths. None stands for a robot that cannot set out."""
    routes = []
    taken: set[int] = set()
    for robot, stops in zip(problem.robots, plan, strict=True):
        walk = [] if stops is None else _walk(metric, robot, stops)
        if stops is None or not walk:
            routes.append(GraphRoute())
            continue
        paid = stops.tolist() if problem.pass_through else walk
        searched = tuple(vertex for vertex in dict.fromkeys(paid) if vertex not in taken)
        taken.update(searched)
        routes.append(GraphRoute(tuple(walk), searched, _length(problem, walk) + float(problem.cost[paid, 0].sum())))
    return tuple(routes)


def _walk(metric: Metric, robot: Searcher, stops: Stops) -> list[int]:
    waypoints = [vertex for vertex in (robot.start, *stops.tolist(), robot.end) if vertex is not None]
    return metric.walk(np.array(waypoints, np.int32)) if waypoints else []


def _length(problem: Problem, walk: list[int]) -> float:
    return float(problem.edges[walk[:-1], walk[1:]].sum()) if len(walk) > 1 else 0.0
