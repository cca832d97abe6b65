import json

import networkx as nx
import pytest

from fractal_search_planner.cli import main

ROBOTS = [{"budget": 4, "start": 10, "end": None}]


def street(kind=nx.Graph, text=lambda value: value, cost="cost"):
    """The best plan goes from 10 to 30, for a reward of 7."""
    graph = kind()
    graph.add_nodes_from((name, {"reward": text(reward)}) for name, reward in ((10, 1), (20, 2), (30, 4), (40, 5)))
    graph.add_edges_from((a, b, {cost: text(length)}) for a, b, length in ((10, 20, 2.0), (20, 30, 2.0), (10, 40, 3.5)))
    return graph


def solved(path, *flags):
    out = path.with_name("plan.json")
    assert main(["solve", str(path), "--method", "exact", "--out", str(out), *flags]) == 0
    plan = json.loads(out.read_text())
    return plan["reward"], plan["routes"][0]["vertices"]


@pytest.mark.parametrize("name", ["g.graphml", "g.xml", "g.graphml.gz"])
@pytest.mark.parametrize("spelling", [json.dumps, str])
def test_what_networkx_writes_gives_the_best_plan(tmp_path, name, spelling):
    graph = street()
    graph.graph["robots"] = spelling(ROBOTS)
    nx.write_graphml(graph, tmp_path / name)
    assert solved(tmp_path / name) == (7, [10, 20, 30])


def test_what_osmnx_writes_has_only_text_and_lengths_and_no_robots(tmp_path, capsys, caplog):
    graph, path = street(nx.MultiDiGraph, str, "length"), tmp_path / "streets.graphml"
    graph.add_edge(10, 20, length="9.0", osmid="[1, 2]")
    nx.write_graphml(graph, path)
    assert main(["solve", str(path)]) == 2
    assert "--robots" in capsys.readouterr().err
    assert solved(path, "--robots", "[{budget: 4, start: 10}]") == (7, [10, 20, 30])
    assert "their length is taken" in caplog.text


def test_defaults_tuples_and_lists_are_read_back(tmp_path):
    graph = nx.grid_2d_graph(1, 3)
    graph.graph.update(
        node_default={"reward": "1"}, edge_default={"cost": 1}, robots=str([{"budget": 1, "start": (0, 1)}])
    )
    graph.nodes[0, 2]["reward"], graph.edges[(0, 0), (0, 1)]["cost"] = "[3, 4]", 5
    nx.write_graphml(graph, tmp_path / "g.graphml")
    assert solved(tmp_path / "g.graphml") == (4, [[0, 1], [0, 2]])


def nested(inside="", beside="", group="", direction="undirected"):
    """The street again, with 20 in a group and 30 in a group within that."""

    def node(name, reward):
        return f'<node id="{name}"><data key="r">{reward}</data></node>'

    return f"""<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
        <key id="r" for="node" attr.name="reward" attr.type="double"/>
        <key id="c" for="edge" attr.name="cost" attr.type="double"><default>2</default></key>
        <graph edgedefault="undirected">{node(10, 1)}{inside}
            <node id="wing" {group}><graph edgedefault="{direction}">{node(20, 2)}
                <node id="room"><graph>{node(30, 4)}</graph></node><edge source="20" target="30"/>
            </graph></node><edge source="10" target="20"/>
        </graph>{beside}</graphml>"""


@pytest.mark.parametrize("group", ["", 'yfiles.foldertype="group"'])
def test_the_nodes_and_edges_of_nested_graphs_count(tmp_path, group):
    (tmp_path / "g.graphml").write_text(nested(group=group))
    assert solved(tmp_path / "g.graphml", "--robots", json.dumps(ROBOTS)) == (7, [10, 20, 30])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<graphml><graph>", "not valid GraphML"),
        (nested('<edge source="10" target="room"/>'), "'room' holds a nested graph"),
        (nested('<node id="30"/>'), "listed twice"),
        (nested('<node id="far"><locator href="other.graphml"/></node>'), "another file"),
        (nested(beside="<graph/>"), "2 graphs side by side"),
        (nested(direction="directed"), "mix directed and undirected"),
        ("<svg/>", "not valid GraphML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entities"),
    ],
    ids=range(8),
)
def test_other_xml_is_refused_with_the_cause(tmp_path, capsys, text, cause):
    (tmp_path / "g.graphml").write_text(text)
    assert main(["solve", str(tmp_path / "g.graphml")]) == 2
    assert cause in capsys.readouterr().err
