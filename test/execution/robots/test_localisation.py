"""A robot earns credit only while its pose can be trusted, and its home is where it truly began."""

import math

import numpy as np
import pytest

from floors import floor_of, grid_of, rooms
from fractal_search_planner.execution.robots.localisation import spread_of
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.status import robot_problems
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sim.localiser import ORIGIN, placed, relative
from fractal_search_planner.sim.nav2.surroundings import LocalCostmap, Surroundings
from robot_states import Bench

START, NEXT_ROOM = (1.5, 1.5), (4.5, 1.5)


def after_two_rooms(**settings):
    bench = Bench(sensor_range=1.5, **settings)
    bench.stand(START)
    bench.go(START, NEXT_ROOM)
    bench.stand(NEXT_ROOM)
    return bench


def test_an_unsure_robot_is_named_and_earns_nothing_until_it_is_sure():
    bench = Bench()
    bench.loop.observe_spread("a", 1.0)
    bench.stand(START)
    assert bench.searched < 1e-9 and "max_pose_sigma" in robot_problems(bench.loop)["a"]
    bench.loop.observe_spread("a", 0.2)
    bench.go(START, (1.0, 1.0))
    bench.stand((1.0, 1.0))
    assert bench.searched > 0.1 and not robot_problems(bench.loop)


def test_a_doubt_that_comes_up_withdraws_the_latest_looks_and_does_not_flicker():
    bench = after_two_rooms()
    bench.go(NEXT_ROOM, (7.5, 1.5))
    for spread in (0.61, 0.59):
        bench.loop.observe_spread("a", spread)
        bench.stand((7.5, 1.5))
    assert [bench.missed_at(x, 1.5) for x in (1.5, 4.5, 7.5)] == [0, 1, 1]


@pytest.mark.parametrize(
    ("covariance", "spread"),
    [
        ([[0.04, 0], [0, 0.25]], 0.5),
        ([[0.5, 0.5], [0.5, 0.5]], 1),
        ([[-1, 0], [0, 0]], 0),
        ([[math.nan, 0], [0, 0]], 1e6),
    ],
)
def test_the_spread_is_along_the_longest_axis(covariance, spread):
    assert spread_of(covariance) == pytest.approx(spread)


@pytest.mark.parametrize("settings", [{}, {"search_time": 0}, {"target_speed": 0.3}], ids=str)
def test_a_jump_into_another_room_withdraws_the_looks_before_it(settings):
    bench = after_two_rooms(**settings)
    assert bench.searched > 0.2
    bench.stand((7.5, 4.5), 1.1)
    assert bench.searched < 1e-3 and "jumped by 4.2 m" in robot_problems(bench.loop)["a"]
    bench.stand((7.5, 4.5))
    assert bench.searched > 0.1


def test_a_small_jump_discounts_only_the_latest_looks():
    bench = Bench(grid_of(np.ones((60, 800), bool)), sensor_range=1.5)
    for x in range(2, 38, 4):
        bench.go((x - 4, 1.5), (x, 1.5))
        bench.stand((x, 1.5))
    bench.stand((34.75, 1.5), 1.1)
    assert [bench.missed_at(x, 1.5) for x in (2, 10, 18, 34)] == pytest.approx([0, 0, 0.5, 0.5], abs=0.01)


@pytest.mark.parametrize(
    ("settings", "poses"),
    [({}, [(4.8, 1.8)] * 15), ({}, [(7.5, 4.5)] + [NEXT_ROOM] * 15), ({"explore": True}, [(5.5, 1.5)] * 15)],
    ids=["a usual correction", "an outlier", "a loop closure"],
)
def test_these_cost_no_look(settings, poses):
    bench = after_two_rooms(**settings)
    searched = bench.searched
    for place in poses:
        bench.stand(place, 0)
    assert bench.searched == searched and not robot_problems(bench.loop)


def test_poses_that_come_in_a_burst_are_no_jump_if_their_stamps_are_apart():
    bench = after_two_rooms()
    searched = bench.searched
    for stamp, x in ((100.0, 4.5), (103.0, 5.7)):
        bench.loop.observe("a", Pose(x, 1.5), stamp)
    bench.stand((5.7, 1.5), 1.2)
    assert bench.searched == searched


def test_a_robot_that_is_carried_off_and_never_notices_is_found_out_by_its_costmap():
    bench, floor = Bench(grid_of(rooms(2, 1, side=100)), sensor_range=1.5), floor_of(rooms(2, 1, side=100))
    believed, true = Pose(0.8, 0.8), Pose(2.5, 4.3)

    def scan(pose):
        misplacement = placed(pose, relative(believed, ORIGIN))
        bench.loop.observe_costmap("a", LocalCostmap().scan(pose, Surroundings(floor, [], misplacement)))
        bench.stand(believed[:2], 0.5)

    for _ in range(5):
        scan(believed)
    assert bench.searched > 0.05 and not robot_problems(bench.loop)
    for _ in range(3):
        scan(true)
    assert bench.searched < 1e-6 and "costmap does not fit the map" in robot_problems(bench.loop)["a"]


def test_home_is_corrected_along_with_a_pose_that_is_localised_late():
    bench = Bench()
    bench.go((0.0, 0.0), (0.2, 0.0))
    bench.go((7.2, 2.0), (8.5, 2.0))
    assert bench.team["a"].home[:2] == pytest.approx((7.0, 2.0))


def test_home_is_corrected_after_an_unsure_start_although_the_localiser_had_settled_on_the_wrong_room():
    bench = Bench()
    bench.loop.observe_spread("a", 1.0)
    bench.stand(START)
    bench.loop.observe_spread("a", 0.1)
    bench.go(START, NEXT_ROOM)
    bench.stand((7.5, 4.5))
    assert bench.team["a"].home[:2] == pytest.approx((4.5, 4.5))


def test_neither_a_kidnap_nor_a_reset_nor_a_restart_moves_a_home(tmp_path):
    bench = after_two_rooms()
    bench.stand((7.5, 4.5))
    bench.loop.reset()
    bench.plan()
    after = bench.restarted(tmp_path)
    after.stand((7.5, 4.5))
    assert bench.team["a"].home[:2] == after.team["a"].home[:2] == START


def test_a_home_that_the_user_gives_wins(tmp_path):
    after = Bench(homes={"a": Pose(7.0, 1.0)})
    SearchState.of(after_two_rooms().loop).restore(after.loop)
    assert after.team["a"].home == (7, 1, 0)
