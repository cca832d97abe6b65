import array

import numpy as np
import pytest
from matplotlib.path import Path

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.area import as_area, as_polygon, pixels_inside, within_area
from fractal_search_planner.maps.grid import Frame

TRIANGLE = ((0.0, 0.0), (8.5, 0.0), (8.5, 5.0))
FRAME = Frame(100, 60, 0.1)


@pytest.mark.parametrize(
    "value",
    [
        [[0, 0], [8.5, 0], ["8.5", "5"]],
        [0, 0, 8.5, 0, 8.5, 5],
        array.array("d", [0, 0, 8.5, 0, 8.5, 5]),
        np.float32(TRIANGLE),
        [{"x": x, "y": y} for x, y in TRIANGLE],
        "[[0, 0], [8.5, 0], [8.5, 5]]",
        "[0, 0, 8.5, 0, 8.5, 5]",
        "(0, 0), (8.5, 0), (8.5, 5)",
        "0,0 8.5,0 8.5,5",
        "0 0; 8.5 0; 8.5 5;",
    ],
)
def test_every_spelling_gives_the_same_polygon(value):
    assert as_polygon(value, "area") == TRIANGLE


@pytest.mark.parametrize("value", [None, "", " ", "[]", [], (), np.zeros((0, 2))])
def test_nothing_means_everywhere(value):
    weights = np.full(FRAME.shape, 1 / 6000)
    assert np.array_equal(within_area(weights, FRAME, as_area(value, "area")), weights)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (5, "must be a list of corners"),
        ("kitchen", "x and y for each corner"),
        ([[0, 0], [8, 5]], "at least 3 corners, not 2"),
        ([[0, 0], [1, 1], [3, 3]], "on one line"),
        ([[0, 0], [8, 0], [0, 5], [8, 5]], "sides after corners 2 and 4 cross"),
        ([[0, 0], [8, 0], [8, float("nan")]], "y of corner 3 must be a finite number"),
        ([[0, 0], [8, 0], 8], r"corner 3 must be \[x, y\]"),
        ("[[0, 0], [8,5, 0], [8, 5]]", "corner 2 .* decimal commas"),
        ("0,5 0,5; 8,5 0,5; 8,5 5,5", "corner 1 .* decimal commas"),
        ("[[0, 0], [8, 0]", "not valid YAML"),
        (np.zeros((1001, 2)), "too many corners: 1,001"),
    ],
)
def test_a_bad_polygon_is_named(value, message):
    with pytest.raises(InputError, match=f"area.*{message}"):
        as_polygon(value, "area")


@pytest.mark.parametrize("seed", range(10))
def test_the_pixels_inside_are_those_that_matplotlib_finds(seed):
    random = np.random.default_rng(seed)
    frame = Frame(70, 50, 0.1, (-2, 1, random.uniform(-3, 3)))
    angles, radii = np.linspace(0, 2 * np.pi, 12, endpoint=False), random.uniform(0.5, 5, 12)
    corners = frame.to_world((30, 20)) + np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])
    centres = frame.to_world(np.indices(frame.shape)[::-1].reshape(2, -1).T + 0.5)
    expected = Path(corners).contains_points(centres).reshape(frame.shape)
    for order in (corners, corners[::-1], np.vstack([corners, corners[:1]])):
        assert np.array_equal(pixels_inside(frame, as_area(order, "area")), expected)


def test_the_weight_inside_keeps_its_proportions_and_sums_to_one():
    weights = np.tile(np.arange(100.0), (60, 1))
    kept = within_area(weights, FRAME, as_area([(-5, -5), (2, -5), (2, 1), (-5, 1)], "area"))
    assert kept[:10, :20] == pytest.approx(weights[:10, :20] / weights[:10, :20].sum())
    assert kept.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("polygon", "message"),
    [
        (TRIANGLE, "holds no weight"),
        (((20, 0), (30, 0), (30, 9)), "is off the map.*x 0.00 to 10.00"),
        (((1, 1), (1.01, 1), (1, 1.01)), "narrower than a pixel"),
    ],
)
def test_an_area_without_weight_is_named(polygon, message):
    with pytest.raises(InputError, match=message):
        within_area(np.zeros(FRAME.shape), FRAME, as_area(polygon, "area"))
