"""One probability, saved as different programs save it, must read as the same weights."""

import numpy as np
import pytest
from matplotlib import image as mpl_image
from PIL import Image, TiffImagePlugin

from floors import rooms, write_mission
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.mission.mission_file import load_mission

HALL = rooms(3, 1, side=50, door=40)
ROWS, COLUMNS = np.indices(HALL.shape)
BELL = np.exp(-((COLUMNS - 125) ** 2 + (ROWS - 15) ** 2) / (2 * 10**2))[::-1]  # top row first
MARGIN = COLUMNS < 20


def error_of(folder, name, expected=BELL, free=HALL, **keys):
    """The share of the weight that is in the wrong place."""
    weights = load_mission(write_mission(folder, free, probability=name, **keys)).weights
    wanted = expected[::-1] * free
    return np.abs(weights - wanted / wanted.sum()).sum() / 2


def no_data_tag(text):
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    tags[42113] = text
    return {"tiffinfo": tags}


@pytest.mark.parametrize(
    ("values", "options"),
    [
        *[((BELL * peak).astype("f4"), {}) for peak in (1e-9, 0.086, 1, 243, 1e6)],
        *[(np.where(MARGIN, mark, BELL).astype("f4"), {}) for mark in (-9999, np.nan, -3.4028235e38, 3.4e38)],
        (np.where(MARGIN, 7, BELL).astype("f4"), no_data_tag("7")),
        (BELL.astype("f4"), {"compression": "tiff_lzw"}),
        (np.rint(BELL * 100).astype("u2"), {}),
        (np.where(MARGIN, 65535, np.rint(BELL * 100)).astype("u2"), {}),
        (np.where(MARGIN, -9999, np.rint(BELL * 1000)).astype("i4"), {}),
        (np.where(MARGIN, 255, np.rint(BELL * 100)).astype("u1"), no_data_tag("255")),
    ],
)
def test_the_numbers_of_a_raster_are_weights_and_no_data_is_none(tmp_path, values, options):
    Image.fromarray(values).save(tmp_path / "p.tif", **options)
    assert error_of(tmp_path, "p.tif") < 0.02


def test_a_raster_of_64_bit_numbers_is_refused_with_the_cure(tmp_path):
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    tags.update({256: BELL.shape[1], 257: BELL.shape[0], 258: 64, 262: 1, 273: 0, 279: BELL.size * 8, 339: 3})
    with (tmp_path / "p.tif").open("wb") as file:
        tags.save(file)
        file.write(BELL.astype("<f8").tobytes())
    with pytest.raises(InputError, match=r"64-bit.*Float32"):
        error_of(tmp_path, "p.tif")


@pytest.mark.parametrize("peak", [100, 10_000, 65_535])
def test_so_are_those_of_a_16_bit_png(tmp_path, peak):
    Image.fromarray(np.rint(BELL * peak).astype("u2")).save(tmp_path / "p.png")
    assert error_of(tmp_path, "p.png") < 0.02


@pytest.mark.parametrize("colours", ["inferno", "jet", "viridis", "hot", "turbo", "coolwarm", "Reds", "YlOrRd"])
@pytest.mark.parametrize("name", ["p.png", "p.jpg"])
def test_a_heat_map_is_read_by_its_colours(tmp_path, colours, name):
    mpl_image.imsave(tmp_path / name, BELL, cmap=colours)
    assert error_of(tmp_path, name) < (0.04 if name == "p.png" else 0.15)


def test_reversed_colours_can_be_named_and_unknown_ones_are_refused(tmp_path):
    mpl_image.imsave(tmp_path / "p.png", BELL, cmap="jet_r")
    with pytest.raises(InputError, match="jet_r"):
        error_of(tmp_path, "p.png")
    assert error_of(tmp_path, "p.png", probability_scale="jet_r") < 0.04
    Image.fromarray(np.dstack([BELL * 255, COLUMNS, 200 - BELL * 90]).astype("u1")).save(tmp_path / "p.png")
    with pytest.raises(InputError, match="colour cannot be read by darkness"):
        error_of(tmp_path, "p.png")


@pytest.mark.parametrize(
    ("separator", "decimal", "above", "encoding"),
    [
        (",", ".", "", "utf-8"),
        (",", ".", "", "utf-8-sig"),
        (";", ",", "", "utf-8"),
        (";", ".", "sep=;\n", "utf-8"),
        ("\t", ",", "", "utf-8"),
        (" ", ".", "# from numpy\n", "utf-8"),
        (",", ".", "Probability of the hall\n\n", "utf-8"),
        (",", ".", ",".join(map(str, range(151))) + "\n", "utf-8"),
        (" ", ".", "ncols 151\nnrows 51\nxllcorner 0\nyllcorner 0\ncellsize 0.05\n", "utf-8"),
    ],
)
def test_a_table_is_read_top_row_first(tmp_path, separator, decimal, above, encoding):
    rows = [separator.join(f"{value:.5f}".replace(".", decimal) for value in row) for row in BELL]
    (tmp_path / "p.csv").write_bytes((above + "\r\n".join(rows)).encode(encoding))
    assert error_of(tmp_path, "p.csv") < 0.001


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3,4,5,6\n1,two,3,4,5,6", "line 2, cell 2"),
        ("x,y,weight\n1,2,3\n4,5,6", "lists points"),
        ("", "no numbers"),
    ],
)
def test_a_bad_table_is_refused_with_the_place(tmp_path, text, cause):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        error_of(tmp_path, "p.csv")


@pytest.mark.parametrize("paint", [(128, 128, 128), (0, 0, 0), (220, 220, 220), (255, 0, 0)])
@pytest.mark.parametrize(("name", "zoom"), [("p.png", 1), ("p.png", 2), ("p.jpg", 1), ("p.bmp", 1)])
def test_the_bare_floor_of_a_painted_map_has_no_weight(tmp_path, paint, name, zoom):
    free = rooms(6, 6, side=50)
    room = np.zeros(free.shape, bool)
    room[51:100, 151:200] = True
    picture = np.where(room[..., None], paint, np.where(free[::-1], 254, 0)[..., None]).astype("u1")
    Image.fromarray(picture.repeat(zoom, 0).repeat(zoom, 1)).save(tmp_path / name, quality=90)
    assert error_of(tmp_path, name, room, free) < (0.08 if name == "p.jpg" else 0.01)


@pytest.mark.parametrize(("faintest", "scale"), [(0, None), (1, None), (10, None), (20, "dark")])
def test_a_picture_that_fades_smoothly_is_read_by_darkness_alone(tmp_path, faintest, scale):
    darkness = np.rint(faintest + (255 - faintest) * BELL)
    Image.fromarray((255 - darkness).astype("u1")).save(tmp_path / "p.png")
    assert error_of(tmp_path, "p.png", darkness, probability_scale=scale) < 1e-6
