"""Timing several tours on one floor, in cases small enough to work out by hand."""

import numpy as np
import pytest

from floors import drawn, floor_of
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.maps.probability import HotSpot, weights_on
from fractal_search_planner.mission.planner import plan_search
from fractal_search_planner.mission.settings import Settings, make_robot
from plan_checks import closest_approach

SETTINGS = Settings(budget=60, sensor_range=0.4, search_time=1, robot_margin=0.2)
CORRIDOR = floor_of(drawn("##########", "#........#", "##########", scale=14))  # 5.6 m long, and one robot wide
WITH_A_BAY = floor_of(drawn("##########", "####.#####", "#........#", "##########", scale=14))


def scheduled(floor, robots, *spots, settings=SETTINGS):
    weights = weights_on(floor, [HotSpot(x, y, 0.1) for x, y in spots])
    plan = plan_search(floor, weights, robots, settings, Effort(iterations=1000, threads=1))
    assert closest_approach(*plan.paths) >= 0.4 + settings.robot_margin - 0.01
    return plan


def robot(name, x, **own):
    return make_robot(name, (x, 1.05), SETTINGS, **own)


def going_home(name, x, home):
    return make_robot(name, (x, 1.05), SETTINGS, home=home, return_to_start=True, budget=0)


def test_the_robot_in_front_takes_the_far_place_and_nobody_waits():
    back, front = scheduled(CORRIDOR, [robot("back", 1.1), robot("front", 1.8)], (3.0, 1.05), (6.0, 1.05)).paths
    assert front.points[-1, 0] > 5.5 and back.points[-1, 0] < 3.5
    assert front.duration == pytest.approx(front.length / 0.5 + len(front.stops), abs=0.1)


def test_a_faster_robot_stays_behind_a_slower_one_in_a_corridor():
    slow = make_robot("slow", (2.0, 1.05), SETTINGS, home=(6.0, 1.05), return_to_start=True, speed=0.2)
    plan = scheduled(CORRIDOR, [going_home("fast", 1.1, (5.2, 1.05)), slow], (6.0, 1.05))
    assert plan.paths[0].duration > 0.9 * 3.8 / 0.2 and plan.paths[0].points[-1, 0] == pytest.approx(5.2)


def test_a_robot_parks_in_a_door_only_after_the_other_has_gone_through():
    robots = [
        going_home("near", 4.0, (3.15, 1.05)),
        make_robot("far", (3.15, 1.8), SETTINGS, home=(1.1, 1.05), return_to_start=True, budget=0),
    ]
    near, far = scheduled(WITH_A_BAY, robots, (6.0, 1.05)).paths
    assert np.allclose([near.points[-1], far.points[-1]], [(3.15, 1.05), (1.1, 1.05)])
    assert near.duration > near.length / 0.5 + 0.5


def test_robots_that_cannot_pass_each_other_do_not_try_and_say_so():
    plan = scheduled(CORRIDOR, [going_home("a", 2.0, (6.0, 1.05)), going_home("b", 5.0, (1.1, 1.05))], (3.5, 1.05))
    assert plan.paths[0].points[:, 0].max() < 5 and any("no way past" in note for note in plan.notes)
