import numpy as np
import pytest
from scipy import ndimage

from floors import cluttered, floor_of, rooms
from fractal_search_planner.sim.gazebo.walls import MAX_EXACT_BOXES, wall_boxes

ORIGIN = (-3.0, 7.0, 0.4)


def distance_to(boxes, points):
    nearest = np.full(len(points), np.inf)
    for box in boxes:
        cos, sin = np.cos(box.yaw), np.sin(box.yaw)
        local = (points - (box.x, box.y)) @ np.array([[cos, -sin], [sin, cos]])
        outside = (np.abs(local) - (box.length / 2, box.width / 2)).clip(min=0)
        nearest = np.minimum(nearest, np.hypot(*outside.T))
    return nearest


def centres(floor, mask):
    return floor.frame.to_world(np.argwhere(mask)[:, ::-1] + 0.5)


def ragged_rooms(seed):
    """Slanted rooms with frayed walls, as SLAM draws them."""
    random = np.random.default_rng(seed)
    walls = ndimage.rotate(~rooms(3, 3), random.uniform(15, 40), order=0, cval=True)
    frayed = ndimage.binary_dilation(walls, np.ones((3, 3))) & (random.random(walls.shape) < 0.4)
    return ~(walls | frayed)


@pytest.mark.parametrize("seed", range(5))
def test_a_tidy_map_is_covered_exactly(seed):
    floor = floor_of(cluttered(np.random.default_rng(seed)), origin=ORIGIN)
    boxes = wall_boxes(floor.frame, floor.free, 0.2)
    assert distance_to(boxes, centres(floor, ~floor.free)).max() == 0
    assert distance_to(boxes, centres(floor, floor.free)).min() == pytest.approx(0.025)


def test_a_straight_wall_is_one_box():
    floor = floor_of(rooms(1, 1))
    assert len(wall_boxes(floor.frame, floor.free, 0.2)) == 4


def test_an_open_field_has_no_walls():
    floor = floor_of(np.ones((20, 20), bool))
    assert wall_boxes(floor.frame, floor.free, 0.2) == []


@pytest.mark.parametrize(("seed", "radius"), [(0, 0.2), (1, 0.2), (2, 0.12), (3, 0.35)])
def test_a_noisy_map_takes_few_boxes_that_hold_a_robot_in_but_never_hinder_it(seed, radius):
    floor = floor_of(ragged_rooms(seed), origin=ORIGIN)
    boxes = wall_boxes(floor.frame, floor.free, radius)
    assert len(boxes) < MAX_EXACT_BOXES / 3

    points = centres(floor, floor.free)
    points += np.random.default_rng(seed).uniform(-0.017, 0.017, points.shape)
    allowed = points[[floor.clearance(point, radius) >= radius for point in points]]
    assert distance_to(boxes, allowed).min() >= radius - 0.01

    fits = ndimage.distance_transform_edt(floor.free) * 0.05 >= radius
    touchable = ~floor.free & (ndimage.distance_transform_edt(~fits) * 0.05 <= radius + 0.05)
    assert distance_to(boxes, centres(floor, touchable)).max() < radius


@pytest.mark.parametrize("radius", [0.0, 50.0])
def test_any_radius_gives_a_world(radius):
    floor = floor_of(np.random.default_rng(0).random((70, 70)) > 0.3)
    boxes = wall_boxes(floor.frame, floor.free, radius)
    assert all(np.isfinite(box).all() and box.length > 0 for box in boxes)
    assert bool(boxes) == (radius == 0)
