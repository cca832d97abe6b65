import json
import subprocess
import sys

import pytest
from PIL import Image

from floors import write_mission
from fractal_search_planner.cli import main


def plan(*words):
    return main(["plan", "--iterations", "2000", *map(str, words)])


def test_plan_writes_the_paths_a_picture_and_a_summary(tmp_path, capsys):
    assert plan(write_mission(tmp_path), "--out", tmp_path / "plan.json", "--plot", tmp_path / "plan.png") == 0
    written = json.loads((tmp_path / "plan.json").read_text())
    assert written["format"] == 1
    assert written["graph"]["lower_bound"] <= written["graph"]["reward"] <= written["graph"]["upper_bound"]
    assert [robot["name"] for robot in written["robots"]] == ["robot1", "robot2"]
    stop = next(pose for pose in written["robots"][0]["path"] if pose.get("search"))
    assert stop["leave"] - stop["t"] >= 1.999
    assert f"{written['probability']:.1%}" in capsys.readouterr().out
    with Image.open(tmp_path / "plan.png") as picture:
        assert len(picture.getcolors(1 << 24)) > 50


def test_flags_replace_keys_and_a_map_alone_will_do(tmp_path):
    write_mission(tmp_path)
    spot = "[{x: 8, y: 5, sigma: 0.3}]"
    flags = ["--robots", 3, "--budget", 10, "--probability", spot, "--return-to-start", "--out", tmp_path / "plan.json"]
    assert plan(tmp_path / "map.yaml", *flags) == 0
    written = json.loads((tmp_path / "plan.json").read_text())
    assert len(written["robots"]) == 3
    assert written["probability"] > 0.99


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--speed", "0"], "speed must be at least"),
        (["--robots", "1.5"], "whole number"),
        (["--robots", "[{x: 0, y: 0}]"], "in a wall"),
        (["--robots", "2", "--robot-radius", "9"], "fits nowhere"),
        (["--seed", "x"], "--seed must be a number"),
        (["--plot", "no/such/folder.png"], "there is no folder"),
        (["--plot", "plan.doc"], "--plot must end in"),
        (["--bugdet", "3"], "unrecognized arguments"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_the_output_alone(tmp_path, capsys, flags, cause):
    out = tmp_path / "plan.json"
    out.write_text("precious")
    assert plan(write_mission(tmp_path), "--out", out, *flags) == 2
    message = capsys.readouterr().err
    assert cause in message
    assert message.count("\n") == 1
    assert out.read_text() == "precious"


def test_planning_needs_no_ros(tmp_path):
    program = "import sys; sys.modules['rclpy'] = None; from fractal_search_planner.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "plan", write_mission(tmp_path), "--iterations", "500"]
    assert "Chance of finding" in subprocess.run(command, check=True, capture_output=True, text=True).stdout
