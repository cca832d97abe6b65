"""The bundled floor with the paper's costs. It stands in for the paper's own floor, which is not published."""

from dataclasses import replace

import numpy as np

from fractal_search_planner.mission.location_graph import LocationGraph
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.robot_group import RobotGroup
from fractal_search_planner.search.conversion import NamedProblem
from fractal_search_planner.search.problem import Searcher
from fractal_search_planner.sim.bundled import BUNDLED_MISSION

EDGE_COST, VERTEX_COST, BUDGET = 1.0, 2.0, 120.0


def paper_floor(searchers):
    """Searchers with free starts, who pay for a cell at every visit."""
    mission = load_mission(BUNDLED_MISSION)
    group = RobotGroup(mission.floor, mission.weights, mission.robots, mission.settings)
    graph = LocationGraph(group)
    problem = graph.problem()
    edges = problem.edges.copy()
    edges.data[:] = EDGE_COST
    cost, robots = np.full_like(problem.cost, VERTEX_COST), (Searcher(BUDGET),) * searchers
    problem = replace(problem, edges=edges, cost=cost, robots=robots, pass_through=False)
    return NamedProblem(problem, range(problem.size), [{"x": x, "y": y} for x, y in group.to_world(graph.nodes)])
