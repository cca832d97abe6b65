import json
import re

import numpy as np
import pytest
from PIL import Image

from floors import write_mission
from fractal_search_planner.cli import main
from fractal_search_planner.sim.animation import UNMAPPED_COLOUR


def simulate(mission, *flags):
    out = mission.with_name("driven.json")
    assert main(["simulate", str(mission), "--iterations", "4000", "--threads", "1", "--out", str(out), *flags]) == 0
    return json.loads(out.read_text())


@pytest.mark.parametrize(
    "keys", [{}, {"turn_rate": 1.0}, {"search_time": 0, "budget": 15}, {"return_to_start": True}], ids=str
)
def test_tracks_keep_the_mission_s_rules_and_see_what_was_planned(tmp_path, capsys, keys):
    driven = simulate(write_mission(tmp_path, **keys))
    planned = float(re.search(r"planned ([\d.]+)%", capsys.readouterr().out)[1]) / 100
    assert driven["probability"] > 0.95 * planned > 0.2
    for robot, start in zip(driven["robots"], [(1, 1), (2, 2)], strict=True):
        rows = [(p["t"], p.get("leave", p["t"]), p["x"], p["y"], "search" in p) for p in robot["path"]]
        t, leave, x, y, search = np.array(rows).T
        assert (x[0], y[0]) == start
        assert (np.hypot(np.diff(x), np.diff(y)) <= 0.5 * (t[1:] - leave[:-1]) + 1e-4).all()
        assert (leave - t >= search * keys.get("search_time", 2) - 1e-3).all()
        assert leave[-1] <= keys.get("budget", 30)
        assert not keys.get("return_to_start") or (x[-1], y[-1]) == pytest.approx(start, abs=0.007)


@pytest.mark.parametrize("radio", [[], ["--radio-range", "10", "--packet-loss", "0.3"]], ids=["one planner", "radio"])
def test_a_robot_that_fails_stops_for_good_and_the_other_goes_on(tmp_path, capsys, radio):
    failed, other = simulate(write_mission(tmp_path), "--fail", "robot1@8", *radio)["robots"]
    assert failed["path"][-1]["t"] <= 8 and other["path"][-1]["t"] > 20
    assert ("kB/s" in capsys.readouterr().out) == bool(radio)


@pytest.mark.parametrize("speed", [0.5, 0.8])
def test_a_speed_that_nav2_does_not_reach_is_named(tmp_path, capsys, speed):
    simulate(write_mission(tmp_path, budget=5, speed=speed), "--nav2", "dwb")
    assert ("stock limit of 0.5" in capsys.readouterr().out) == (speed > 0.5)


def test_a_seeded_noisy_run_repeats_exactly(tmp_path):
    mission, noisy = write_mission(tmp_path, budget=15), ["--pose-noise", "0.02", "--speed-error", "0.2"]
    first, again, other = (simulate(mission, *noisy, "--seed", seed)["robots"] for seed in "112")
    assert first == again != other


def test_it_draws_a_picture_and_a_film(tmp_path):
    picture, film = tmp_path / "driven.png", tmp_path / "driven.gif"
    simulate(write_mission(tmp_path, budget=10), "--plot", str(picture), "--animation", str(film))
    with Image.open(picture) as still, Image.open(film) as moving:
        assert still.width > 500
        assert moving.n_frames > 10


def test_nav2_robots_keep_clear_of_a_box_that_is_not_on_the_map(tmp_path):
    mission = write_mission(tmp_path, robots=[{"x": 1, "y": 1.5}], probability=[{"x": 8, "y": 1.5, "sigma": 0.2}])
    driven = simulate(mission, "--nav2", "dwb", "--box", "4.5,1.5,0.6", "--turn-rate", "1", "--budget", "60")
    assert driven["probability"] > 0.9
    assert min(max(abs(p["x"] - 4.5), abs(p["y"] - 1.5)) for p in driven["robots"][0]["path"]) > 0.45


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--box", "1,1,1"], "needs --nav2"),
        (["--packet-loss", "30"], "packet_loss must be"),
        (["--radio-range", "-1"], "radio_range must be"),
        (["--no-laser"], "needs --radio-range or --packet-loss"),
        (["--explore", "--mapping-range", "0.5", "--robot-radius", "0.5"], "could never move with explore"),
        (["--fail", "robot1"], "such as robot1@30"),
        (["--fail", "robot9@5"], "the robots are robot1, robot2"),
        (["--fail", "robot1@soon"], "the time in --fail"),
        (["--nav2", "mppi", "--box", "1,1"], "X,Y,SIZE"),
        (["--nav2", "mppi", "--box", "99,1,1"], "off the map"),
    ],
)
def test_what_cannot_work_is_refused_with_the_cause(tmp_path, capsys, flags, cause):
    assert main(["simulate", str(write_mission(tmp_path)), *flags]) == 2
    assert cause in capsys.readouterr().err


def test_a_budget_too_small_to_move_ends_at_once(tmp_path, capsys):
    driven = simulate(write_mission(tmp_path, budget=0))
    assert [len(robot["path"]) for robot in driven["robots"]] == [1, 1]
    assert "budget of 0 s" in capsys.readouterr().out


@pytest.mark.parametrize("flags", [["--animation", "film.mp4"], ["--pose-noise", "-1"], ["--speed-error", "much"]])
def test_bad_flags_exit_with_2(tmp_path, capsys, flags):
    assert main(["simulate", str(write_mission(tmp_path)), *flags]) == 2
    assert flags[0].strip("-").split("-")[0] in capsys.readouterr().err


def test_with_explore_the_film_shows_the_map_being_uncovered(tmp_path, capsys):
    film = tmp_path / "driven.gif"
    simulate(write_mission(tmp_path), "--explore", "--mapping-range", "3", "--animation", str(film))
    assert "Mapped: " in capsys.readouterr().out
    with Image.open(film) as moving:
        first = np.array(moving.convert("RGB"))
        moving.seek(moving.n_frames - 1)
        covered = [
            (np.abs(each - np.array(UNMAPPED_COLOUR[:3])) < 8).all(axis=2).mean()
            for each in (first, np.array(moving.convert("RGB")))
        ]
    assert covered[0] > 0.3 > 2 * covered[1]
