from floors import write_mission
from fractal_search_planner.cli import main


def test_a_world_is_written_for_either_release_and_the_seed_moves_the_target(tmp_path, capsys):
    command = ["world", str(write_mission(tmp_path)), "--out", str(tmp_path / "new" / "world")]
    assert main(command) == 0
    assert "gz-sim-diff-drive-system" in (tmp_path / "new/world/world.sdf").read_text()
    assert main([*command, "--gazebo", "fortress", "--seed", "1"]) == 0
    assert "ignition.msgs.Twist" in (tmp_path / "new/world/bridge.yaml").read_text()
    first, second = (line for line in capsys.readouterr().out.splitlines() if line.startswith("Target"))
    assert first != second


def test_a_start_in_a_wall_is_refused_and_nothing_is_written(tmp_path, capsys):
    mission = write_mission(tmp_path, robots=[{"name": "lost", "x": 0.02, "y": 0.02}])
    assert main(["world", str(mission), "--out", str(tmp_path / "world")]) == 2
    assert "lost" in capsys.readouterr().err
    assert not (tmp_path / "world").exists()
