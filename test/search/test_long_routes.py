import networkx as nx
import pytest

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.search.conversion import build_problem
from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.decomposition.tree import build_tree
from fractal_search_planner.search.refinement import refine
from fractal_search_planner.search.travel import Travel, reward_of


@pytest.mark.parametrize("is_closed", [False, True])
def test_a_lone_robot_with_a_long_route_leaves_a_poor_region_for_a_rich_one(is_closed):
    grid = nx.grid_2d_graph(40, 40)
    nx.set_edge_attributes(grid, 1, "cost")
    nx.set_node_attributes(grid, {node: 1 + 9 * (node[0] >= 20) for node in grid}, "reward")
    robot = {"budget": 800, "start": (0, 0)} | ({"end": (0, 0)} if is_closed else {})
    problem = build_problem(
        list(grid), [grid.nodes[each] for each in grid], grid.edges(data=True), False, {"robots": [robot]}
    ).problem
    poor = [number for number, node in enumerate(grid) if node[0] < 20]
    poor = sorted(poor, key=lambda each: (each // 40, each % 40 * (-1) ** (each // 40)))
    stops = refine(problem, build_tree(problem, Decomposition()), [[poor]], Effort(iterations=30_000))
    (route,) = Travel(problem).stitch(stops)
    assert route.cost <= 800 and reward_of(problem, [route]) > 7000
