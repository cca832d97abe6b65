import json

import pytest

from floors import write_mission
from fractal_search_planner.cli import main
from fractal_search_planner.sim.generated_building import BUNDLED_BUILDING

TEAM = [{"name": "a", "x": 1.5, "y": 1.5}, {"name": "b", "x": 4.5, "y": 1.5}]


def pose(t, x, y, **keys):
    return {"t": t, "x": x, "y": y, "yaw": 0} | keys


def score(mission, plan, folder):
    (folder / "plan.json").write_text(json.dumps(plan))
    status = main(["score", str(mission), str(folder / "plan.json"), "--out", str(folder / "score.json")])
    return status or json.loads((folder / "score.json").read_text())


def plan_of(**paths):
    return {"format": 1, "robots": [{"name": name, "path": path} for name, path in paths.items()]}


@pytest.mark.parametrize("keys", [{}, {"field_of_view": 1.2, "turn_rate": 1.5, "return_to_start": True}, None])
def test_the_planners_own_plan_has_its_chance_and_no_fault(tmp_path, keys):
    mission = BUNDLED_BUILDING if keys is None else write_mission(tmp_path, robots=TEAM, **keys)
    assert main(["plan", str(mission), "--iterations", "2000", "--out", str(tmp_path / "own.json")]) == 0
    own = json.loads((tmp_path / "own.json").read_text())
    scored = score(mission, own, tmp_path)
    assert scored["faults"] == [] and scored["chance"] == pytest.approx(own["chance"], abs=1e-3)


def test_one_look_finds_the_share_of_the_floor_in_its_range(tmp_path):
    mission = write_mission(tmp_path, robots=TEAM[:1], sensor_range=1)
    scored = score(mission, plan_of(a=[pose(0, 1.5, 1.5, leave=2, search=True)]), tmp_path)
    assert scored["chance"] == pytest.approx(3.14 / 53, rel=0.03)


@pytest.mark.parametrize(
    ("path", "fault"),
    [
        ([pose(0, 1, 1)], "a does not begin at its start"),
        ([pose(0, 1.5, 1.5), pose(0.5, 2.5, 1.5)], "a drives too fast"),
        ([pose(0, 1.5, 1.5, leave=0.5, search=True)], "a leaves a stop too soon"),
        ([pose(0, 1.5, 1.5), pose(10, 1.5, 0.5), pose(20, 4, 0.5)], "a comes too near an obstacle"),
        ([pose(0, 1.5, 1.5), pose(100, 2, 1.5)], "a is over its budget"),
        ([pose(0, 1.5, 1.5), pose(10, 4.5, 1.5)], "a and b overlap"),
    ],
)
def test_each_broken_rule_is_named(tmp_path, path, fault):
    scored = score(write_mission(tmp_path, robots=TEAM, budget=30), plan_of(a=path, b=[pose(0, 4.5, 1.5)]), tmp_path)
    assert len(scored["faults"]) == 1 and scored["faults"][0].startswith(fault)


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ([], "not a plan"),
        (plan_of(a=[pose(0, 1.5, 1.5)]) | {"format": 7}, "its format is"),
        (plan_of(c=[pose(0, 1.5, 1.5)]), "the mission's robots are a, b"),
        (plan_of(a=[{"x": 1}]), "pose 1 of a"),
        (plan_of(a=[pose(0, 150, 150)]), "off the map"),
        (plan_of(a=[pose(1.7e8, 1.5, 1.5)]), "times are in seconds from 0"),
    ],
)
def test_what_cannot_be_scored_is_refused_with_the_cause(tmp_path, capsys, plan, words):
    assert score(write_mission(tmp_path, robots=TEAM), plan, tmp_path) == 2
    assert words in capsys.readouterr().err
