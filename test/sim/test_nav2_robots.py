"""Whole searches through the models of Nav2's controllers, with things in the way that are not on the map."""

import math

import numpy as np
import pytest

import boxed_searches
from floors import drawn, rooms, write_mission
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.planning.requests import Reason
from fractal_search_planner.execution.status import robot_problems, team_activity
from fractal_search_planner.execution.world.sensed import OBSTACLE_SECONDS
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.sim.boxes import Box
from fractal_search_planner.sim.nav2.habits import CONTROLLERS
from fractal_search_planner.sim.simulation import Simulation

KEYS = {"budget": 200, "speed": 0.4, "turn_rate": 1, "wall_margin": 0.2, "robot_margin": 0.6}
RING = drawn("##########", "#........#", "#.######.#", "#........#", "##########", scale=24)
DEAD_END = drawn("##########", "#........#", "##########", scale=24)
ACROSS_THE_CORRIDOR = Box(6.0, 1.8, 1.2)
BEHIND_THE_BOX = {"probability": [{"x": 10, "y": 1.8, "sigma": 0.3}], "robots": [{"name": "a", "x": 2.0, "y": 1.8}]}

each_controller = pytest.mark.parametrize("controller", CONTROLLERS)


@pytest.fixture
def start(tmp_path):
    def start(free, controller="dwb", boxes=(), **keys):
        mission = load_mission(write_mission(tmp_path, free, **KEYS | keys))
        simulation = Simulation(mission, Effort(iterations=4000, threads=1), None, 0.5, CONTROLLERS[controller])
        simulation.set_boxes(boxes)
        return simulation

    return start


def run_until(simulation, condition, seconds):
    deadline = simulation.now + seconds
    while not condition():
        assert simulation.now < deadline, team_activity(simulation.coordinator)
        simulation.step()


def sensed(simulation):
    return simulation.coordinator.world.obstacles.points


@each_controller
@pytest.mark.parametrize("has_costmap", [True, False], ids=["costmap", "no costmap"])
@pytest.mark.parametrize("seed", [0, 1], ids=["one robot", "three"])
def test_robots_get_round_boxes_within_15_s_and_keep_their_search(seed, has_costmap, controller):
    outcome = boxed_searches.run_once(seed, controller, has_costmap)
    assert outcome.longest_hold_up < 15
    assert outcome.box_gap > 0 and outcome.robot_gap > 0
    assert outcome.share_kept > 0.9


@each_controller
@pytest.mark.parametrize("has_costmap", [True, False], ids=["costmap", "no costmap"])
def test_a_closed_corridor_is_left_for_the_other_way_round_however_often_the_plan_is_made_again(
    start, controller, has_costmap
):
    simulation = start(RING, controller, [ACROSS_THE_CORRIDOR], **BEHIND_THE_BOX)
    robot = simulation.robots["a"]
    robot.has_costmap, furthest, came_at = has_costmap, 0.0, 0.0
    while robot.body.pose.x > furthest - 0.5:
        assert simulation.now < came_at + 15
        if robot.body.pose.x > furthest + 0.1:
            furthest, came_at = robot.body.pose.x, simulation.now
        if round(simulation.now, 2) % 4 == 0:
            simulation.coordinator.requests.ask(Reason.ASKED)
        simulation.step()
    assert all(furthest < guess.x < 7 for guess in simulation.coordinator.world.presumed)
    assert simulation.run().probability > 0.95


def test_the_obstacle_is_where_the_costmap_shows_it_and_no_teammate_goes_to_see_for_itself(start):
    robots = [{"name": "a", "x": 4.0, "y": 1.8}, {"name": "b", "x": 1.8, "y": 1.8, "speed": 0.2}]
    simulation = start(RING, boxes=[ACROSS_THE_CORRIDOR], **BEHIND_THE_BOX | {"robots": robots})
    run_until(simulation, lambda: len(sensed(simulation)), 10)
    assert sensed(simulation)[:, 0] == pytest.approx(5.4, abs=0.1)
    simulation.robots["a"].is_alive = False
    run_until(simulation, lambda: simulation.coordinator.team["a"].health.is_benched, 10)
    simulation.robots["a"].body.pose = simulation.robots["a"].body.pose._replace(x=5.0, y=1.4)
    driven = simulation.run()
    assert driven.probability > 0.95
    assert not [(x, y) for x, y in driven.paths[1].points if 3 < x < 6 and y < 2.4]


