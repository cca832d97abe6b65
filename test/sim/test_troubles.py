"""The simulator's own faults are as it says, and its score is of what really happened."""

import math

import numpy as np
import pytest

from floors import floor_of, rooms, write_mission
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.following.estimate import Command
from fractal_search_planner.execution.following.navigator import Outcome
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.settings import Pose, Settings, make_robot
from fractal_search_planner.sim.bases import BASES
from fractal_search_planner.sim.bodies import Body, Noise
from fractal_search_planner.sim.boxes import Door, with_boxes
from fractal_search_planner.sim.localiser import SECONDS_TO_NOTICE, Localiser, Mishaps
from fractal_search_planner.sim.nav2.controller_server import ControllerServer
from fractal_search_planner.sim.nav2.habits import CONTROLLERS
from fractal_search_planner.sim.nav2.surroundings import Surroundings
from fractal_search_planner.sim.simulation import Simulation
from live_searches import EFFORT, run_for, start_search
from nav2_controller import dense

ONE = [{"name": "a", "x": 1.0, "y": 1.0}]
OPEN_GROUND = floor_of(np.ones((200, 200), bool))


def test_odometry_drifts_without_end_and_the_pose_is_brought_back_in_steps():
    localiser, corrections = Localiser(Pose(0, 0), 0.03, np.random.default_rng(0)), []
    for step in range(1, 2001):
        before = localiser.pose
        localiser.update(Pose(step * 0.025, 0.0), step * 0.05)
        corrections.append(abs(math.dist(before[:2], localiser.pose[:2]) - 0.025) > 0.002)
        assert math.dist(localiser.pose[:2], (step * 0.025, 0)) < 0.2
    assert math.dist(localiser.odometry[:2], (50, 0)) > 1
    assert np.mean(corrections) == pytest.approx(0.025 / 0.25, rel=0.25)


def test_a_wrong_start_shows_in_the_spread_until_it_is_corrected(tmp_path):
    simulation = Simulation(load_mission(write_mission(tmp_path, robots=ONE)), EFFORT, Noise(drift=0.02))
    simulation.robots["a"].mishaps, body = Mishaps(wrong_start=(5, 4, 1)), simulation.robots["a"].body
    run_for(simulation, 4)
    assert (body.localiser.pose.x - body.pose.x, body.localiser.spread) == pytest.approx((3, 1), abs=0.1)
    run_for(simulation, 2)
    assert (body.localiser.pose.x - body.pose.x, body.localiser.spread) == pytest.approx((0, 0), abs=0.15)


def test_a_robot_sees_nothing_while_it_is_carried_and_notices_later(tmp_path):
    simulation, team = start_search(tmp_path, robots=ONE, search_time=0, sensor_range=0.5)
    simulation.robots["a"].mishaps = Mishaps(kidnap=(0.1, 7.5, 4.5))
    run_for(simulation, 0.2)
    assert simulation.driven().chance < 2.3 * math.pi * 0.5**2 / 52
    assert team["a"].pose.x < 2 and simulation.least_wall_gap() > 0
    run_for(simulation, SECONDS_TO_NOTICE)
    assert team["a"].pose.x > 5


def test_what_lies_behind_a_shut_door_is_not_in_the_score(tmp_path):
    keys = {"robots": [{"x": 2.5, "y": 1.5}], "area": [[3.1, 1], [4, 1], [4, 2], [3.1, 2]], "sensor_range": 4}
    simulation, _ = start_search(tmp_path, **keys)
    simulation.set_boxes([Door.at(simulation.floor, 3.02, 1.4)])
    run_for(simulation, 3)
    assert (simulation.first_plan.chance, simulation.driven().chance) == pytest.approx((1, 0), abs=0.02)


def test_a_door_that_closes_takes_nothing_from_the_looks_before_it(tmp_path):
    keys = {"robots": [{"x": 2.5, "y": 1.5}], "area": [[3.1, 1], [4, 1], [4, 2], [3.1, 2]], "sensor_range": 4}
    simulation, _ = start_search(tmp_path, **keys)
    run_for(simulation, 3)
    simulation.add_box(Door.at(simulation.floor, 3.02, 1.4))
    assert simulation.driven().chance == pytest.approx(1, abs=0.02)


def test_a_door_spans_the_gap_that_it_is_in():
    floor = floor_of(rooms())
    door = Door.at(floor, 1.3, 3.02)
    assert door[:3] == pytest.approx((1.5, 3.02, 0.9), abs=0.05)
    assert not with_boxes(floor, [door]).free[60, 21:39].any()
    with pytest.raises(InputError, match="not in a door"):
        Door.at(OPEN_GROUND, 5, 5)


def test_messages_take_their_time_both_ways(tmp_path):
    simulation = Simulation(load_mission(write_mission(tmp_path, robots=ONE, search_time=0)), EFFORT, latency=0.5)
    run_for(simulation, 0.4)
    team, body = simulation.coordinator.team, simulation.robots["a"].body
    assert team["a"].route and team["a"].pose is None and body.pose[:2] == (1, 1)
    run_for(simulation, 1.5)
    assert math.dist(team["a"].pose[:2], body.pose[:2]) == pytest.approx(0.5 * 0.5, abs=0.06)


def test_a_cheap_base_ignores_small_commands_and_lags_behind_large_ones():
    settings = Settings(turn_rate=1)
    body = Body(make_robot("a", (5, 5), settings), settings, Noise(base=BASES["cheap"]), 0)
    body.drive(Command(0.04, 0.2), 1.0, OPEN_GROUND)
    assert body.pose == (5, 5, 0)
    body.drive(Command(0.5, 0.0), 0.05, OPEN_GROUND)
    assert 0 < body.pose.x - 5 < 0.5 * 0.05 / 3


def drive(controller, corners, floor, correction=0.0):
    """The pose is corrected by so many metres along x once the goal has been sent."""
    settings = Settings(turn_rate=10)
    body = Body(make_robot("a", corners[0], settings), settings, Noise(), 0)
    server = ControllerServer(CONTROLLERS[controller], 0.2)
    server.send([Pose(x, y) for x, y in dense(*corners)[0]], "map")
    for step in range(180):
        pose = body.pose._replace(x=body.pose.x + correction * (step > 0))
        server.control(step * 0.05, 0.05, pose, body.pose, Surroundings(floor, []))
        body.drive(server.command, 0.05, floor)
    return server


@pytest.mark.parametrize(("controller", "outcome"), [("pure_pursuit", Outcome.DRIVING), ("mppi", Outcome.ARRIVED)])
def test_after_a_correction_only_pure_pursuit_stands_before_its_goal_and_says_nothing(controller, outcome):
    server = drive(controller, [(1, 1), (3, 1)], OPEN_GROUND, correction=0.08)
    assert (server.outcome(), server.command.speed) == (outcome, 0)


@pytest.mark.parametrize(("margin", "events"), [(0.05, {"sent", 104}), (0.2, {"sent", "arrived"})])
def test_pure_pursuit_refuses_a_path_that_bends_close_round_a_door_post(margin, events):
    room = 0.2 + margin
    corners = [(2.0, 1.05 + room), (3.05 + room, 1.05 + room), (3.05 + room, 0.5), (4.2, 0.5)]
    assert set(drive("pure_pursuit", corners, floor_of(rooms())).events) == events
