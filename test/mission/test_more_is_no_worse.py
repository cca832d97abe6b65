"""More effort, budget or robots must not give a worse plan. The search is random, so each may lose a little by luck."""

from itertools import pairwise

import numpy as np
import pytest

from floors import floor_of, rooms
from fractal_search_planner.maps.probability import HotSpot, weights_on
from fractal_search_planner.mission import Effort, Settings, make_robot, plan_search
from fractal_search_planner.mission.closeness import least_gap
from plan_checks import assert_drivable

LUCK = 0.01
FLOOR = floor_of(rooms(5, 4, side=40, door=12), 0.1)


def plan(seed, robots=2, iterations=10_000, **keys):
    random, settings = np.random.default_rng(seed), Settings(**{"budget": 50, "sensor_range": 1.5} | keys)
    weights = weights_on(FLOOR, [HotSpot(*random.uniform(1, 15, 2), sigma=random.uniform(2, 6)) for _ in range(3)])
    places = [(4 * room + x, y) for room in range(5) for y in (0.8, 1.6, 2.4, 3.2) for x in (0.8, 1.6, 2.4, 3.2)]
    team = [make_robot(f"r{index}", (*places[index], 0), settings) for index in range(robots)]
    made = plan_search(FLOOR, weights, team, settings, Effort(iterations=iterations, seed=seed))
    for robot, path in zip(team, made.paths, strict=True):
        assert_drivable(FLOOR, robot, path, settings)
    assert least_gap(made.paths, team) > 0
    return made


def assert_no_worse(plans):
    chances = [each.chance for each in plans]
    assert all(later > earlier - LUCK for earlier, later in pairwise(chances)), chances
    assert chances[-1] > chances[0]


@pytest.mark.parametrize("seed", range(3))
def test_more_effort(seed):
    assert_no_worse(plan(seed, iterations=each) for each in (100, 5000, 50_000))


@pytest.mark.parametrize(("seed", "keys"), list(enumerate([{}, {"return_to_start": True}, {"target_speed": 0.5}])))
def test_more_budget(seed, keys):
    assert_no_worse(plan(seed, budget=each, **keys) for each in (30, 60, 240, 7200))


@pytest.mark.parametrize(("seed", "returns"), [(0, False), (1, True), (2, True)])
def test_more_robots_that_start_together(seed, returns):
    assert_no_worse(plan(seed, robots=each, budget=70, return_to_start=returns) for each in (1, 3, 10, 60))


def test_those_in_a_crowd_that_stay_behind_are_named():
    made = plan(0, robots=60, iterations=1000, return_to_start=True)
    assert 12 <= sum(path.length > 0 for path in made.paths) < 60
    assert any("of the robots stay where they start" in note for note in made.notes)


def test_a_plan_that_ends_before_the_budget_for_a_walking_target_says_so():
    assert any("the plan is for the first" in note for note in plan(0, budget=7200, target_speed=1.0).notes)


def test_of_a_crowd_in_the_open_only_as_many_go_as_can_be_timed():
    floor, settings = floor_of(np.ones((300, 300), bool), 0.1), Settings(budget=40, return_to_start=True)
    team = [make_robot(f"r{x}{y}", (11 + 0.8 * x, 11 + 0.8 * y, 0), settings) for x, y in np.ndindex(10, 10)]
    made = plan_search(floor, weights_on(floor, None), team, settings, Effort(iterations=1000))
    assert 8 <= sum(path.length > 0 for path in made.paths) <= 24 and least_gap(made.paths, team) > 0
