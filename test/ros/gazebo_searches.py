"""Whole searches in real Gazebo. `make test-gazebo` runs them; this file's name keeps them out of `make test`."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageGrab

from floors import rooms, write_map, write_mission
from fractal_search_planner.execution.following.planned_motion import Agility, as_driven
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.plan import robot_colour
from fractal_search_planner.mission.planner import plan_mission
from fractal_search_planner.ros.launching.gazebo import get_gazebo
from fractal_search_planner.ros.launching.processes import ChildProcess
from fractal_search_planner.sim.bundled import BUNDLED_MISSION
from fractal_search_planner.sim.gazebo.markers import SEARCHED_COLOUR
from fractal_search_planner.sim.gazebo.pictures import AREA_COLOURS
from fractal_search_planner.sim.gazebo.symbols import YELLOW
from measured_search import measure_search

TOUCHING = 0.005  # metres
COMMAND = [sys.executable, "-m", "fractal_search_planner.ros.launching.gazebo"]

pytestmark = pytest.mark.timeout(900)  # On a slow machine, simulated time passes slowly too.


@pytest.fixture(autouse=True)
def no_display(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)


def bare_map(folder):
    """Twenty rooms with a cabinet each, too many for one robot. All settings are the defaults."""
    free, random = rooms(5, 4, side=100, door=22), np.random.default_rng(0)
    for row in range(0, 400, 100):
        for column in range(0, 500, 100):
            bottom, left = random.integers(20, 65, 2) + np.array([row, column])
            free[bottom : bottom + 10, left : left + 16] = False
    return write_map(folder, free, origin=(-7.0, 3.0, 0.0))


def check_search(mission_file, distributed=False):
    gazebo = get_gazebo()
    assert gazebo.release == "harmonic"
    figures = measure_search(gazebo, load_mission(mission_file), distributed)
    print(figures)
    assert 0.1 < figures.planned < 0.9, "the budget must be what limits the plan"
    assert figures.seen >= 0.95 * figures.planned
    assert figures.wall_gap > TOUCHING and figures.robot_gap > TOUCHING
    assert figures.pose_rate == pytest.approx(20)


def test_the_bundled_team_sees_its_plan_and_touches_nothing():
    check_search(BUNDLED_MISSION)


def test_so_does_a_robot_with_default_settings_on_a_bare_map(tmp_path):
    check_search(bare_map(tmp_path))


def test_so_does_a_team_with_a_planner_on_every_robot(tmp_path):
    check_search(write_mission(tmp_path, rooms(5, 3), budget=40), distributed=True)


def test_so_does_a_team_with_cameras(tmp_path):
    camera = {"sensor_range": 3, "field_of_view": 1.2, "search_time": 1, "turn_rate": 1.5}
    robots = [{"x": 1.5, "y": 1.5}, {"x": 13.5, "y": 7.5, "yaw": 2, "detection_probability": 0.8}]
    check_search(write_mission(tmp_path, rooms(5, 3), budget=60, robots=robots, **camera))


def test_so_does_a_team_that_searches_for_a_walking_target(tmp_path):
    robots = [{"x": 1.5, "y": 1.5}, {"x": 13.5, "y": 7.5, "yaw": 2}]
    check_search(write_mission(tmp_path, rooms(5, 3), budget=30, robots=robots, target_speed=0.3))


def test_a_team_with_no_map_sees_most_of_what_one_with_the_map_would(tmp_path):
    mission = load_mission(write_mission(tmp_path, rooms(5, 3), budget=40, explore=True))
    figures = measure_search(get_gazebo(), mission)
    print(figures)
    settings, robots = as_driven(mission.settings, mission.robots, lambda _: Agility())
    assert figures.seen >= 0.8 * plan_mission(replace(mission, settings=settings, robots=robots)).chance
    assert figures.wall_gap > TOUCHING and figures.robot_gap > TOUCHING


def small_mission(tmp_path, **keys):
    folder = tmp_path / """it's a "mission" of $mine"""
    folder.mkdir()
    return write_mission(folder, rooms(2, 1), robots=[{"x": 1.5, "y": 1.5}], **keys)


