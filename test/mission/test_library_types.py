"""The library gives the same plan whatever types its numbers and arrays have."""

import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from floors import floor_of, grid_of, rooms
from fractal_search_planner.mission import (
    Effort,
    Floor,
    Frame,
    Grid,
    HotSpot,
    InputError,
    Settings,
    make_robot,
    plan_search,
    weights_on,
)

FREE = rooms(2, 1, side=30, door=12)
FLOOR, SETTINGS = floor_of(FREE, 0.1), Settings(budget=15, sensor_range=1)
WEIGHTS = FREE * (np.arange(FREE.shape[1]) > 40).astype(float)
ROBOTS = (make_robot("a", (1, 1), SETTINGS),)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


LAYOUTS = {
    "fortran": np.asfortranarray,
    "strided": lambda array: array.repeat(2, axis=1)[:, ::2],
    "flipped": lambda array: array[::-1].copy()[::-1],
    "read-only": read_only,
    "lists": lambda array: array.tolist(),
    "masked": np.ma.array,
    **{kind: lambda array, kind=kind: array.astype(kind) for kind in ("f2", "f4", ">f8", "g", "u1", "i4", "i8")},
}


def planned(floor=FLOOR, weights=WEIGHTS, robots=ROBOTS, effort=None, **more):
    plan = plan_search(floor, weights, robots, SETTINGS, effort or Effort(iterations=300, seed=1), **more)
    assert plan.probability > 0
    return plan.paths, plan.probability


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_arrays_of_any_type_and_layout(layout):
    expected = planned()
    assert planned(weights=layout(WEIGHTS)) == expected
    assert planned(Floor(FLOOR.frame, layout(FREE), layout(FREE))) == expected
    assert planned(Floor.from_grid(Grid(FLOOR.frame, layout(grid_of(FREE).values)))) == expected
    assert weights_on(FLOOR, Grid(FLOOR.frame, layout(WEIGHTS))) == pytest.approx(WEIGHTS / WEIGHTS.sum())


def test_true_is_weight_or_an_obstacle_and_masked_is_neither_weight_nor_floor():
    assert planned(weights=WEIGHTS > 0) == planned()
    assert planned(weights=np.ma.array(np.where(WEIGHTS > 0, 1, -9999), mask=WEIGHTS == 0)) == planned()
    assert Floor.from_grid(Grid(FLOOR.frame, ~FREE)).same_as(FLOOR)
    assert Floor.from_grid(Grid(FLOOR.frame, np.ma.array(np.zeros(FREE.shape), mask=~FREE))).same_as(FLOOR)


def test_occupancy_from_0_to_1_is_refused():
    with pytest.raises(InputError, match="multiply it by 100"):
        Floor.from_grid(Grid(FLOOR.frame, 1.0 - FREE))


@pytest.mark.parametrize("kind", [float, str, np.float32, np.int16, np.array, Decimal, Fraction])
def test_numbers_of_any_type(kind):
    effort = Effort(kind(2), kind(300), kind(1), kind(1), None)
    frame = Frame(kind(61), kind(31), 0.1, [kind(0)] * 3)
    robots = (make_robot(name, np.ones(2, "f4"), SETTINGS, budget=kind(15)) for name in "a")
    assert frame == FLOOR.frame
    assert planned(Floor.from_grid(Grid(frame, grid_of(FREE).values), kind(25)), WEIGHTS, robots, effort) == planned()


def test_parked_discs_may_be_an_array_and_one_hot_spot_needs_no_list():
    assert planned(parked=np.float32([[5, 2, 0.25], [2, 2, 0.25]])) == planned(parked=[(5, 2, 0.25), (2, 2, 0.25)])
    assert np.array_equal(weights_on(FLOOR, HotSpot(1, 1)), weights_on(FLOOR, [HotSpot(1, 1)]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: planned(weights=WEIGHTS.T), r"\(31, 61\) rows and columns, not \(61, 31\)"),
        (lambda: planned(weights=WEIGHTS + 0j), "2-D array of numbers, not complex"),
        (lambda: planned(weights=None), "2-D array of numbers"),
        (lambda: planned(weights=WEIGHTS * 1e307), "at most 1e"),
        (lambda: planned(weights=WEIGHTS * np.nan), "finite value"),
        (lambda: planned(robots=[{"x": 1, "y": 1}]), "make_robot"),
        (lambda: planned(parked=(1, 2, 0.2)), "parked must be a list of"),
        (lambda: weights_on(FLOOR, WEIGHTS), r"Grid\(frame, array\)"),
        (lambda: make_robot("a", 5, SETTINGS), "a start is"),
        (lambda: Frame(2.5, 2, 0.1), "width must be a whole number"),
        (lambda: Frame(2, 2, 0.1, (0, 0)), "origin must be"),
        (lambda: Floor(FLOOR.frame, FREE, FREE.T), "has shape"),
        (lambda: Effort(seed=1.5), "seed must be a whole number"),
        (lambda: Effort(cancel=True), "threading.Event"),
    ],
)
def test_what_cannot_be_used_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_floor_can_be_pickled_after_it_has_been_looked_at():
    assert len(FLOOR.visible(*FLOOR.frame.to_world(np.argwhere(FLOOR.free)[0, ::-1] + 0.5), 1.0))
    assert pickle.loads(pickle.dumps(FLOOR)).same_as(FLOOR)
