import json

import pytest

from floors import rooms, write_mission
from fractal_search_planner.cli import main
from fractal_search_planner.mission import Effort, load_mission, plan_mission
from fractal_search_planner.mission.sizing import sizes_up_to


def test_each_budget_reaches_the_chance_and_much_less_does_not(tmp_path):
    mission, out, plot = write_mission(tmp_path), tmp_path / "sizes.json", tmp_path / "sizes.png"
    flags = ["--chance", "80%", "--up-to", "3", "--iterations", "10000", "--out", str(out), "--plot", str(plot)]
    assert main(["size", str(mission), *flags]) == 0
    one, two, three = rows = json.loads(out.read_text())
    assert [each["robots"] for each in rows] == [1, 2, 3] and min(each["chance"] for each in rows) >= 0.8
    assert one["budget"] > two["budget"] >= three["budget"] and plot.stat().st_size
    less, more = (
        plan_mission(load_mission(mission, budget=share * two["budget"]), Effort(iterations=20_000))
        for share in (0.85, 1.1)
    )
    assert less.chance < 0.8 < more.chance


@pytest.mark.parametrize(("chance", "words"), [("0.9", "out of every robot's sight"), ("90", "between 0 and 1")])
def test_a_chance_that_cannot_be_had_is_refused_with_the_cause(tmp_path, capsys, chance, words):
    free = rooms()
    free[:, 120] = False
    assert main(["size", str(write_mission(tmp_path, free)), "--chance", chance, "--iterations", "1000"]) == 2
    assert words in capsys.readouterr().err


def test_large_teams_are_tried_in_steps():
    assert sizes_up_to(30) == [*range(1, 9), 12, 17, 24, 30]