def processes_in(session):
    def is_member(stat):
        try:
            state, _, _, its_session = stat.read_text().rpartition(")")[2].split()[:4]
        except OSError:
            return False
        return int(its_session) == session and state != "Z"

    return [stat.parent.name for stat in Path("/proc").glob("[0-9]*/stat") if is_member(stat)]


@contextmanager
def started(*arguments):
    """The command behind `make gazebo`, which must leave no process behind."""
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, text=True, start_new_session=True) as run:
        try:
            yield run
            assert processes_in(run.pid) == []
        finally:
            run.kill()


def test_without_a_display_the_command_says_so_checks_a_false_alarm_finds_the_target_and_ends(tmp_path):
    spots = [{"x": 5, "y": 1.5, "sigma": 0.1, "weight": 9}, {"x": 0.5, "y": 1.5, "sigma": 0.5}]
    mission = small_mission(tmp_path, probability=spots, sensor_range=1.2, search_time=1)
    with started("--mission", mission, "--false-alarms", "true") as run:
        said = run.communicate()[0]
    assert run.returncode == 0
    assert "There is no display" in said and "The target was found" in said
    assert re.search(r"Sighting 1 .* open.*Sighting \d.* confirmed", said, re.DOTALL)


@pytest.fixture
def display(monkeypatch):
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    # By default it starts anew after each screenshot, and drops whoever connects just then.
    options = "-noreset -displayfd 1 -screen 0 1280x860x24 -nolisten tcp"
    screen = ChildProcess("Xvfb", ["Xvfb", *options.split()])
    while not (numbers := [line for line in screen.new_lines() if line.isdigit()]):
        assert screen.process.poll() is None, screen.output()
        time.sleep(0.1)
    monkeypatch.setenv("DISPLAY", f":{numbers[0]}")
    yield os.environ["DISPLAY"]
    screen.close()


def dots_of(display, colour):
    """Those of the window, between its toolbar and the legend, that have the colour."""
    picture = np.asarray(ImageGrab.grab(xdisplay=display).convert("RGB"))[60:620] / 255
    return np.argwhere(np.abs(picture - colour).max(axis=2) < 0.08)


def test_a_walking_target_moves_about_in_the_window(tmp_path, display):
    keys = {"speed": 0.05, "budget": 900, "sensor_range": 0.3, "detection_probability": 0.001, "search_time": 1}
    with started("--mission", small_mission(tmp_path, target_speed=0.5, **keys)) as run:
        places = []
        while len(places) < 2 or np.ptp(places, axis=0).max() < 150:
            assert run.poll() is None
            places += [dots.mean(axis=0)] if len(dots := dots_of(display, YELLOW)) > 200 else []
            time.sleep(1)
        run.send_signal(signal.SIGINT)
        assert run.wait() == 130


def test_the_window_shows_the_search_and_ctrl_c_ends_everything(tmp_path, display):
    hot_spots = [{"x": 1.5, "y": 1.5, "sigma": 0.5}, {"x": 5, "y": 1.5, "sigma": 0.5, "weight": 9}]
    mission = small_mission(tmp_path, speed=0.02, budget=900, probability=hot_spots)
    # The robot's symbol has under 1,000 pixels, so the rest of its colour is its route.
    wanted = [(robot_colour(0), 1500), (YELLOW, 200), (AREA_COLOURS["likely"], 2000), (SEARCHED_COLOUR, 2000)]
    with started("--mission", mission) as run:
        while not all(len(dots_of(display, colour)) > least for colour, least in wanted):
            assert run.poll() is None
            time.sleep(1)
        run.send_signal(signal.SIGINT)
        assert run.wait() == 130
