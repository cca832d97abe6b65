import json

import pytest
from PIL import Image

from fractal_search_planner.cli import main


@pytest.fixture
def ring(tmp_path):
    names = [f"room {index}" for index in range(30)]
    nodes = [{"id": name, "reward": index % 4, "cost": 2, "wing": index // 10} for index, name in enumerate(names)]
    edges = [{"source": names[index - 1], "target": name, "cost": 1} for index, name in enumerate(names)]
    graph = {"robots": [{"budget": 20, "start": "room 0"}, {"budget": 11}]}
    (tmp_path / "ring.json").write_text(json.dumps({"directed": True, "graph": graph, "nodes": nodes, "links": edges}))
    return tmp_path / "ring.json"


def solved(path, *flags):
    assert main(["solve", str(path), "--out", str(path.with_name("plan.json")), "--iterations", "2000", *flags]) == 0
    return json.loads(path.with_name("plan.json").read_text())


def test_it_writes_the_plan_a_summary_and_a_picture(ring, capsys):
    plan = solved(ring, "--plot", str(ring.with_suffix(".png")))
    assert (plan["format"], plan["reward"], set(plan["seconds"])) == (1, 15, {"graph", "search"})
    assert plan["lower_bound"] <= 15 <= plan["upper_bound"]
    walk = [f"room {index}" for index in range(7)]
    assert plan["routes"][0] == {"vertices": walk, "searched": walk, "cost": 20}
    assert "No plan on this graph can do" in capsys.readouterr().out
    with Image.open(ring.with_suffix(".png")) as picture:
        assert len(picture.convert("RGB").getcolors(1 << 24)) > 20


def test_the_decomposition_can_be_set(ring):
    flags = ["--method", "fractal", "--partition", "wing", "--occupancy", "1", "--levels", "1", "--allocations"]
    assert solved(ring, *flags, "1")["lower_bound"] == 0
    assert solved(ring, *flags, "1/2")["lower_bound"] == 6


@pytest.mark.parametrize("method", ["refined", "fractal", "exact"])
def test_an_unused_orienteering_route_is_empty(tmp_path, method):
    (tmp_path / "p.txt").write_text("n 4\nm 2\ntmax 9\n0 0 0\n3 4 7\n50 50 9\n3 0 0\n")
    plan = solved(tmp_path / "p.txt", "--method", method)
    assert (plan["reward"], plan["upper_bound"]) == (7, 7)
    assert sorted((route["vertices"], route["cost"]) for route in plan["routes"]) == [([], 0), ([0, 1, 3], 9)]


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--method", "exact"], "too large for the exact method"), (["--levels", "two"], "levels must be a number")],
)
def test_bad_input_exits_with_2_and_leaves_the_output(ring, capsys, flags, message):
    out = ring.with_name("plan.json")
    out.write_text("earlier")
    assert main(["solve", str(ring), "--out", str(out), *flags]) == 2
    assert message in capsys.readouterr().err
    assert out.read_text() == "earlier"