def test_a_robot_in_the_room_that_is_left_behind_an_obstacle_drives_out_of_it(start):
    simulation = start(RING, **BEHIND_THE_BOX)
    simulation.robots["a"].has_costmap = False
    simulation.coordinator.world.obstacles.add(np.array([(1.7, 1.8)]), 0.0, eye=(0.7, 1.8))
    run_until(simulation, lambda: simulation.robots["a"].body.pose.x > 4, 15)
    assert not robot_problems(simulation.coordinator)


def test_a_search_that_is_cut_off_waits_and_goes_on_once_the_obstacle_has_expired(start):
    simulation = start(DEAD_END, boxes=[ACROSS_THE_CORRIDOR], **BEHIND_THE_BOX)
    run_until(simulation, lambda: team_activity(simulation.coordinator).value == "waiting for an obstacle to go", 20)
    simulation.robots["a"].has_costmap = False
    simulation.set_boxes([])
    run_until(simulation, lambda: not len(sensed(simulation)), OBSTACLE_SECONDS + 1)
    assert simulation.now > OBSTACLE_SECONDS
    assert simulation.run().probability > 0.95


@each_controller
def test_a_narrow_gap_beside_an_obstacle_is_used_if_there_is_no_other_way(start, controller):
    simulation = start(DEAD_END, controller, [Box(6.0, 1.5, 0.6)], **BEHIND_THE_BOX)
    assert simulation.run().probability > 0.95
    assert simulation.now < 50


@each_controller
def test_what_was_missed_by_stopping_short_of_the_last_goal_gets_a_closer_look(start, controller):
    patch = [[7.1, 1.6], [7.5, 1.6], [7.5, 2.0], [7.1, 2.0]]
    simulation = start(DEAD_END, controller, area=patch, robots=BEHIND_THE_BOX["robots"], sensor_range=1)
    assert simulation.run().probability > 0.99


def test_an_obstacle_that_is_seen_to_be_gone_is_forgotten_at_once(start):
    simulation = start(DEAD_END, boxes=[ACROSS_THE_CORRIDOR], **BEHIND_THE_BOX)
    run_until(simulation, lambda: team_activity(simulation.coordinator).value == "waiting for an obstacle to go", 20)
    simulation.set_boxes([])
    assert simulation.run().probability > 0.95
    assert simulation.now < 40


@each_controller
def test_teammates_and_walls_are_never_taken_for_obstacles(start, controller):
    robots = [{"name": name, "x": 1.0 + index, "y": 1.5} for index, name in enumerate("abc")]
    simulation = start(rooms(3, 1, side=80, door=24), controller, robots=robots, budget=40)
    while not simulation.is_over:
        simulation.step()
        assert not len(sensed(simulation))
    assert simulation.driven().probability > 0.9 * simulation.first_plan.probability


@each_controller
@pytest.mark.parametrize("is_used", [True, False], ids=["used", "thrown away"])
def test_a_new_plan_does_not_slow_a_robot_whose_way_is_good(start, controller, is_used):
    simulation = start(DEAD_END, controller, **BEHIND_THE_BOX)
    robot, coordinator = simulation.robots["a"], simulation.coordinator
    run_until(simulation, lambda: robot.body.pose.x > 2.5, 10)
    cruising = robot.server.command.speed
    while robot.body.pose.x < 7:
        if round(simulation.now, 2) % 2 == 0:
            coordinator.requests.ask(Reason.ASKED) if is_used else coordinator.requests.ask(Reason.MAP)
        simulation.step()
        assert robot.server.command.speed >= 0.99 * cruising > 0.3
    assert robot.server.events["cancelled"] == 0
    assert (coordinator.replanner.plans_adopted > 3) == is_used


