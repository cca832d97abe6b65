"""The paper's Table I on the bundled floor, which stands in for the paper's own. That is not published."""

from dataclasses import replace

import numpy as np

from fractal_search_planner.cli.graph_plot import draw_search
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.mission.location_graph import LocationGraph
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.robot_group import RobotGroup
from fractal_search_planner.search.bounds.best_case import best_case_bound
from fractal_search_planner.search.bounds.relaxation import Relaxation
from fractal_search_planner.search.conversion import NamedProblem
from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.library import solve_named
from fractal_search_planner.search.problem import Searcher
from fractal_search_planner.search.solver import solve_problem
from fractal_search_planner.sim.bundled import BUNDLED_MISSION
from tables import IMAGES, Table

EDGE_COST, VERTEX_COST, BUDGET = 1.0, 2.0, 120.0
PAPER = Decomposition(branching=(7, 8), allocations=((120,), (25,)), occupancy=1)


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


def tables(_data):
    rows = []
    for searchers in (1, 2, 3, 4):
        problem = paper_floor(searchers).problem
        paper = solve_problem(problem, Effort(iterations=0), method="fractal", decomposition=PAPER)
        ours, best_case = solve_problem(problem, Effort()), best_case_bound(Relaxation(problem), paper.parts)
        figures = paper.lower_bound, paper.reward, best_case, ours.reward, ours.upper_bound
        rows.append([searchers, *(f"{each:.3f}" for each in figures)])
    floor = paper_floor(4)
    result = solve_named(floor, Effort(iterations=0), "fractal", PAPER)
    draw_search(IMAGES / "partition.png", floor, result, "The bundled floor with the paper's settings")
    yield Table("paper", ["searchers", "worst case", "reward", "best case", "default: reward", "upper bound"], rows)
