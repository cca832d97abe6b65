import json
import re
from pathlib import Path

from fractal_search_planner.cli import main

MANUAL = (Path(__file__).parents[2] / "docs" / "graphs.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


def test_the_library_example_runs(capsys):
    exec(blocks("python")[0], {})
    assert "no plan collects more than 0.15" in capsys.readouterr().out


def test_the_example_graph_gives_the_example_plan(tmp_path):
    graph, plan = blocks("json")
    (tmp_path / "graph.json").write_text(graph)
    assert (
        main(["solve", str(tmp_path / "graph.json"), "--out", str(tmp_path / "plan.json"), "--time-limit", "60"]) == 0
    )
    assert json.loads((tmp_path / "plan.json").read_text()) | {"seconds": 0} == json.loads(plan) | {"seconds": 0}
