import numpy as np
import pytest

from floors import cluttered, grid_of, rooms
from fractal_search_planner.maps.chart import Chart


def chart_of(free, origin=(0.0, 0.0, 0.0), known=True):
    return Chart(grid_of(free, origin=origin).frame, free & known, ~free & known)


BUILDING = rooms(6, 4)
COLUMNS = np.indices(BUILDING.shape)[1]


def furnished():
    free = BUILDING.copy()
    for row, column in np.random.default_rng(0).integers(5, 230, (12, 2)):
        free[row : row + 8, column : column + 8] = False
    return free


@pytest.mark.parametrize(
    "later",
    [
        chart_of(BUILDING, known=COLUMNS < 100),
        chart_of(furnished()),
        chart_of(rooms(6, 4, door=0)),
        chart_of(BUILDING, (0.3, 0.2, 0.03)),
        chart_of(np.hstack([BUILDING[:, :190], BUILDING[:, 180:]])),
    ],
    ids=["a part", "furnished", "all doors shut", "turned", "one half shifted"],
)
def test_a_map_that_grows_or_bends_is_of_the_same_place(later):
    assert chart_of(BUILDING).drift_to(later)


@pytest.mark.parametrize(
    "other",
    [
        rooms(4, 3, side=80),
        rooms(9, 6, side=40),
        np.pad(np.ones((239, 359), bool), 1),
        cluttered(np.random.default_rng(0), (241, 361), 90),
    ],
    ids=["larger rooms", "smaller rooms", "a hall", "a store"],
)
def test_another_floor_is_not(other):
    assert chart_of(BUILDING).drift_to(chart_of(other)) is chart_of(other).drift_to(chart_of(BUILDING)) is None


def test_each_part_has_its_own_shift():
    drift = chart_of(BUILDING).drift_to(chart_of(np.hstack([BUILDING[:, :190], BUILDING[:, 180:]])))
    assert [drift.at(x, 6.0)[0] for x in (1.0, 17.0)] == pytest.approx([0, 0.5], abs=0.11)