@each_controller
def test_a_robot_turns_before_it_drives_back_out_of_a_dead_end(start, controller):
    simulation = start(DEAD_END, controller, return_to_start=True, budget=60, **BEHIND_THE_BOX)  # one round trip
    driven, robot = simulation.run(), simulation.robots["a"]
    assert set(robot.server.events) == {"sent", "arrived"}
    assert robot.body.pose[:2] == pytest.approx((2.0, 1.8), abs=0.3)
    assert driven.paths[0].duration < simulation.first_plan.paths[0].duration + 6


@each_controller
@pytest.mark.parametrize(("speed", "top_speed"), [(0.25, 0.25), (0.9, 0.5)], ids=["slower", "faster than Nav2"])
def test_a_robot_drives_no_faster_than_the_mission_or_nav2_allows(start, controller, speed, top_speed):
    simulation, speeds = start(DEAD_END, controller, speed=speed, **BEHIND_THE_BOX), []
    while not simulation.is_over:
        simulation.step()
        speeds.append(simulation.robots["a"].server.command.speed)
    assert max(speeds) == pytest.approx(top_speed, rel=0.05)


@pytest.mark.parametrize(("code", "cure"), [(100, "its own log"), (102, "use_sim_time")])
def test_a_faulty_set_up_is_named_with_its_cure_and_blames_no_place(start, code, cure):
    simulation = start(DEAD_END, **BEHIND_THE_BOX)
    simulation.robots["a"].server.setup_error = code
    run_until(
        simulation, lambda: team_activity(simulation.coordinator).value == "waiting for a robot that can drive", 5
    )
    assert cure in robot_problems(simulation.coordinator)["a"]
    run_until(simulation, lambda: simulation.now > 20, 20)
    assert not simulation.coordinator.world.presumed
    simulation.robots["a"].server.setup_error = 0
    assert simulation.run().probability > 0.95


def test_a_guess_that_cuts_the_robot_off_is_soon_tested_again(start):
    simulation = start(DEAD_END, "pure_pursuit", [ACROSS_THE_CORRIDOR], **BEHIND_THE_BOX)
    simulation.robots["a"].has_costmap = False
    run_until(simulation, lambda: team_activity(simulation.coordinator).value == "waiting for an obstacle to go", 20)
    simulation.set_boxes([])
    assert simulation.run().probability > 0.95 and simulation.now < 45


def test_a_guess_goes_when_a_costmap_shows_its_place_empty(start):
    simulation = start(DEAD_END, **BEHIND_THE_BOX)
    simulation.coordinator.world.presumed.add_guess(Disc(3.0, 1.8, 0.25), 0.0)
    simulation.step()
    assert not simulation.coordinator.world.presumed


def test_a_gap_that_is_too_narrow_for_nav2_is_left_for_the_other_way_round(start):
    free = RING.copy()
    free[24:48, 120:122], free[30:42, 120:122] = False, True
    simulation = start(free, "pure_pursuit", **BEHIND_THE_BOX)
    simulation.robots["a"].server._radius = 0.3
    assert simulation.run().probability > 0.95 and simulation.robots["a"].server.events[104]
    assert not len(sensed(simulation))


def test_a_robot_that_nav2_will_not_move_on_open_floor_is_stuck(start):
    simulation = start(DEAD_END, **BEHIND_THE_BOX)
    simulation.robots["a"].server.setup_error = 106
    run_until(simulation, lambda: "keeps refusing" in robot_problems(simulation.coordinator).get("a", ""), 60)
    assert not len(sensed(simulation)) and not simulation.coordinator.world.presumed


def test_a_slow_start_is_not_taken_for_a_slow_robot(start):
    simulation = start(
        rooms(6, 4, side=70, door=20), "mppi", budget=100, robots=BEHIND_THE_BOX["robots"], search_time=1
    )
    body = simulation.robots["a"].body
    run_until(simulation, lambda: math.dist(body.pose[:2], (2.0, 1.8)) > 0.3, 10)
    body.speed_factor = 0.3
    run_until(simulation, lambda: math.dist(body.pose[:2], (2.0, 1.8)) > 0.6, 10)
    body.speed_factor = 1.0
    run_until(simulation, lambda: simulation.now > 14, 14)
    assert simulation.coordinator.team["a"].pace.factor > 1.05
    assert simulation.coordinator.replanner.plans_adopted == 1
