"""Whole searches in the simulator, with something going wrong on the way."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from floors import grid_of, rooms, write_mission
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.status import robot_activity
from fractal_search_planner.mission.closeness import least_gap, positions_at
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sim.bodies import Noise
from live_searches import EFFORT, run_for, start_search


@pytest.fixture
def start(tmp_path):
    return partial(start_search, tmp_path)


def finish(simulation):
    driven = simulation.run()
    assert least_gap(driven.paths, simulation.mission.robots) > 0.05
    assert min(simulation.mission.floor.clearance(path.points, 1.0) for path in driven.paths) > 0.2
    return driven


def test_the_others_take_over_from_a_dead_robot(start):
    simulation, team = start(6)
    simulation.robots["robot1"].is_alive = False
    run_for(simulation, 6)
    assert team["robot1"].route is None
    assert robot_activity(simulation.coordinator, team["robot1"]).startswith("silent")
    driven = finish(simulation)
    assert driven.paths[0].duration < 7
    assert driven.probability > 0.93


def test_a_robot_that_comes_back_gets_a_share_again(start):
    simulation, team = start(3)
    simulation.robots["robot1"].is_alive = False
    run_for(simulation, 7)
    simulation.robots["robot1"].is_alive = True
    run_for(simulation, 1)
    assert team["robot1"].route.stops
    assert finish(simulation).probability > 0.97


def test_a_stuck_robot_is_benched_and_tried_again_later(start):
    simulation, team = start(4, budget=200, sensor_range=0.7)
    body = simulation.robots["robot2"].body
    sound, body.robot = body.robot, replace(body.robot, speed=0.0)
    while not robot_activity(simulation.coordinator, team["robot2"]).startswith("stuck"):
        assert simulation.now < 30
        simulation.step()
    assert team["robot2"].route is None
    body.robot = sound
    run_for(simulation, 29)
    assert team["robot2"].route is None
    run_for(simulation, 2)
    assert team["robot2"].route.stops
    assert finish(simulation).paths[1].duration > 60


def test_a_pushed_robot_gets_a_path_from_where_it_is(start):
    simulation, team = start(2)
    simulation.robots["robot1"].body.pose = Pose(7.5, 4.5, 1.0)
    run_for(simulation, 0)
    assert team["robot1"].route is None
    run_for(simulation, 0.6)
    assert team["robot1"].route.points[0] == pytest.approx((7.5, 4.5))
    assert simulation.run().probability > 0.97


def test_a_closed_door_withdraws_only_the_path_through_it(start):
    robots = [{"name": "robot1", "x": 1.5, "y": 1.5}, {"name": "robot2", "x": 7.5, "y": 4.5}]
    spots = [{"x": 4.5, "y": 1.0, "sigma": 0.1}, {"x": 8.5, "y": 5.5, "sigma": 0.1}]
    simulation, team = start(0.5, robots=robots, probability=spots, sensor_range=0.8)
    free = rooms()
    free[1:60, 60] = False
    simulation.change_map(grid_of(free))
    assert team["robot1"].route is None
    assert team["robot2"].route is not None
    driven = finish(simulation)
    assert driven.probability > 0.99
    assert min(simulation.floor.clearance(path.points, 1.0) for path in driven.paths) > 0.2


def test_slam_at_one_hertz_neither_stops_the_robots_nor_makes_them_dither(start):
    calm = finish(start(budget=30, sensor_range=1)[0])
    simulation, _ = start(budget=30, sensor_range=1)
    random, jobs = np.random.default_rng(0), set()
    while not simulation.is_over:
        free = np.pad(rooms(), ((0, 0), (0, random.integers(1, 9))))
        free[0, random.integers(1, 180, 8)] = True
        simulation.change_map(grid_of(free))
        for _ in range(20):
            simulation.step()
            jobs.add(simulation.coordinator.replanner.job)
    assert len(jobs) > 15
    assert simulation.coordinator.replanner.plans_adopted <= 4
    assert finish(simulation).probability > 0.98 * calm.probability


def test_robots_drive_on_through_a_change_of_plan(start):
    simulation, team = start(sensor_range=0.8)
    for _ in range(12):
        run_for(simulation, 1.7)
        simulation.coordinator.replan()
        if simulation.now > 3:  # Until one plan has been timed, nobody knows how far ahead to look.
            run_for(simulation, 0.4)
            assert all(each.task.limit.robot or not each.task.is_held for each in team)
    assert simulation.coordinator.replanner.plans_adopted >= 12
    assert finish(simulation).probability > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_slow_robots_are_home_within_their_budget(start, seed):
    simulation, _ = start(noise=Noise(0.0, 0.2, seed), budget=50, sensor_range=0.8, return_to_start=True)
    driven = finish(simulation)
    for path in driven.paths:
        assert 40 < path.duration <= 50
        assert math.dist(path.points[0], path.points[-1]) < 0.01


def test_an_unreachable_stop_is_planned_around(start):
    simulation, team = start(1)
    route = team["robot1"].route
    stop = route.stops[2]
    simulation.coordinator.report("robot1", Progress(team["robot1"].reached, unreachable=stop))
    assert team["robot1"].route is None
    driven = finish(simulation)
    for path in driven.paths:
        assert np.hypot(*(positions_at(path, np.arange(1, 120, 0.1)) - route.points[stop]).T).min() > 0.4
    assert driven.probability > 0.9


def test_a_follower_that_starts_anew_gets_a_path_from_where_it_is(start):
    simulation, team = start(8)
    robot = simulation.robots["robot1"]
    robot.controller.follow(team["robot1"].route)
    run_for(simulation, 1)
    assert math.dist(team["robot1"].route.points[0], robot.body.pose[:2]) < 0.4
    assert finish(simulation).probability > 0.97


def test_a_robot_boxed_in_by_the_map_does_not_unsettle_the_others(start):
    simulation, team = start()
    for second in range(8):
        free = np.pad(rooms(), ((0, 0), (0, second)))
        free[14:27, 14:27] = False
        free[17:24, 17:24] = True
        simulation.change_map(grid_of(free))
        run_for(simulation, 1)
    assert "no room nearby" in robot_activity(simulation.coordinator, team["robot1"])
    assert simulation.coordinator.replanner.plans_adopted <= 3
    simulation.change_map(grid_of(rooms()))
    run_for(simulation, 1.2)
    assert team["robot1"].route.stops


def test_an_added_robot_takes_a_share(start):
    simulation, _ = start()
    loop, robots = simulation.coordinator, simulation.mission.robots
    loop.configure(robots[:1], loop.settings, loop.policy, loop.effort)
    left_at = simulation.robots["robot2"].body.pose
    run_for(simulation, 8)
    assert simulation.robots["robot2"].body.pose == left_at
    loop.configure(robots, loop.settings, loop.policy, loop.effort)
    assert len(finish(simulation).paths[1].stops) > 2


def test_a_second_look_is_worth_taking_with_a_poor_sensor(start):
    simulation, _ = start(detection_probability=0.5)
    finish(simulation)
    assert 0.75 < simulation.coordinator.belief.searched < 1


class OtherSoftware:
    """Keeps to the stamps of the latest path, and tells the planner nothing but poses."""

    def __init__(self, mission, update_distance=0.0):
        self.now, self._update_distance = 0.0, update_distance
        self.loop = Coordinator(mission.robots, mission.settings, Policy(), EFFORT, lambda: self.now)
        self.loop.set_map(mission.grid)
        self.robots = self.loop.team

    def run_for(self, seconds, driving=True):
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            for member in self.robots:
                name = member.name
                x, y, _ = member.position
                if member.route and driving:
                    x, y = positions_at(member.route.path, np.array([self.now - member.task.given_at]))[0]
                moved = math.dist((x, y), member.position[:2])
                assert moved < self._update_distance + 0.16
                if member.pose is None or moved >= self._update_distance:  # as AMCL does
                    self.loop.observe(name, Pose(x, y))
            self.loop.update()
            if job := self.loop.next_job():
                self.loop.finish_job(job.run())


def test_paths_that_nobody_drives_stay_and_cost_no_budget(tmp_path):
    team = OtherSoftware(load_mission(write_mission(tmp_path)))
    team.run_for(100, driving=False)
    assert team.loop.replanner.plans_adopted == 1
    assert all(each.route and each.budget_left(team.now) == 30 for each in team.robots)


def test_robots_that_other_software_drives_are_tracked_by_their_poses(tmp_path):
    team = OtherSoftware(load_mission(write_mission(tmp_path, sensor_range=1.0, budget=40)))
    team.run_for(15)
    planned = team.loop.replanner.plan.probability
    assert team.loop.replanner.plans_adopted == 1
    team.loop.replan()
    team.run_for(0.1)
    for member in team.robots:
        assert 20 < member.route.path.duration <= member.budget_left(team.now) < 30
    team.run_for(32)
    assert all(member.is_finished for member in team.robots)
    assert team.loop.belief.searched > 0.92 * planned


def test_a_long_search_just_beyond_the_last_pose_is_not_taken_for_being_stuck(tmp_path):
    team = OtherSoftware(load_mission(write_mission(tmp_path, search_time=30, budget=100)), update_distance=0.25)
    for _ in range(90):
        team.run_for(1)
        assert not any(robot.health.trouble for robot in team.robots)
    assert team.loop.replanner.plans_adopted == 1
    assert team.loop.belief.searched > 0.2


def test_a_spent_budget_ends_the_path_until_a_reset(tmp_path):
    team = OtherSoftware(load_mission(write_mission(tmp_path, budget=10)))
    team.run_for(16)
    assert not any(member.route for member in team.robots)
    with pytest.raises(InputError, match="every budget is spent"):
        team.loop.replan()
    team.loop.reset()
    team.run_for(0.1)
    assert all(member.route and member.budget_left(team.now) == 10 for member in team.robots)
    assert team.loop.belief.searched == pytest.approx(0, abs=1e-9)


def test_a_follower_that_claims_stops_without_going_there_is_not_sent_for_ever(tmp_path):
    team = OtherSoftware(load_mission(write_mission(tmp_path)))
    for _ in range(50):
        team.run_for(0.1, driving=False)
        for member in team.robots:
            team.loop.report(
                member.name, Progress(member.route.last, member.route.stops[-1]) if member.route else Progress()
            )
    assert team.loop.replanner.plans_adopted <= 3
    assert all("its pose stays the same" in robot_activity(team.loop, each) for each in team.robots)
    assert team.loop.belief.searched < 0.35  # Only what can be seen from the two starts.


def test_a_failed_job_keeps_the_routes_and_is_tried_again(start):
    simulation, team = start(1)
    loop, route = simulation.coordinator, team["robot1"].route
    loop.replan()
    assert loop.next_job()
    loop.fail_job("out of memory")
    run_for(simulation, 1)
    assert (team["robot1"].route, loop.replanner.failure) == (route, "out of memory")
    run_for(simulation, 5)
    assert team["robot1"].route is not route
    assert not loop.replanner.failure
