import math

import numpy as np
import pytest

from floors import cluttered, floor_of
from fractal_search_planner.sensing.detection import detect
from fractal_search_planner.sensing.sensor import Look, Sensor


def random_floor(random):
    return floor_of(cluttered(random), 0.1, (*random.normal(0, 5, 2), random.uniform(-4, 4)))


def random_look(random, floor, sensor):
    x, y = floor.frame.to_world(random.permutation(np.argwhere(floor.free))[0, ::-1] + random.random(2))
    return Look(sensor, x, y, random.uniform(-7, 7), random.uniform(0, 12))


@pytest.mark.parametrize("field_of_view", [0.05, 1.2, math.pi, 4.0, 6.28])
def test_a_look_covers_the_pixels_in_sight_whose_centres_are_in_its_cone(field_of_view):
    random = np.random.default_rng(0)
    floor = random_floor(random)
    for yaw in [*random.uniform(-7, 7, 20), floor.frame.origin[2] + field_of_view / 2]:  # The last has a level edge.
        look = random_look(random, floor, Sensor(3.0, field_of_view))._replace(yaw=yaw)
        all_round = floor.visible(look.x, look.y, 3.0)
        centres = floor.frame.to_world(np.column_stack(np.divmod(all_round, floor.frame.width))[:, ::-1] + 0.5)
        off_axis = np.angle((centres - (look.x, look.y)) @ (1, 1j) / np.exp(1j * yaw))
        assert sorted(look.pixels(floor)) == sorted(all_round[abs(off_axis) <= field_of_view / 2])


@pytest.mark.parametrize("headings", [(1.57, -1.57), (0.0, 0.5, 3.0), (2.0,), (0, 1, 2, 3, 4, 5, 5.5)])
def test_a_look_covers_once_what_any_of_its_cameras_does(headings):
    random = np.random.default_rng(0)
    floor = random_floor(random)
    for _ in range(10):
        look = random_look(random, floor, Sensor(3.0, 1.2, headings=headings))
        alone = [floor.visible(look.x, look.y, 3.0, look.yaw + each, 1.2) for each in headings]
        assert sorted(look.pixels(floor)) == sorted(set(np.concatenate(alone)))
    assert look.sensor.is_directional == (len(headings) < 7)


def test_a_curve_is_flat_before_its_first_point_linear_between_and_ends_at_its_last():
    floor, sensor = floor_of(np.ones((1, 70), bool), 0.1), Sensor(1).with_curve(((1.5, 0.95), (3, 0.7), (5, 0.15)))
    chances = Look(sensor, 0.05, 0.05, 0).cover(floor).at(np.array([0, 15, 30, 40, 50, 51]), 70)
    assert chances == pytest.approx([0.95, 0.95, 0.7, 0.425, 0.15, 0])


@pytest.mark.parametrize("seed", range(5))
def test_chance_and_mean_time_follow_from_bayes_rule_look_by_look(seed):
    random = np.random.default_rng(seed)
    floor = random_floor(random)
    weights = random.random(floor.frame.shape) * floor.free
    sensors = [Sensor(3, 2.0, 0.6, 1.0), Sensor(2, search_time=2.0), Sensor(4, 4.0, 0.3, search_time=0.0)]
    sensors += [Sensor(0, 1.0, 0, each, headings=(1, -1)).with_curve(((1, 0.9), (4, 0.1))) for each in (0.0, 1.0)]
    looks = [sorted((random_look(random, floor, each) for _ in range(12)), key=lambda x: x.time) for each in sensors]

    left, seen, passes, seconds = weights.ravel().copy(), set(), {}, 0.0
    for look in sorted((look for own in looks for look in own), key=lambda look: look.time):
        chances, best = look.cover(floor).at(np.arange(left.size), left.size), passes.get(look.sensor, 0.0)
        found = left * (chances - best).clip(min=0) / (1 - best)
        seconds, left = seconds + found.sum() * min(look.time, 10), left - found
        seen |= set(look.pixels(floor))
        passes[look.sensor] = np.maximum(best, chances) * (chances > 0) * (look.sensor.search_time == 0)

    detection = detect(floor, weights, looks)
    assert detection.probability == pytest.approx(weights.ravel()[list(seen)].sum())
    assert detection.chance == pytest.approx(weights.sum() - left.sum(), rel=1e-4)
    assert detection.mean_time(10) == pytest.approx((seconds + 10 * left.sum()) / weights.sum(), rel=1e-4)


def test_no_look_finds_nothing_and_takes_the_whole_horizon():
    floor = floor_of(np.ones((4, 4), bool))
    detection = detect(floor, np.ones((4, 4)), [[], []])
    assert (detection.chance, detection.probability, detection.mean_time(7)) == (0, 0, 7)
