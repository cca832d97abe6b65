"""A zone that is painted on a mask is kept out of, or the mask is refused."""

import numpy as np
import pytest
from PIL import Image

from floors import rooms, write_map, write_mission
from fractal_search_planner.mission import InputError, load_mission

FREE = rooms()
ZONE = np.zeros(FREE.shape, bool)
ZONE[70:110, 130:170] = True


def kept_out(folder, paint, bare=254, **keys):
    write_map(folder, FREE, name="mask", image="mask.png", **keys)
    pixels = np.where(ZONE[..., None], paint, bare).squeeze()
    Image.fromarray(pixels.astype(np.uint8)[::-1]).save(folder / "mask.png")
    floor = load_mission(write_mission(folder, FREE, keep_out="mask.yaml")).floor
    return floor.free & ~floor.passable


@pytest.mark.parametrize(
    ("paint", "bare"),
    [(0, 254), (128, 254), ((0, 255, 0), 254), ((0, 0, 0, 128), (0, 0, 0, 0))],
    ids=["black", "grey", "green", "thin"],
)
def test_any_paint_that_is_not_free_is_a_zone(tmp_path, paint, bare):
    assert np.array_equal(kept_out(tmp_path, paint, bare), ZONE)


def test_the_unknown_grey_of_an_older_map_is_no_zone(tmp_path):
    assert np.array_equal(kept_out(tmp_path, 0, 205), ZONE)


def test_a_mask_with_no_zones_yet_is_accepted(tmp_path):
    assert not kept_out(tmp_path, 254, 254 * FREE[..., None]).any()


@pytest.mark.parametrize(
    ("paint", "keys", "cause"), [(0, {"origin": (50, 50, 0)}, "miss the map"), (225, {}, "faint"), (205, {}, "faint")]
)
def test_a_painted_mask_that_forbids_nothing_is_refused(tmp_path, paint, keys, cause):
    with pytest.raises(InputError, match=f"keeps robots out of nothing.*{cause}"):
        kept_out(tmp_path, paint, **keys)
