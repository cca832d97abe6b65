"""A target that moves on a graph, against brute force and a closed form."""

import json
import math
import threading
from itertools import pairwise, product

import networkx as nx
import numpy as np
import pytest

from fractal_search_planner.cli import main
from fractal_search_planner.search import InputError, solve

QUICK = {"iterations": 3000}


def reward_of(graph, walks):
    """The model, written out plainly. A walk holds a robot's node in each of its periods."""
    left, stay, found = dict(graph.nodes(data="reward", default=0)), graph.graph["target"]["stay"], 0
    for period in range(max(map(len, walks))):
        for robot, walk in zip(graph.graph["robots"], walks, strict=True):
            for node in walk[period : period + 1]:
                found += (now := left[node] * robot.get("detection_probability", 1))
                left[node] -= now
        before, left = left, {node: weight * (stay if graph[node] else 1) for node, weight in left.items()}
        for node in graph:
            for other in graph[node]:
                left[other] += before[node] * (1 - stay) / len(graph[node])
    return found


def walks_of(graph, robot):
    walks = [(robot.get("start"),)]
    for _ in range(robot["budget"]):
        walks = [(*w, node) for w in walks for node in (graph if w[-1] is None else {w[-1], *graph[w[-1]]})]
    return [walk[1:] for walk in walks]


def random_graph(seed):
    """Directed or not, perhaps in pieces, with loops, dead ends, free starts and unlike robots."""
    random = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(5, int(random.integers(3, 8)), seed, directed=bool(seed % 2))
    graph.add_edges_from([(0, 0)] * (seed % 3 == 0))
    nx.set_node_attributes(graph, dict(enumerate(random.dirichlet([0.6] * 5).tolist())), "reward")
    count = 1 + seed % 3
    robots = [
        {"budget": int(random.integers(0, [7, 4, 3][count - 1])), "start": random.choice([None, 0, 0, 1, 2])}
        | {"detection_probability": float(random.choice([0.3, 0.3, 0.8, 1]))}
        for _ in range(count)
    ]
    robots[-1] = robots[0] if seed % 5 == 0 else robots[-1]
    graph.graph |= {"robots": robots, "target": {"stay": float(random.choice([0, 0.4, 0.9, 1]))}}
    return graph


def assert_sound(graph, result):
    for robot, route in zip(graph.graph["robots"], result.routes, strict=True):
        assert route.searched == route.vertices[1:] and len(route.searched) == route.cost == robot["budget"]
        assert robot.get("start") in (None, *route.vertices[:1])
        assert all(here == there or graph.has_edge(here, there) for here, there in pairwise(route.vertices))
    assert result.reward == pytest.approx(reward_of(graph, [route.searched for route in result.routes]))
    assert result.lower_bound <= result.reward <= result.upper_bound


@pytest.mark.parametrize("seed", range(60))
def test_the_exact_plan_and_the_default_one_equal_brute_force_and_the_bound_holds(seed):
    graph = random_graph(seed)
    best = max(reward_of(graph, walks) for walks in product(*(walks_of(graph, r) for r in graph.graph["robots"])))
    exact, refined, first = (solve(graph, method=method, **QUICK) for method in ("exact", "refined", "fractal"))
    for result in (exact, refined, first):
        assert_sound(graph, result)
        assert result.upper_bound >= best - 1e-12
    assert (exact.lower_bound, exact.upper_bound, refined.reward) == pytest.approx((best,) * 3)


@pytest.mark.parametrize("seed", range(60))
def test_the_proof_finds_the_best_plan_from_a_poor_one(seed, monkeypatch):
    graph = random_graph(seed)
    best = solve(graph, method="exact").reward
    monkeypatch.setattr("fractal_search_planner.search.tuning.ITERATIONS_BEFORE_PROOF", 0)
    assert solve(graph, method="exact").reward == pytest.approx(best)


def grid(side, robots, stay=0.6, rewards=None):
    graph = nx.grid_2d_graph(side, side)
    nx.set_node_attributes(graph, rewards or 1 / side**2, "reward")
    graph.graph |= {"robots": robots, "target": {"stay": stay}}
    return graph


def test_a_target_that_stays_gets_every_look():
    graph = grid(3, [{"start": (0, 0), "budget": 8, "detection_probability": 0.3}], stay=1, rewards={(2, 2): 1})
    assert solve(graph, **QUICK).reward == pytest.approx(1 - 0.7**5)


def test_the_bound_is_close_where_the_robots_are_many():
    result = solve(grid(7, [{"start": (0, 0), "budget": 8, "detection_probability": 0.2}] * 8), iterations=30_000)
    assert result.gap < 0.05


