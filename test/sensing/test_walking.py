"""The samples of a walking target, and the belief that is made of them."""

import math

import numpy as np
import pytest

from floors import floor_of, rooms
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.probability import HotSpot, weights_on
from fractal_search_planner.sensing.detection import detect
from fractal_search_planner.sensing.sensor import Cover, Look, Sensor
from fractal_search_planner.sensing.walk import Walk
from fractal_search_planner.sensing.walking_belief import WalkingBelief

WALK = Walk(0.5, 10.0)
ROOMS = floor_of(rooms(2, 1))
NOTHING = Cover(np.zeros(0, int), 1.0)
LEFT_ROOM = Look(Sensor(3.0), 1.5, 1.5, 0.0)


def belief_on(floor, spots=None, earlier=None):
    return WalkingBelief(Grid(floor.frame, weights_on(floor, spots)), floor, WALK, earlier)


def wait(belief, seconds):
    for _ in range(seconds):
        belief.pass_time(1.0)


def left_share(belief):
    columns = belief.frame.to_pixels((3.0, 0.0))[0]
    return belief.weights()[:, : int(columns)].sum()


@pytest.mark.parametrize("seconds", [1, 5, 30])
def test_in_the_open_walkers_spread_as_the_closed_form_says(seconds):
    floor, turn_time = floor_of(np.ones((801, 801), bool), 0.05), 4.0
    weights = np.zeros(floor.frame.shape)
    weights[400, 400] = 1
    places = floor.frame.to_world(Walk(0.5, turn_time).sample(floor, weights, 20_000, 0).poses(seconds)[:, :2])
    expected = 2 * 0.5**2 * turn_time * (seconds - turn_time * (1 - math.exp(-seconds / turn_time)))
    assert np.square(places - 20.025).sum(axis=1).mean() == pytest.approx(expected, rel=0.03)


def test_a_walkers_way_does_not_depend_on_when_it_is_asked_for():
    often, once = (WALK.sample(ROOMS, weights_on(ROOMS, None), 100, 3) for _ in range(2))
    assert (often.pixels(np.arange(61.0))[-1] == once.pixels(np.array([60.0]))[0]).all()


@pytest.mark.parametrize("wall", ["straight", "diagonal"])
def test_no_weight_passes_a_wall_of_one_pixel(wall):
    rows, columns = np.indices((40, 40))
    beyond = columns - (20 if wall == "straight" else rows)
    floor = floor_of(beyond != 0)
    belief = WalkingBelief(Grid(floor.frame, (beyond < 0) / np.count_nonzero(beyond < 0)), floor, WALK)
    wait(belief, 30)
    assert belief.weights()[beyond >= 0].sum() == 0
    assert belief.weights().sum() == pytest.approx(1)


def test_a_searched_room_fills_again_through_its_door():
    belief = belief_on(ROOMS)
    found = belief.look(LEFT_ROOM.cover(ROOMS))
    assert left_share(belief) < 0.01
    wait(belief, 200)
    assert left_share(belief) == pytest.approx((1 - found) / 2, rel=0.1)
    assert belief.searched == pytest.approx(found)


@pytest.mark.parametrize("detection", [1.0, 0.5])
def test_the_belief_and_the_score_of_a_plan_agree_until_next_to_nothing_is_left(detection):
    looks = [LEFT_ROOM._replace(sensor=Sensor(3.0, math.tau, detection, 1.0), time=10.0 * n) for n in range(1, 21)]
    belief, finds = belief_on(ROOMS), []
    for look in looks:
        wait(belief, 10)
        finds.append(belief.look(look.cover(ROOMS)))
    assert np.cumsum(finds) == pytest.approx(
        detect(ROOMS, belief.prior.values, [looks], WALK).finds.cumsum(), abs=0.015
    )
    assert belief.searched > 0.95


def test_a_robot_that_senses_while_driving_gets_one_look_each_time_that_the_target_comes_into_view():
    looks = [Look(Sensor(1.0, math.tau, 0.5), 1.5, 1.5, 0.0, float(second)) for second in range(20)]
    belief, view = belief_on(ROOMS), looks[0].cover(ROOMS)
    first = belief.look_in_passing("robot", view, view)
    assert belief.look_in_passing("robot", view, NOTHING) == 0
    for _ in looks[1:]:
        wait(belief, 1)
        belief.look_in_passing("robot", view, NOTHING)
    assert belief.searched > 2 * first
    assert belief.searched == pytest.approx(detect(ROOMS, belief.prior.values, [looks], WALK).chance, abs=0.015)


def after_a_look():
    belief = belief_on(ROOMS)
    belief.look(LEFT_ROOM.cover(ROOMS))
    return belief


def test_maps_that_shift_and_flicker_neither_refill_nor_empty_anything():
    belief, random = after_a_look(), np.random.default_rng(0)
    searched = belief.searched
    for _ in range(25):
        pad, free = int(random.integers(0, 9)), ROOMS.free & (random.random(ROOMS.frame.shape) > 0.01)
        shift = -ROOMS.frame.resolution * (pad + random.uniform(-0.4, 0.4))
        floor = floor_of(np.pad(free, pad), origin=(shift, shift, 0))
        belief = belief_on(floor, earlier=belief.memory())
        belief.look(NOTHING)
    assert belief.searched == pytest.approx(searched, abs=0.02)
    assert left_share(belief) < 0.02
    assert belief.weights()[~floor.free].sum() == 0


def test_new_ground_comes_in_unsearched():
    before = after_a_look()
    belief = belief_on(floor_of(rooms(4, 1)), earlier=before.memory())
    assert belief.searched == pytest.approx(before.searched / 2, abs=0.01)


def test_a_new_hot_spot_in_a_searched_room_is_unsearched():
    prior = (weights_on(ROOMS, None) + weights_on(ROOMS, [HotSpot(1.5, 1.5, 0.2)])) / 2
    assert left_share(WalkingBelief(Grid(ROOMS.frame, prior), ROOMS, WALK, after_a_look().memory())) > 0.44


def test_a_belief_that_is_searched_in_full_stays_usable():
    belief = belief_on(ROOMS)
    belief.look(Cover(np.flatnonzero(ROOMS.free), 1.0))
    belief = belief_on(ROOMS, earlier=belief.memory().thinned(100))
    wait(belief, 1)
    assert (belief.searched, belief.weights().sum(), belief.look(LEFT_ROOM.cover(ROOMS))) == (1, 0, 0)
