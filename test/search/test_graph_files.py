import json

import numpy as np
import pytest

from fractal_search_planner.core import limits
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.search.graph_files import is_orienteering, read_node_link, read_orienteering
from fractal_search_planner.search.problem import Searcher
from fractal_search_planner.search.solver import solve_problem

GRAPH = """{"directed": false, "graph": {"pass_through": true, "robots": [{"budget": 5, "start": 7}, {"budget": 3}]},
"nodes": [{"id": 7, "reward": 0.01, "cost": 2}, {"id": "café", "reward": [1, 3]}, {"id": [0, 1]}],
"edges": [{"source": 7, "target": "café", "cost": 1.5}, {"source": "café", "target": [0, 1], "cost": 0}]}"""
POINTS = "n 3\nm 2\ntmax 9.5\n0 0 0\n3.0\t4.0\t7\n3 0 0\n"


def saved(folder, text, name="graph.json", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("", "", "utf-8-sig"),
        ("\n", "\r\n", "utf-8"),
        ("0.01", "1e-2", "utf-8"),
        ("1.5", '"1.5"', "utf-8"),
        ('"start": 7', '"start": "7", "name": "scout", "end": null', "utf-8"),
        ("true", '"True"', "utf-8"),
        ('"edges"', '"links"', "utf-8"),
        ("[1, 3]", '["1", 3, 8]', "utf-8"),
    ],
)
def test_a_graph_reads_the_same_however_it_is_saved(tmp_path, old, new, encoding):
    named = read_node_link(saved(tmp_path, GRAPH.replace(old, new), "étage 2.json", encoding))
    problem = named.problem
    assert named.names == [7, "café", (0, 1)]
    assert problem.robots == (Searcher(5, 0), Searcher(3))
    assert problem.pass_through
    assert problem.reward.tolist() == [[0.01, 0.01], [1, 3], [0, 0]]
    assert problem.cost.tolist() == [[2, 2], [0, 0], [0, 0]]
    assert (problem.edges.indices.tolist(), problem.edges.data.tolist()) == ([1, 0, 2, 1], [1.5, 1.5, 0, 0])


def test_a_directed_graph_keeps_its_edges_one_way(tmp_path):
    assert read_node_link(saved(tmp_path, GRAPH.replace("false", "true"))).problem.edges.indices.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.5", "1,5", "decimal comma"),
        ("1.5", '"1,5"', "the edge from 7 to 'café': cost is '1,5', with a comma"),
        ("1.5", "-1", "cost must be at least 0"),
        ("0.01", "NaN", "node 7: reward must be a finite number"),
        ("0.01", "1e300", "reward must be at most"),
        ("0.01", "[]", "empty list"),
        ("0.01", "true", "must be a number"),
        ('"cost": 1.5', '"weight": 1.5', "it has no cost"),
        ('"reward"', '"rewards"', "did you mean 'reward'"),
        ('"pass_through"', '"passthrough"', "did you mean 'pass_through'"),
        ('"budget": 3', '"budjet": 3', "robot 1: unknown key 'budjet'; did you mean 'budget'"),
        ('{"budget": 3}', "{}", "robot 1: it has no budget"),
        ('{"budget": 3}', "3", "robot 1: expected"),
        ('{"budget": 3}', ",".join(['{"budget": 3}'] * limits.MAX_ROBOTS), "too many robots"),
        ('"robots"', '"team"', 'needs "robots"'),
        ('"start": 7', '"start": 8', "robot 0: there is no node 8"),
        ('"source": 7', '"source": {}', "id must be|no node"),
        ('"id": [0, 1]', '"id": 7', "node 7 is listed twice"),
        ('"id": [0, 1]', '"name": 1', 'item 2 of "nodes" has no "id"'),
        ('"id": [0, 1]', '"id": ' + "[" * 50 + "]" * 50, "id must be"),
        ('"id": [0, 1]', '"id": [0, NaN]', "id must be"),
        ('"nodes"', '"node"', "did you mean 'nodes'"),
        ("0}]}", "0}", "not valid JSON"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_graph_is_refused_with_its_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"graph\.json.*({message})"):
        read_node_link(saved(tmp_path, GRAPH.replace(old, new)))


def test_too_many_vertices_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VERTICES", 2)
    with pytest.raises(InputError, match="too many vertices: 3"):
        read_node_link(saved(tmp_path, GRAPH))


def test_any_value_in_any_place_is_read_or_refused(tmp_path):
    dice, outcomes = np.random.default_rng(0), set()
    junk = [None, True, -1, 7, 10**400, float("inf"), "", "x", "²", [], [[]], [None], [{}], {}, {"id": {}}]
    for _ in range(600):
        owner = document = json.loads(GRAPH)
        while True:
            keys = list(owner) if isinstance(owner, dict) else range(len(owner))
            key = keys[dice.integers(len(keys))]
            if not isinstance(owner[key], dict | list) or dice.random() < 0.2:
                break
            owner = owner[key]
        owner[key] = junk[dice.integers(len(junk))]
        try:
            problem = read_node_link(saved(tmp_path, json.dumps(document))).problem
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert all(np.isfinite(table).all() for table in (problem.reward, problem.cost, problem.edges.data))
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("separator", [" ", ";", ",", " ; "])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-8"])
def test_orienteering_files(tmp_path, separator, encoding):
    text = POINTS.replace("\t", " ").replace(" ", separator).replace("\n", "\r\n\r\n").replace("7", '"7"')
    path = saved(tmp_path, text, "p.txt", encoding)
    problem = read_orienteering(path).problem
    assert is_orienteering(path)
    assert problem.robots == (Searcher(9.5, 0, 2),) * 2
    assert problem.reward.ravel().tolist() == [0, 7, 0]
    assert problem.edges.toarray().tolist() == [[0, 5, 3], [5, 0, 4], [3, 4, 0]]


def test_json_is_known_by_its_content(tmp_path):
    assert not is_orienteering(saved(tmp_path, GRAPH, "graph.txt"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3.0", "3,0", "line 5: x is '3,0', with a comma"),
        ("\t7", "", "line 5: expected x, y and a score"),
        ("\t7", "\t-7", "the score must be at least 0"),
        ("n 3", "n 4", "n is 4, but there are 3 points"),
        ("n 3", "n 1e9", "too many points"),
        ("m 2", "m 0", "m must be at least 1"),
        ("tmax", "limit", "expected 'tmax'"),
        (POINTS, "", "the file ends"),
    ],
)
def test_a_bad_orienteering_file_is_refused_with_its_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_orienteering(saved(tmp_path, POINTS.replace(old, new), "p.txt"))


def test_thousands_of_points_in_clusters_become_a_sparse_graph_whose_routes_go_straight(tmp_path):
    random = np.random.default_rng(0)
    points = random.random((4000, 2)) + 10 * random.integers(3, size=(4000, 2))
    lines = ["n 4000", "m 2", "tmax 70", *(f"{x!r} {y!r} 1" for x, y in points.tolist())]
    (tmp_path / "points.txt").write_text("\n".join(lines))
    problem = read_orienteering(tmp_path / "points.txt").problem
    assert problem.edges.nnz < 16 * 4000
    found = solve_problem(problem, Effort(iterations=20_000))
    for route in found.routes:
        assert (route.vertices[0], route.vertices[-1]) == (0, 3999)
        assert route.cost == pytest.approx(np.hypot(*np.diff(points[list(route.vertices)], axis=0).T).sum())
        assert route.cost <= 70 + 1e-9
    assert 1500 < found.reward == len({vertex for route in found.routes for vertex in route.vertices})
    assert 0 < found.lower_bound < found.reward < found.upper_bound
