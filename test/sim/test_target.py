import numpy as np
import pytest

from floors import drawn, floor_of
from fractal_search_planner.mission.settings import Pose, Settings
from fractal_search_planner.sim.eye import Eye
from fractal_search_planner.sim.target import Target

FLOOR = floor_of(drawn("....#..", "....#..", "....#.."), resolution=1.0)


def target_beside_the_wall(seed=0, **settings):
    weights = np.zeros(FLOOR.frame.shape)
    weights[1, 3] = 1.0
    return Target(FLOOR, weights, seed), Eye("robot", Settings(sensor_range=2.5, **settings))


def finds(target_and_eye, track, yaw=0.0):
    target, eye = target_and_eye
    scenes = (each for step, x in enumerate(track) for each in eye.scenes_at(0.1 * step, Pose(x, 1.5, yaw), FLOOR))
    return any(map(target.is_found_in, scenes))


def test_places_are_drawn_from_the_weights_and_repeat_with_the_seed():
    weights = np.zeros(FLOOR.frame.shape)
    weights[0, 1], weights[2, 6] = 0.8, 0.2
    places = [Target(FLOOR, weights, seed).position for seed in range(300)]
    assert set(places) == {(1.5, 0.5), (6.5, 2.5)}
    assert places.count((1.5, 0.5)) == pytest.approx(240, abs=25)
    assert places[:20] == [Target(FLOOR, weights, seed).position for seed in range(20)]


@pytest.mark.parametrize(("x", "found"), [(1.5, True), (0.5, False), (5.5, False)], ids=["seen", "far", "wall"])
def test_a_standing_robot_finds_only_what_is_in_range_and_in_sight(x, found):
    assert finds(target_beside_the_wall(), [x] * 21) == found


@pytest.mark.parametrize(("search_time", "found"), [(2.0, False), (0.0, True)])
def test_driving_by_finds_it_only_when_searching_takes_no_time(search_time, found):
    assert finds(target_beside_the_wall(search_time=search_time), np.arange(0.5, 3.5, 0.05)) == found


@pytest.mark.parametrize(("yaw", "found"), [(0.5, True), (-0.5, True), (0.7, False), (3.0, False)])
def test_a_camera_finds_only_what_it_faces(yaw, found):
    assert finds(target_beside_the_wall(field_of_view=1.2), [1.5] * 21, yaw) == found


@pytest.mark.parametrize(("search_time", "poses", "looks"), [(2, 30, 1), (2, 65, 3), (0, 65, 1)])
def test_one_look_is_one_chance(search_time, poses, looks):
    keys = {"detection_probability": 0.3, "search_time": search_time}
    found = [finds(target_beside_the_wall(seed, **keys), [1.5] * poses) for seed in range(200)]
    assert np.mean(found) == pytest.approx(1 - 0.7**looks, abs=0.1)


def test_a_pass_finds_it_with_the_best_chance_that_it_reaches():
    keys = {"detection_curve": [[1, 0.8], [3, 0.2]], "search_time": 0}
    found = [finds(target_beside_the_wall(seed, **keys), np.arange(0.5, 1.55, 0.1)) for seed in range(300)]
    assert np.mean(found) == pytest.approx(0.5, abs=0.08)
