"""A robot that does not move as it is told stops within about a metre, and one that obeys badly goes on."""

import math
from dataclasses import replace

import numpy as np
import pytest

from floors import drawn, rooms, write_mission
from fractal_search_planner.execution.following.estimate import Command, PoseEstimate
from fractal_search_planner.execution.status import robot_problems
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sim.bases import BASES, Base
from fractal_search_planner.sim.bodies import Noise
from fractal_search_planner.sim.localiser import Mishaps
from fractal_search_planner.sim.nav2.habits import CONTROLLERS
from fractal_search_planner.sim.simulation import Simulation
from live_searches import EFFORT, run_for

HALL = drawn("######", "#....#", "#....#", "######", scale=60)
ACROSS_IT = {"probability": [{"x": 14, "y": 6, "sigma": 0.3}], "budget": 150, "turn_rate": 1}

each_driver = pytest.mark.parametrize("nav2", [None, CONTROLLERS["mppi"]], ids=["cmd_vel", "nav2"])


def cross_the_hall(folder, nav2=None, base="exact", yaw=0.0):
    mission = load_mission(write_mission(folder, HALL, robots=[{"name": "a", "x": 7, "y": 6, "yaw": yaw}], **ACROSS_IT))
    simulation = Simulation(mission, EFFORT, Noise(base=BASES[base]), nav2=nav2)
    return simulation, simulation.robots["a"]


@each_driver
def test_a_frozen_pose_stops_the_robot_for_good(tmp_path, nav2):
    simulation, robot = cross_the_hall(tmp_path, nav2)
    robot.mishaps = Mishaps(freeze=(3, math.inf))
    run_for(simulation, 3)
    before = robot.track.path().length
    run_for(simulation, 3)
    assert "told to drive 0.5 m, and its pose moved 0." in robot_problems(simulation.coordinator)["a"]
    run_for(simulation, 100)
    assert robot.track.path().length - before < 0.8 and not simulation.coordinator.world.presumed


@each_driver
def test_the_robot_goes_on_when_its_pose_comes_back_to_life(tmp_path, nav2):
    simulation, robot = cross_the_hall(tmp_path, nav2)
    robot.mishaps = Mishaps(freeze=(3, 6))
    run_for(simulation, 25)
    assert robot.track.looks and not robot_problems(simulation.coordinator)


@each_driver
def test_the_robot_goes_on_when_its_emergency_stop_is_released(tmp_path, nav2):
    simulation, robot = cross_the_hall(tmp_path, nav2)
    run_for(simulation, 3)
    robot.body.base = Base(speed_gain=0, turn_gain=0)
    run_for(simulation, 6)
    assert "nothing holds it" in robot_problems(simulation.coordinator)["a"]
    robot.body.base = Base()
    run_for(simulation, 18)
    assert robot.track.looks and not robot_problems(simulation.coordinator)


def test_a_pose_that_turns_and_never_moves_gets_one_more_try(tmp_path):
    simulation, robot = cross_the_hall(tmp_path)
    robot.body.reported_pose = lambda now: robot.body.pose._replace(x=7, y=6)
    run_for(simulation, 30)
    assert robot.track.path().length < 1.3


@pytest.mark.parametrize(("base", "words"), [("backwards", "m backwards"), ("mirrored", "rad the other way")])
@pytest.mark.parametrize("yaw", [0.1, 1.5, 3.0])
def test_miswired_motors_are_named_and_never_tried_again(tmp_path, base, words, yaw):
    simulation, robot = cross_the_hall(tmp_path, base=base, yaw=yaw)
    run_for(simulation, 60)
    assert words in robot_problems(simulation.coordinator)["a"] and robot.track.path().length < 1


def test_a_robot_that_nav2_drives_away_from_every_path_is_stuck(tmp_path):
    simulation, robot = cross_the_hall(tmp_path, CONTROLLERS["pure_pursuit"], "backwards")
    run_for(simulation, 40)
    assert "away from every path" in robot_problems(simulation.coordinator)["a"] and robot.track.path().length < 2.5


@pytest.mark.parametrize("seed", range(6))
def test_a_base_that_obeys_badly_takes_every_look_without_a_complaint(tmp_path, seed):
    random = np.random.default_rng(seed)
    base = Base(*random.uniform((0.02, 0, 0, 0.6, 0.5, -0.2), (0.25, 0.12, 0.5, 1.2, 1.2, 0.2)).tolist())
    keys = {"robots": [{"x": 1, "y": 1}], "budget": 300, "turn_rate": 1.5, "wall_margin": 0.2, "search_time": 0.5}
    mission = load_mission(write_mission(tmp_path, rooms(2, 1), field_of_view=[2, 6.3][seed % 2], **keys))
    simulation = Simulation(mission, EFFORT, replace(Noise(0.01 * (seed % 3), seed=seed), base=base))
    while not simulation.is_over:
        simulation.step()
        assert not robot_problems(simulation.coordinator)
    assert simulation.driven().chance > 0.97 and simulation.now < 200 and simulation.least_wall_gap() > 0


def test_a_pose_that_only_repeats_does_not_undo_what_the_robot_has_been_told_since():
    estimate = PoseEstimate()
    estimate.observe(0.0, Pose(1, 1))
    estimate.commanded(0.0, Command(0.0, 1.0))
    for step in range(1, 11):
        estimate.observe(step / 10, Pose(1, 1))
    assert estimate.at(1.0) == pytest.approx((1, 1, 1))
