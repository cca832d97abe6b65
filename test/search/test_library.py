"""`solve` as a user of the library calls it."""

import threading

import networkx
import pytest

from fractal_search_planner.search import InputError, solve
from small_problems import check_plan, grid_graph

TEAM = [{"budget": 40, "start": (0, 0)}, {"budget": 25, "start": (0, 0), "end": (0, 0)}, {"budget": 30}]


def corridor(**attributes):
    graph = networkx.path_graph(["hall", "office", "lab"])
    networkx.set_edge_attributes(graph, 1, "cost")
    networkx.set_node_attributes(graph, 2, "cost")
    networkx.set_node_attributes(graph, {"hall": 0, "office": 1, "lab": 5}, "reward")
    graph.graph.update(attributes)
    return graph


@pytest.mark.parametrize(
    ("pass_through", "budget", "searched", "cost"),
    [(True, 4, ("lab",), 4), (False, 7.9, ("hall", "office"), 5), (False, 8, ("hall", "office", "lab"), 8)],
)
def test_both_cost_models(pass_through, budget, searched, cost):
    result = solve(corridor(), [{"budget": budget, "start": "hall"}], pass_through=pass_through, time_limit=30)
    assert (result.routes[0].searched, result.routes[0].cost, result.gap) == (searched, cost, 0)


def test_robots_search_together_where_it_pays_unless_o_max_forbids_it():
    graph = corridor(robots=[{"budget": 3, "start": "hall"}] * 2, pass_through=True)
    graph.nodes["lab"].update(reward=[5, 9], cost=[2, 1])
    assert [route.searched for route in solve(graph).routes] == [("lab",), ("lab",)]
    assert solve(graph, o_max=1).reward == 1


@pytest.mark.parametrize("method", ["refined", "fractal", "exact"])
def test_a_joint_search_may_be_affordable_where_a_visit_is_not(method):
    graph = corridor(robots=[{"budget": 3, "start": "hall"}] * 2)
    graph.nodes["office"]["cost"] = [50, 0]
    assert solve(graph, method=method).reward == 1


def test_occupancy_counts_on_a_graph_too_large_to_solve_exactly():
    graph = grid_graph(8, [{"budget": 30, "start": (0, 0)}] * 2)
    graph.nodes[6, 6]["reward"] = [0, 10]
    result = solve(graph, iterations=2000)
    check_plan(graph, result)
    assert result.reward > 10.1


@pytest.mark.parametrize("pass_through", [True, False])
def test_refinement_improves_on_the_decomposition_and_its_bound(pass_through):
    graph = grid_graph(12, [*TEAM[:2], {"budget": 30, "start": (9, 9)}], pass_through=pass_through)
    coarse, refined = solve(graph, method="fractal", iterations=0), solve(graph, iterations=40_000)
    for result in (coarse, refined):
        check_plan(graph, result)
    assert 0 < coarse.lower_bound <= coarse.reward < refined.reward
    assert refined.upper_bound < coarse.upper_bound
    assert refined.gap < 0.2


def test_iterations_repeat_exactly_on_any_number_of_threads():
    graph = grid_graph(10, TEAM)
    assert solve(graph, iterations=5000, seed=3, threads=1) == solve(graph, iterations=5000, seed=3, threads=2)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_time_limit_gives_a_plan_and_a_bound(threads):
    graph = grid_graph(10, TEAM)
    result = solve(graph, time_limit=0.2, threads=threads)
    check_plan(graph, result)
    assert result.reward > 0


@pytest.mark.parametrize("method", ["refined", "fractal"])
def test_cancelling_ends_a_search_that_would_take_an_hour(method):
    graph, cancel = grid_graph(14, TEAM), threading.Event()
    threading.Timer(0.02, cancel.set).start()
    check_plan(graph, solve(graph, method=method, time_limit=3600, cancel=cancel))


def test_the_search_ends_once_the_plan_meets_the_bound():
    graph = grid_graph(5, [{"budget": 500, "start": (0, 0)}] * 2)
    result = solve(graph, time_limit=3600)
    assert result.reward == result.upper_bound == pytest.approx(1)
    assert all(route.searched for route in result.routes)


