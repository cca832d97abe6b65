import networkx
import numpy as np
import pytest

from fractal_search_planner.search import solve, solver
from fractal_search_planner.search.decomposition import meta_problem
from fractal_search_planner.search.decomposition.worst_case import solve_worst_case
from fractal_search_planner.search.shortest_paths import ShortestPaths
from fractal_search_planner.search.travel import Travel
from small_problems import check_plan, grid_graph, problem_of


def two_rooms(robots):
    """Two rows of four vertices with reward 1, and between them a corridor of two with none."""
    graph = networkx.path_graph(10)
    networkx.set_edge_attributes(graph, 1, "cost")
    for node, own in graph.nodes.items():
        own.update(reward=int(node not in (4, 5)), cost=2, room=min(node // 5, 1))
    graph.graph.update(robots=robots, pass_through=False)
    return graph


def lower_bound(graph, **options):
    result = solve(graph, method="fractal", partition="room", levels=1, time_limit=60, **options)
    check_plan(graph, result)
    return result.lower_bound


def test_a_meta_edge_pays_for_the_vertices_on_the_way():
    assert lower_bound(two_rooms([{"budget": 29}]), allocations=[11]) == 8
    assert lower_bound(two_rooms([{"budget": 28.9}]), allocations=[11]) == 4


def test_several_allocations_collect_part_of_a_meta_vertex():
    assert lower_bound(two_rooms([{"budget": 27}]), allocations=[[11, 5]]) == 6
    assert lower_bound(two_rooms([{"budget": 27}])) > 4


def test_robots_share_a_meta_vertex_up_to_its_occupancy():
    graph = two_rooms([{"budget": 5}] * 4)
    assert [lower_bound(graph, occupancy=occupancy) for occupancy in (1, 2, None)] == [4, 8, 8]


def test_distances_by_way_of_other_points_are_real_and_nearly_shortest():
    travel = Travel(problem_of(grid_graph(30, [{"budget": 1}])))
    points = np.random.default_rng(0).choice(900, 80, replace=False)
    shortest, found = travel.paths.between(points), ShortestPaths(travel.links_between(points)).between(range(80))
    assert (found >= shortest).all()
    assert found.sum() < 1.15 * shortest.sum()


def test_a_meta_problem_with_too_many_subpaths_is_thinned(monkeypatch):
    graph = grid_graph(12, [{"budget": 40}] * 3)
    monkeypatch.setattr(meta_problem, "MOST_SUBPATHS", 12)
    for levels in (0, 1):
        result = solve(graph, method="fractal", levels=levels)
        check_plan(graph, result)
        assert result.lower_bound > 0.1


@pytest.mark.parametrize("effort", [{"time_limit": 0}, {"iterations": 0}, {"iterations": 20_000}])
def test_every_plan_has_the_worst_case_as_its_lower_bound(effort, monkeypatch):
    solved = []
    monkeypatch.setattr(solver, "solve_worst_case", lambda *given: solved.append(solve_worst_case(*given)) or solved[0])
    graph = grid_graph(30, [{"budget": 200, "start": (0, 0)}] * 3)
    result = solve(graph, **effort)
    check_plan(graph, result)
    assert 0.5 * result.reward < result.lower_bound == solved[0].reward < result.reward
    assert len(result.parts) > 10
