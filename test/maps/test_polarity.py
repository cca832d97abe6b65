"""The likely end of a grey picture is the one that its background does not have."""

import numpy as np
import pytest
from PIL import Image

from floors import rooms, write_map, write_mission
from fractal_search_planner.mission import InputError, load_mission

FREE = rooms(3, 2, side=50)
ROWS, COLUMNS = np.indices(FREE.shape)


def blobs(sigma):
    centres = ((25, 25), (75, 70), (125, 30))
    return np.max([np.exp(-((COLUMNS - x) ** 2 + (ROWS - y) ** 2) / (2 * sigma**2)) for x, y in centres], axis=0)


def weights_of(folder, levels, name="p.png", **keys):
    levels = levels if levels.dtype == np.uint16 else np.rint(levels).astype(np.uint8)
    Image.fromarray(levels[::-1]).save(folder / name)
    return load_mission(write_mission(folder, FREE, **({"probability": name} | keys))).weights


def error(weights, wanted):
    return np.abs(weights - wanted * FREE / (wanted * FREE).sum()).sum() / 2


@pytest.mark.parametrize(
    "wanted",
    [
        255 * blobs(3),
        255 * blobs(14),
        60 * blobs(8),
        255 * (blobs(8) > 0.3),
        1.0 * (blobs(8) > 0.3),
        (2 + 200 * blobs(8)) * FREE,
    ],
    ids=["small", "wide", "dim", "discs", "ones", "cut to the floor"],
)
def test_a_picture_and_its_negative_give_the_same_weights(tmp_path, wanted):
    wanted = np.rint(wanted)
    assert error(weights_of(tmp_path, wanted), wanted) < 1e-9
    if wanted.max() > 1:  # A grey of 254 is the bare floor of the map.
        assert error(weights_of(tmp_path, 255 - wanted), wanted) < 1e-9


@pytest.mark.parametrize(
    ("levels", "name"),
    [
        (255 * blobs(8), "p.jpg"),
        (np.dstack([255 * blobs(8)] * 3), "p.png"),
        (np.dstack([0 * ROWS, 255 * blobs(8), 0 * ROWS]), "p.png"),
        (np.dstack([255 + 0 * ROWS, 255 * blobs(8)]), "p.png"),
        ((40_000 * blobs(8)).astype(np.uint16), "p.png"),
        (257 * (255 * blobs(8)).astype(np.uint16), "p.png"),
    ],
    ids=["lossy", "as colour", "green", "white on clear", "16 bits", "8 bits widened"],
)
def test_light_blobs_are_likely_however_they_are_saved(tmp_path, levels, name):
    assert error(weights_of(tmp_path, levels, name), blobs(8)) < 0.05


def test_light_blobs_in_a_yaml_are_likely_unless_its_mode_says_the_opposite(tmp_path):
    write_map(tmp_path, FREE, name="prior")
    assert error(weights_of(tmp_path, 255 * blobs(8), "prior.pgm", probability="prior.yaml"), blobs(8)) < 0.01
    write_map(tmp_path, FREE, name="prior", mode="scale")
    with pytest.raises(InputError, match="probability_scale"):
        weights_of(tmp_path, 255 * blobs(8), "prior.pgm", probability="prior.yaml")


def test_a_dark_hill_that_covers_most_of_the_floor_is_likely_if_the_margin_is_light(tmp_path):
    hill = np.rint(255 * np.exp(-((COLUMNS - 75) ** 2 / 45**2 + (ROWS - 50) ** 2 / 30**2) / 2))
    assert error(weights_of(tmp_path, 255 - hill), hill) < 1e-9


@pytest.mark.parametrize(
    "levels",
    [255 * (COLUMNS < 75), COLUMNS * 255 / 150, 128 + 127 * blobs(8) * np.sign(COLUMNS - 100), 128 + 127 * blobs(8)],
    ids=["halves", "slope", "both on grey", "light on grey"],
)
def test_a_picture_with_no_clear_background_needs_its_scale(tmp_path, levels):
    with pytest.raises(InputError, match="probability_scale"):
        weights_of(tmp_path, levels)
    assert error(weights_of(tmp_path, levels, probability_scale="light"), np.rint(levels)) < 1e-9
    assert error(weights_of(tmp_path, levels, probability_scale="dark"), 255 - np.rint(levels)) < 1e-9


@pytest.mark.parametrize("end", ["light", "dark"])
@pytest.mark.parametrize("cut", [1, FREE], ids=["whole", "cut to the floor"])
def test_a_grey_background_counts_only_if_the_scale_says_so(tmp_path, end, cut):
    wanted = np.rint(25 + 200 * blobs(8)) * cut
    levels = wanted if end == "light" else 255 - wanted
    with pytest.raises(InputError, match=rf"background would hold \d+% .* probability_scale to {end}"):
        weights_of(tmp_path, levels)
    assert error(weights_of(tmp_path, levels, probability_scale=end), wanted) < 1e-9


def test_a_raster_that_is_mostly_at_its_highest_needs_its_scale(tmp_path):
    Image.fromarray((1 - (blobs(8) > 0.3)).astype("f4")).save(tmp_path / "p.tif")
    with pytest.raises(InputError, match="probability_scale"):
        load_mission(write_mission(tmp_path, FREE, probability="p.tif"))


def test_paints_of_several_colours_have_no_order(tmp_path):
    paint = np.where((COLUMNS < 50)[..., None], (255, 0, 0), (0, 0, 255))
    with pytest.raises(InputError, match="several colours"):
        weights_of(tmp_path, np.where((blobs(8) > 0.3)[..., None], paint, 255))