def two_far_spots():
    spots = {(x, y): math.exp(-min(math.dist((x, y), (5, 30)), math.dist((x, y), (30, 5))) ** 2 / 18) / 113
             for x, y in product(range(36), repeat=2)}  # fmt: skip
    return grid(36, [{"start": (10, 10), "budget": 70, "detection_probability": 0.8}] * 2, rewards=spots)


def test_on_a_large_graph_the_tree_sends_a_robot_to_each_far_spot_and_any_number_of_threads_agree():
    graph = two_far_spots()
    one, other = (solve(graph, iterations=5000, threads=count) for count in (1, 3))
    assert_sound(graph, one)
    assert one == other
    assert sorted(route.vertices[-1][0] > route.vertices[-1][1] for route in one.routes) == [False, True]
    assert one.lower_bound > 1.2 * solve(graph, method="fractal", levels=0, **QUICK).reward
    assert [len(territory) > 100 for territory in one.territories] == [True, True]


def test_an_earlier_result_is_kept_if_there_is_no_time_and_cut_where_the_graph_has_changed():
    graph = grid(6, [{"start": (0, 0), "budget": 12}, {"budget": 9}])
    earlier = solve(graph, iterations=10_000)
    assert solve(graph, iterations=0, previous=earlier).reward == earlier.reward > solve(graph, iterations=0).reward
    graph.remove_node(earlier.routes[0].searched[5])
    assert_sound(graph, solve(graph, iterations=0, previous=earlier))


@pytest.mark.parametrize("method", ["refined", "exact"])
def test_a_cancelled_search_still_gives_a_plan_and_claims_no_proof(method):
    graph, cancel = grid(9, [{"start": (0, 0), "budget": 30}] * 3), threading.Event()
    cancel.set()
    result = solve(graph, method=method, time_limit=1e6, cancel=cancel)
    assert_sound(graph, result)
    assert result.gap > 0


@pytest.mark.parametrize(
    ("robot", "target", "message"),
    [
        ({}, {"stay": 60}, "target: stay must be at most 1"),
        ({}, {}, 'needs "stay"'),
        ({}, {"stays": 0.5}, "did you mean 'stay'"),
        ({}, 0.6, "target must be like"),
        ({"budget": 2.5}, {"stay": 0.5}, "robot 0: its budget, in periods, must be a whole number"),
        ({"budget": 10**6}, {"stay": 0.5}, "at most 10"),
        ({"detection_probability": 2}, {"stay": 0.5}, "robot 0: detection_probability must be at most 1"),
        ({"end": (0, 0)}, {"stay": 0.5}, "cannot have an end"),
    ],
)
def test_bad_values_are_named(robot, target, message):
    with pytest.raises(InputError, match=message):
        solve(grid(2, [{"budget": 2} | robot]), target=target)


def test_the_exact_method_refuses_a_large_problem():
    with pytest.raises(InputError, match="at most 200 robots times periods"):
        solve(grid(3, [{"budget": 101}] * 2), method="exact")


@pytest.mark.parametrize("target", [0.6, "moving", '{"stay": 0.6}'])
def test_a_target_attribute_that_is_no_mapping_is_refused(target):
    graph = nx.Graph([(0, 1, {"cost": 1})], target=target)
    graph.nodes[1]["reward"] = 1
    with pytest.raises(InputError, match="target must be like"):
        solve(graph, [{"budget": 1, "start": 0}], **QUICK)
    graph.graph["target"] = None
    assert solve(graph, [{"budget": 1, "start": 0}], **QUICK).reward == 1


@pytest.mark.parametrize("suffix", ["json", "graphml"])
def test_the_command_reads_a_moving_target_and_draws_the_plan(tmp_path, suffix):
    graph, path = nx.path_graph(3), tmp_path / f"path.{suffix}"
    graph.nodes[2]["reward"], settings = 1.0, {"robots": [{"start": 0, "budget": 2}], "target": {"stay": 0.25}}
    if suffix == "json":
        nodes, edges = [{"id": 0}, {"id": 1}, {"id": 2, "reward": 1}], [{"source": n, "target": n + 1} for n in (0, 1)]
        path.write_text(json.dumps({"graph": settings, "nodes": nodes, "edges": edges}))
    else:
        graph.graph |= {key: json.dumps(value) for key, value in settings.items()}
        nx.write_graphml(graph, path)
    out, plot = tmp_path / "plan.json", tmp_path / "plan.png"
    assert main(["solve", str(path), "--iterations", "100", "--out", str(out), "--plot", str(plot)]) == 0
    plan = json.loads(out.read_text())
    assert (plan["reward"], plan["routes"][0]["vertices"][-1], plot.exists()) == (0.75, 1, True)
