import math

import numpy as np
import pytest

from floors import rooms, write_mission
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.sim.simulation import Simulation
from live_searches import EFFORT
from robot_states import Bench


def after_readings(levels, **keys):
    bench = Bench(**keys)
    for level in levels:
        bench.loop.observe_battery("a", level)
        bench.stand((1, 1), 0)
        bench.now += 0.9
    return bench.team["a"], bench.now


@pytest.mark.parametrize(
    "levels",
    [[math.nan] * 9, [-1, 0] * 5, [0.8] * 9, np.random.default_rng(0).normal(0.5, 0.02, 30), np.linspace(1, 0.99, 30)],
)
def test_a_battery_that_says_nothing_or_will_last_changes_nothing(levels):
    robot, now = after_readings(levels)
    assert (robot.budget_left(now), robot.returns) == (120, False)


@pytest.mark.parametrize("full", [1, 100])
def test_a_battery_that_drains_shortens_the_budget(full):
    robot, now = after_readings(full * np.linspace(0.45, 0.35, 11))
    assert robot.returns and 15 < robot.budget_left(now) < 20


def test_one_at_its_reserve_has_no_time_left_until_it_is_charged():
    assert after_readings([0.1])[0].budget_left(1) <= 0
    assert after_readings([0.1, 0.1, 0.9])[0].budget_left(3) == 120


@pytest.mark.parametrize(("budget", "seconds"), [(200, 50), (30, 70)], ids=["within the budget", "after it"])
def test_a_robot_is_home_with_its_reserve_though_it_need_not_return(tmp_path, budget, seconds):
    mission = load_mission(write_mission(tmp_path, rooms(5, 3), budget=budget, robots=[{"x": 1, "y": 1}]))
    simulation = Simulation(mission, EFFORT)
    while (level := 0.65 - 0.5 * simulation.now / seconds) > 0.15:
        simulation.coordinator.observe_battery("robot1", round(level, 2))
        simulation.step()
    path = simulation.driven().paths[0]
    assert path.length > 8 and math.dist(path.points[-1], (1, 1)) < 0.3