def test_an_earlier_plan_is_kept_and_mended():
    graph = grid_graph(10, TEAM)
    first = solve(graph, iterations=20_000)
    assert solve(graph, iterations=0, previous=first).reward >= first.reward
    graph.remove_node(first.routes[2].searched[-1])
    graph.graph["robots"] = [{"budget": 12, "start": (0, 0)}] * 2
    check_plan(graph, solve(graph, iterations=0, previous=first))


def test_no_time_still_gives_a_plan_and_says_so():
    graph = grid_graph(70, [{"budget": 900}] * 4)
    result = solve(graph, method="fractal", time_limit=0)
    check_plan(graph, result)
    assert result.reward > 0.2
    assert all("the first plan alone took" in note for note in result.notes)


@pytest.mark.parametrize("method", ["refined", "fractal", "exact"])
def test_an_empty_plan_says_why(method):
    robots = [{"budget": 1, "start": "hall"}, {"budget": 5, "start": "hall", "end": "lab"}, {"budget": 1}]
    result = solve(corridor(), robots, method=method, time_limit=60)
    assert [route.vertices for route in result.routes] == [(), (), ()]
    assert (result.reward, result.upper_bound) == (0, 0)
    assert "pay for its start" in result.notes[0]
    assert "robot 1 has no route: it cannot get to its end" in result.notes[1]
    assert "no budget is large enough" in result.notes[2]


def test_a_partition_may_be_an_attribute_a_mapping_or_groups():
    graph = grid_graph(6, TEAM)
    rooms = {(x, y): f"room {x // 3}" for x, y in graph}
    networkx.set_node_attributes(graph, rooms, "room")
    halves = tuple(tuple(node for node in graph if node[0] // 3 == half) for half in (0, 1))
    for partition in ("room", rooms, halves, [set(half) for half in halves]):
        assert solve(graph, method="fractal", partition=partition).parts == halves


def test_the_papers_settings_are_followed():
    graph = grid_graph(12, [{"budget": 120}] * 2, pass_through=False)
    options = {"method": "fractal", "branching": (4, 4), "occupancy": 1}
    result = solve(graph, allocations=(120, 2), **options)
    assert len(result.parts) == 4
    richest_of_each = sorted(reward for _, reward in graph.nodes(data="reward"))[-16:]
    assert 0 < result.lower_bound <= sum(richest_of_each) < solve(graph, allocations=(120, 25), **options).lower_bound


def test_parallel_edges_count_as_the_cheapest():
    graph = networkx.MultiGraph(corridor())
    graph.add_edge("hall", "office", cost=0)
    assert solve(graph, [{"budget": 2, "start": "hall"}], pass_through=True).reward == 1


def test_too_many_levels_are_lowered_with_a_note():
    result = solve(grid_graph(4, TEAM), method="fractal", levels=9, time_limit=60)
    assert result.notes == ("levels is lowered to 2, the most for 16 vertices",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "exact"}, "up to 18 vertices with a reward within reach and 32 robots: this has 36 and 3"),
        ({"method": "best"}, "one of refined, fractal, exact"),
        ({"levels": -1}, "levels must be at least 0"),
        ({"levels": 1, "branching": [2, 2]}, "need 2"),
        ({"branching": 1}, "branching must be at least 2"),
        ({"allocations": [float("nan")]}, "an allocation must be a finite number"),
        ({"allocations": [[]]}, "empty list"),
        ({"occupancy": 0}, "occupancy must be at least 1"),
        ({"partition": "room"}, r"node \(0, 0\) has no 'room'"),
        ({"partition": [[(0, 0)], [(0, 0)]]}, "is in two parts"),
        ({"partition": [[(0, 0)]]}, r"node \(0, 1\) is in no part"),
        ({"robots": [{"budget": 1, "start": (9, 9)}]}, r"robot 0: there is no node \(9, 9\)"),
        ({"time_limit": -1}, "time_limit must be at least 0"),
    ],
)
def test_bad_arguments_name_their_cause(options, message):
    with pytest.raises(InputError, match=message):
        solve(grid_graph(6, TEAM), **options)
