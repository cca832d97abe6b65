"""Robots that must return, when something shuts their way or holds them up."""

import math

import pytest

from floors import grid_of, rooms
from fractal_search_planner.execution.status import reason_to_stand, team_activity
from fractal_search_planner.execution.team.budget import BudgetClock
from live_searches import places, run_for, start_search

IN_A_ROW = rooms(3, 1)
MIDDLE = [{"name": "a", "x": 4.5, "y": 1.0}, {"name": "b", "x": 4.5, "y": 2.0}]


def with_walls_at(*columns):
    free = IN_A_ROW.copy()
    free[:, list(columns)] = False
    return grid_of(free)


def shut_both_out(folder):
    """One robot in each of the outer rooms, with the doors closed behind them."""
    simulation, _ = start_search(folder, free=IN_A_ROW, robots=MIDDLE, budget=60, return_to_start=True)
    while not all(abs(x - 4.5) > 2 for x, _ in places(simulation)):
        assert simulation.now < 30
        simulation.step()
    assert sorted(x > 4.5 for x, _ in places(simulation)) == [False, True]
    simulation.change_map(with_walls_at(60, 120))
    run_for(simulation, 20)
    return simulation


def test_a_robot_that_is_shut_out_says_so_and_the_search_is_not_finished(tmp_path):
    coordinator = shut_both_out(tmp_path).coordinator
    while coordinator.replanner.job or coordinator.replan_queue.request:
        coordinator.finish_job((coordinator.replanner.job or coordinator.next_job()).run())
    assert team_activity(coordinator) == "waiting for a way home"
    assert all("closes its way home" in reason_to_stand(coordinator, each) for each in coordinator.team)


def test_one_robot_goes_home_when_its_door_opens_although_another_still_cannot(tmp_path):
    simulation = shut_both_out(tmp_path)
    (freed,) = (each for each in simulation.robots.values() if each.body.pose.x < 4.5)
    simulation.change_map(with_walls_at(120))
    simulation.run()
    assert math.dist(freed.body.pose[:2], freed.body.robot.start[:2]) < 0.05
    assert simulation.now == pytest.approx(60, abs=1)


def test_one_long_hitch_is_remembered_and_ordinary_steps_are_none():
    clock = BudgetClock()
    for _ in range(50):
        clock.measure(0.25, 0.2)
    assert clock.longest_hitch == 0
    clock.measure(7.0, 3.0)
    assert 2 < clock.longest_hitch < 4
