import csv
import json
from pathlib import Path

import pytest

from consoles import HOSTILE
from floors import rooms, write_mission
from fractal_search_planner.cli import main
from fractal_search_planner.execution.commands import carry_out
from fractal_search_planner.execution.saving.keeper import StateKeeper
from live_searches import run_for, start_search

RELEASED = Path(__file__).parents[1] / "released"
CORNERS = {"near": (0, 0), HOSTILE: (3, 0), "walled in": (6, 0), "above": (0, 3), "far": (6, 3)}
ROOMS = [
    {"name": name, "polygon": [[x, y], [x + 3, y], [x + 3, y + 3], [x, y + 3]]} for name, (x, y) in CORNERS.items()
]


def report(record, suffix="json"):
    out = Path(f"report.{suffix}")
    assert main(["report", str(record), "--out", str(out)]) == 0
    return json.loads(out.read_text()) if suffix == "json" else out.read_text(encoding="utf-8-sig")


def simulate(folder, *flags, **keys):
    free = rooms()
    free[:61, 120], free[60, 120:] = False, False
    mission = write_mission(folder, free, **{"rooms": ROOMS} | keys)
    assert main(["simulate", str(mission), "--iterations", "4000", "--out", "driven.json", *flags]) == 0
    return json.loads(Path("driven.json").read_text())


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_simulations_report_has_its_true_figures_and_says_why_each_room_is_left(tmp_path):
    driven = simulate(tmp_path, "--wrong-start", "robot1@100,7,4", "--nav2", "mppi", budget=10)
    told = report("driven.json")
    assert told["searched"] == driven["chance"] == pytest.approx(told["curve"][-1][1], abs=1e-3)
    assert [each["pod"] for each in told["rooms"]] == pytest.approx([each["pod"] for each in driven["rooms"]], abs=1e-4)
    assert sum(gap["share"] for gap in told["gaps"]) == pytest.approx(1 - driven["chance"], abs=0.005)
    whys = {each["name"]: each["why"] for each in told["rooms"]}
    assert (whys["walled in"], whys["far"]) == ("no robot can get there", "not reached in the time")
    assert [each["track"][0]["rows"][0] for each in told["robots"]] == [[0, 1, 1], [0, 2, 2]]
    assert report(Path("report.json").rename("again.json")) == told


def test_a_shut_door_and_a_detector_that_misses_are_named_as_causes(tmp_path):
    simulate(tmp_path, "--shut-door", "6,4.5", budget=25, detection_probability=0.5)
    whys = {each["name"]: each["why"] for each in report("driven.json")["rooms"]}
    assert "shut door" in whys["far"] and "missed" in whys["near"]


def test_names_stay_text_in_the_page_and_in_the_spreadsheet(tmp_path):
    simulate(tmp_path, budget=5)
    page = report("driven.json", "html")
    assert (
        "<img" not in page
        and "&lt;img src=x" in page
        and "http" not in page.replace("http-equiv", "").split("base64")[0]
    )
    rows = list(csv.DictReader(report("driven.json", "csv").splitlines()))
    assert [row["name"] for row in rows if row["kind"] == "room"] == [f"'{n}" if n == HOSTILE else n for n in CORNERS]


def test_a_state_file_holds_the_report_of_the_whole_search_across_a_restart(tmp_path):
    simulation, _ = start_search(tmp_path, 6, rooms=ROOMS)
    carry_out(simulation.coordinator, {"do": "check", "room": "far"})
    StateKeeper(tmp_path / "state.json", simulation.coordinator).close()
    first = report("state.json")
    keeper = StateKeeper(tmp_path / "state.json", planner := simulation.restart("robot1"))
    run_for(simulation, 6)
    carry_out(planner, {"do": "pause"})
    keeper.close()
    told = report("state.json")
    assert first["searched"] < told["searched"] == planner.belief.searched and told["began"] == first["began"]
    assert [(round(each["seconds"]), each["what"].split()[0]) for each in told["deeds"]] == [
        (6, "Marked"),
        (12, "Paused"),
    ]
    assert told["robots"][0]["metres"] > first["robots"][0]["metres"] > 1
    assert [each["name"] for each in told["rooms"] if each["is_checked"]] == ["far"]


@pytest.mark.parametrize("record", sorted(RELEASED.glob("state-*.json")), ids=lambda path: path.stem)
def test_a_released_state_file_gives_what_it_has_and_claims_no_figure(record):
    assert report(record)["searched"] is None and "version 0.1" in report(record, "html")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ((RELEASED / "plan-1.json").read_text(), "it is a plan"),
        ("[]", "not the record of a search"),
        ('{"report": {"format": 2}}', "its format is 2"),
        ('{"report": {"format": 1, "searched": "<b>", "robots": []}}', "cannot be read"),
    ],
    ids=["plan", "list", "newer", "damaged"],
)
def test_what_is_no_record_is_refused(capsys, text, words):
    Path("record.json").write_text(text)
    assert main(["report", "record.json", "--out", "report.html"]) == 2
    assert words in capsys.readouterr().err and not Path("report.html").exists()


def test_a_report_never_replaces_its_record(tmp_path):
    driven = simulate(tmp_path, budget=2)
    assert main(["report", "driven.json", "--out", "./driven.json"]) == 2
    assert json.loads(Path("driven.json").read_text()) == driven
