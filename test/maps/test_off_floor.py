"""A likely place keeps its whole weight, wherever on the map it lies."""

import numpy as np
import pytest

from floors import floor_of, grid_of
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.record.events import Clicked
from fractal_search_planner.mission import (
    Effort,
    Floor,
    Grid,
    HotSpot,
    InputError,
    Settings,
    make_robot,
    plan_search,
    weights_on,
)
from fractal_search_planner.sensing.sensor import Cover

FREE = np.pad(np.ones((118, 398), bool), 1)  # A hall of 20 m by 6 m,
FREE[40:72, 160:240] = False  # with a rack of 4 m by 1.6 m in the middle,
FREE[20:, 300:] = False  # and a room of 5 m that nobody has mapped.
FLOOR = floor_of(FREE)
OPEN, RACK, WALL, ROOM = (2, 3), (10, 2.8), (10, 6.1), (17.5, 3.5)
Y, X = (np.indices(FREE.shape) + 0.5) * 0.05


def spots(place, sigma=0.4):
    return [HotSpot(*OPEN, 0.4, 1), HotSpot(*place, sigma, 9)]


def picture(place, background=0.0):
    bells = weights_on(Floor.open(FLOOR.frame), spots(place))
    return Grid(FLOOR.frame, bells + background / FREE.sum())


def plan_for(prior, **keys):
    settings = Settings(budget=200, sensor_range=2, **keys)
    robots = [make_robot("a", OPEN, settings)]
    return plan_search(FLOOR, weights_on(FLOOR, prior), robots, settings, Effort(iterations=2000))


@pytest.mark.parametrize("place", [RACK, WALL, (10, 1.9), (10, 5.9)])
@pytest.mark.parametrize("sigma", [0.001, 0.4, 1])
def test_a_hot_spot_on_or_by_furniture_has_its_weight_on_the_floor_beside_it(place, sigma):
    weights = weights_on(FLOOR, spots(place, sigma))
    assert weights[FREE & (np.hypot(X - place[0], Y - place[1]) < 1 + 4 * sigma)].sum() == pytest.approx(0.9, abs=1e-3)


@pytest.mark.parametrize("prior", [spots(ROOM), picture(ROOM)], ids=["hot spot", "picture"])
@pytest.mark.parametrize("target_speed", [0, 0.05])
def test_weight_in_an_unmapped_room_counts_as_out_of_sight(prior, target_speed):
    plan = plan_for(prior, target_speed=target_speed)
    assert (plan.chance, plan.unreachable) == pytest.approx((0.1, 0.9), abs=0.01)
    assert any(note.startswith("90% of the probability lies where the map has no floor") for note in plan.notes)


def test_the_share_of_a_wide_hot_spot_that_is_on_the_floor_stays_there():
    bell = weights_on(Floor.open(FLOOR.frame), [HotSpot(*ROOM, 2)])
    assert weights_on(FLOOR, [HotSpot(*ROOM, 2)])[FREE] == pytest.approx(bell[FREE])


@pytest.mark.parametrize("background", [0, 1])
def test_a_hill_on_a_rack_in_a_picture_has_its_weight_beside_the_rack(background):
    weights = weights_on(FLOOR, picture(RACK, background))
    beside = FREE & (np.hypot(X - RACK[0], Y - RACK[1]) < 2.5)
    assert weights[beside].sum() == pytest.approx(
        (0.9 + background * beside.sum() / FREE.sum()) / (1 + background), 0.05
    )


@pytest.mark.parametrize("off_floor", [1, 50], ids=["spilt", "drawn"])
def test_the_ground_off_the_floor_is_no_hill(off_floor):
    weights = weights_on(FLOOR, Grid(FLOOR.frame, np.where(FREE, 1, off_floor)))
    assert weights == pytest.approx(FREE / FREE.sum())


@pytest.mark.parametrize("sigma", [0.1, 2])
@pytest.mark.parametrize("place", [RACK, ROOM])
def test_weights_that_are_handed_on_as_a_grid_stay_as_they_are(place, sigma):
    weights = weights_on(FLOOR, spots(place, sigma))
    assert np.abs(weights_on(FLOOR, Grid(FLOOR.frame, weights)) - weights).sum() < 1e-3


def test_a_hot_spot_off_the_map_is_refused_among_good_ones():
    with pytest.raises(InputError, match=r"\(200.00, 60.00\) is off the map"):
        weights_on(FLOOR, spots((200, 60)))


@pytest.mark.parametrize("target_speed", [0, 0.5])
@pytest.mark.parametrize(("place", "on_floor"), [(RACK, 1), (ROOM, 0.5)])
def test_a_click_keeps_its_weight_beside_later_clicks_and_looks(target_speed, place, on_floor):
    world = Coordinator((), Settings(target_speed=target_speed), Policy(), Effort(), lambda: 0.0)
    world.set_map(grid_of(FREE))
    world.ledger.write(Clicked("spot", (*place, 0.3, 2), ()))
    world.belief.look(Cover(np.zeros(0, int), 1.0))
    world.ledger.write(Clicked("spot", (*OPEN, 0.3, 1), ()))
    assert world.belief.prior.values[np.hypot(X - place[0], Y - place[1]) < 1.5].sum() == pytest.approx(0.5, abs=0.02)
    world.belief.look(Cover(np.flatnonzero(FREE), 1.0))
    assert world.belief.weights().sum() == pytest.approx(1 - on_floor, abs=0.02)
