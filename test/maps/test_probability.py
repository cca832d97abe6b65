import numpy as np
import pytest
from PIL import Image

from floors import drawn, floor_of, write_map
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.maps.probability import HotSpot, load_probability, weights_on
from fractal_search_planner.maps.resample import resample

FLOOR = floor_of(np.ones((40, 60), bool), 0.5, (10, 20, 0.6))


def centre_of_mass(frame, weights):
    rows, columns = np.indices(weights.shape) + 0.5
    return frame.to_world([np.average(columns, weights=weights), np.average(rows, weights=weights)])


def test_weight_outside_free_space_is_dropped_and_the_rest_sums_to_one():
    floor = floor_of(drawn(".#."))
    assert weights_on(floor, Grid(floor.frame, np.array([[1e308, 1e308, 0.5e308]]))) == pytest.approx(
        np.array([[2, 0, 1]]) / 3
    )


@pytest.mark.parametrize("resolution", [0.07, 0.5, 1.3])
@pytest.mark.parametrize("yaw", [0, 0.6, -2])
def test_a_single_likely_pixel_keeps_its_place_in_the_world(resolution, yaw):
    spot = FLOOR.frame.to_world((30.2, 17.7))
    corner = spot - Frame(21, 21, resolution, (0, 0, yaw)).to_world((10.5, 10.5))
    values = np.zeros((21, 21))
    values[10, 10] = 1
    weights = weights_on(FLOOR, Grid(Frame(21, 21, resolution, (*corner, yaw)), values))
    assert centre_of_mass(FLOOR.frame, weights) == pytest.approx(spot, abs=0.5)


def test_a_grid_that_grows_keeps_every_value():
    values = np.arange(100.0).reshape(10, 10)
    grown = resample(Grid(Frame(10, 10, 1.0), values), Frame(14, 12, 1.0, (-4, -2, 0)), outside=-1)
    assert np.array_equal(grown[2:, 4:], values)
    assert (grown[:2] == -1).all()


def test_hot_spots_hold_their_weights_whatever_their_width():
    narrow, wide = FLOOR.frame.to_world([(10, 20), (40, 20)])
    weights = weights_on(FLOOR, [HotSpot(*narrow, sigma=0.001, weight=1), HotSpot(*wide, sigma=2, weight=3)])
    assert weights[:, :20].sum() == pytest.approx(0.25, abs=1e-3)


def test_an_image_and_an_array_are_stretched_the_right_way_up(tmp_path):
    Image.fromarray(np.uint8([[255, 255, 255], [0, 255, 255]])).save(tmp_path / "prior.png")
    np.save(tmp_path / "prior.npy", [[7, 0, 0], [0, 0, 0]])
    for name in ("prior.png", "prior.npy"):
        assert weights_on(FLOOR, load_probability(tmp_path / name, FLOOR.frame))[:20, :20].sum() == pytest.approx(1)


def test_a_yaml_has_its_own_place_and_is_read_by_darkness(tmp_path):
    path = write_map(tmp_path, np.zeros((2, 2), bool), resolution=1.0, origin=(12.0, 30.0, 0.0))
    weights = weights_on(FLOOR, load_probability(path, FLOOR.frame))
    assert centre_of_mass(FLOOR.frame, weights) == pytest.approx((13, 31), abs=0.2)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([[1, np.inf, 1], [1, 1, 1]], "NaN or infinite at row 0, column 1"),
        ([[1, 1, 1], [1, 1, -2]], "negative at row 1, column 2"),
        (np.zeros((2, 3)), "zero everywhere"),
        (np.ones((60, 40)), "transpose"),
        (np.ones(6), "2-D array"),
        (np.array([[None]]), "not a whole .npy array"),
    ],
)
def test_bad_arrays_are_named(tmp_path, values, message):
    np.save(tmp_path / "prior.npy", values)
    with pytest.raises(InputError, match=message):
        load_probability(tmp_path / "prior.npy", FLOOR.frame)


def test_an_image_of_another_aspect_ratio_is_refused(tmp_path):
    Image.new("L", (50, 50)).save(tmp_path / "prior.png")
    with pytest.raises(InputError, match="50 x 50 pixels is another aspect ratio than the map's 60 x 40"):
        load_probability(tmp_path / "prior.png", FLOOR.frame)


def test_a_probability_that_misses_the_floor_is_refused():
    with pytest.raises(InputError, match="zero on all of the map's free space"):
        weights_on(FLOOR, Grid(Frame(2, 2, 1.0, (-500, 0, 0)), np.ones((2, 2))))


def test_data_that_does_not_match_its_size_is_refused():
    with pytest.raises(InputError, match="3 x 2 pixels but holds 5 values"):
        Grid.from_flat(Frame(3, 2, 1.0), [0] * 5)
