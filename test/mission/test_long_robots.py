"""A robot with a footprint goes where it fits, and turns only where it has room."""

import math
from itertools import pairwise

import numpy as np
import pytest

from floors import cluttered, drawn, floor_of, rooms
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.mission.planner import plan_search
from fractal_search_planner.mission.settings import Settings, make_robot

LONG = [[0.45, 0.25], [0.45, -0.25], [-0.45, -0.25], [-0.45, 0.25]]
EFFORT = Effort(iterations=2000, threads=1)
# In squares of 0.4 m. The corridor is 0.8 m wide, and the robot needs 1.03 m to turn.
HALLS = drawn("....######....", "..............", "..............", "....######....", scale=8)
DEAD_END = drawn("....########", "............", "............", "....########", scale=8)


def planned(free, *starts, **keys):
    settings = Settings(**{"footprint": LONG, "turn_rate": 1.5, "sensor_range": 1.0, "budget": 90} | keys)
    robots, floor = [make_robot(f"r{n}", start, settings) for n, start in enumerate(starts)], floor_of(free)
    plan = plan_search(floor, floor.free / floor.free.sum(), robots, settings, EFFORT)
    for robot, path in zip(robots, plan.paths, strict=True):
        assert all(robot.outline.clearance(floor, *pose, 0.01) > 0 for pose in poses_along(path))
    return plan


def poses_along(path):
    for here, there in pairwise(path.waypoints):
        turn, way = math.remainder(there.yaw - here.yaw, math.tau), complex(there.x - here.x, there.y - here.y)
        assert way == 0 or abs(np.angle(way / np.exp(1j * there.yaw))) < 1e-3, "it drives forwards"
        yield from np.linspace((here.x, here.y, here.yaw), (here.x, here.y, here.yaw + turn), 40)
        yield from np.linspace((here.x, here.y, there.yaw), (there.x, there.y, there.yaw), int(abs(way) / 0.03) + 2)


def test_it_goes_through_doors_that_its_circle_does_not_fit():
    assert planned(rooms(door=16), (1.5, 1.5, 0), budget=200).chance > 0.9


@pytest.mark.parametrize("keys", [{}, {"search_time": 0}, {"field_of_view": 1.2}, {"return_to_start": True}])
def test_it_searches_a_corridor_in_which_it_cannot_turn(keys):
    assert planned(HALLS, (0.8, 0.8, 2.0), **keys).chance > 0.8


def test_it_keeps_out_of_a_dead_end():
    assert planned(DEAD_END, (0.8, 0.8, 0)).paths[0].points[:, 0].max() < 2


def test_in_a_corridor_it_drives_on_to_turn_and_then_comes_back_for_what_lay_behind_it():
    x = planned(HALLS, (2.8, 0.8, 0)).paths[0].points[:, 0]
    assert np.argmax(x > 4) < np.argmax(x < 1.6)


def test_it_leaves_a_bay_and_comes_home_head_first():
    path = planned(DEAD_END, (3.6, 0.8, math.pi), return_to_start=True).paths[0]
    assert path.points[:, 0].min() < 1.6 and path.points[-1] == pytest.approx((3.6, 0.8))


@pytest.mark.parametrize("budget", [0, 5, 9, 12])
def test_it_stays_in_its_bay_unless_it_has_the_time_to_turn_round_and_come_back(budget):
    path = planned(DEAD_END, (3.6, 0.8, math.pi), return_to_start=True, budget=budget).paths[0]
    assert path.duration <= budget and path.points[-1] == pytest.approx((3.6, 0.8))


@pytest.mark.parametrize("shape", [(5, 5), (14, 14), (16, 90)])
def test_a_map_with_no_room_to_turn_is_refused_or_searched_from_where_the_robot_stands(shape):
    with pytest.raises(InputError, match=r"needs 1\.03 m to turn in"):
        planned(np.ones(shape, bool), None)
    assert planned(np.ones(shape, bool), (0.12, 0.12, 0)).paths[0].length == 0


def test_one_that_is_shut_in_says_so():
    plan = planned(DEAD_END, (3.6, 0.8, 0))
    assert plan.paths[0].length == 0 and "r0 is shut in" in plan.notes[0]


@pytest.mark.parametrize("seed", range(8))
def test_no_outline_touches_in_clutter(seed):
    random = np.random.default_rng(seed)
    keys = [{}, {"search_time": 0}, {"field_of_view": 1.0}, {"footprint": [[0.5, 0], [-0.1, 0.2], [-0.1, -0.2]]}][
        seed % 4
    ]
    free = cluttered(random, (120, 150), 8)
    assert planned(free, None, None, budget=40, return_to_start=seed > 3, **keys).chance > 0.1


def test_a_footprint_is_read_as_nav2_writes_it_and_gives_the_radius():
    robot = make_robot("a", None, Settings(footprint="[ [0.45, 0.25], [0.45, -0.25], [-0.45, -0.25], [-0.45, 0.25] ]"))
    assert (robot.robot_radius, robot.half_width) == pytest.approx((math.hypot(0.45, 0.25), 0.25))
    assert make_robot("a", None, Settings(footprint=LONG), footprint=[], robot_radius=0.1).half_width == 0.1
    with pytest.raises(InputError, match="the team's footprint replaces its robot_radius"):
        make_robot("a", None, Settings(footprint=LONG), robot_radius=0.1)
    with pytest.raises(InputError, match="give its corners in metres"):
        Settings(footprint=np.multiply(LONG, 100))
