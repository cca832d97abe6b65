"""A raster with coordinates of its own lies where they say, or is refused."""

import math

import numpy as np
import pytest
from PIL import Image, TiffImagePlugin

from floors import write_mission
from fractal_search_planner.mission import InputError, load_mission

VALUES = np.zeros((10, 20), "f4")
VALUES[2:4, 14:16] = 1  # Its middle is at column 15 and row 3 of the file.
COS, SIN = 0.2 * math.cos(0.5), 0.2 * math.sin(0.5)
MATRICES = {
    "shifted": [[0.2, 0, 5], [0, -0.2, 4]],
    "over the edge": [[0.4, 0, -3], [0, -0.4, 3]],
    "oblong pixels": [[0.4, 0, 1], [0, -0.2, 4]],
    "south up": [[0.2, 0, 5], [0, 0.2, 1]],
    "half turn": [[-0.5, 0, 10], [0, 0.5, 0]],
    "quarter turn": [[0, 0.2, 5], [0.2, 0, 0.5]],
    "slanting": [[COS, SIN, 2], [SIN, -COS, 3]],
}
SCALE, TIES, MATRIX, KEYS = 33550, 33922, 34264, 34735


def centre_of(folder, name):
    mission = load_mission(write_mission(folder, np.ones((100, 200), bool), probability=name))
    rows, columns = np.indices(mission.weights.shape) + 0.5
    return mission.floor.frame.to_world([np.average(each, weights=mission.weights) for each in (columns, rows)])


def at(*place):
    return pytest.approx(place, abs=0.04)


def write_tiff(folder, tags):
    directory = TiffImagePlugin.ImageFileDirectory_v2()
    for tag, values in tags.items():
        directory.tagtype[tag] = 3 if tag == KEYS else 12
        directory[tag] = tuple(np.ravel(values).astype(int if tag == KEYS else float).tolist())
    Image.fromarray(VALUES).save(folder / "p.tif", tiffinfo=directory)
    return "p.tif"


def write_picture(folder, beside, text):
    Image.fromarray((255 - 255 * VALUES).astype("u1")).save(folder / "p.png")
    (folder / beside).write_text(text)
    return "p.png"


def as_matrix_tag(folder, matrix):
    return write_tiff(folder, {MATRIX: np.vstack([np.insert(matrix, 2, 0, axis=1), np.eye(4)[2:]])})


def as_tie_points(folder, matrix):
    return write_tiff(folder, {TIES: [(*p, 0, *(matrix @ (*p, 1)), 0) for p in ((0, 0), (20, 0), (0, 10), (20, 10))]})


def as_world_file(folder, matrix, name="p.pgw"):
    return write_picture(folder, name, "\n".join(map(str, [*matrix[:, 0], *matrix[:, 1], *matrix @ (0.5, 0.5, 1)])))


def as_gdal_xml(folder, matrix):
    numbers = ", ".join(map(str, np.roll(matrix, 1, axis=1).ravel()))
    return write_picture(folder, "p.png.aux.xml", f"<PAMDataset><GeoTransform>{numbers}</GeoTransform></PAMDataset>")


def write_table(folder, header, labels=None):
    rows = VALUES if labels is None else np.column_stack([labels, VALUES])
    np.savetxt(folder / "p.asc", rows, "%g", " " if labels is None else ",", header=header, comments="")
    return "p.asc"


@pytest.mark.parametrize("write", [as_matrix_tag, as_tie_points, as_world_file, as_gdal_xml])
@pytest.mark.parametrize("matrix", MATRICES.values(), ids=list(MATRICES))
def test_a_raster_lies_where_its_matrix_puts_it(tmp_path, write, matrix):
    assert centre_of(tmp_path, write(tmp_path, np.array(matrix))) == at(*np.dot(matrix, (15, 3, 1)))


@pytest.mark.parametrize("name", ["p.pngw", "p.wld", "p.PGW"])
def test_a_world_file_is_found_by_any_of_its_names(tmp_path, name):
    assert centre_of(tmp_path, as_world_file(tmp_path, np.array(MATRICES["shifted"]), name)) == at(8, 3.4)


@pytest.mark.parametrize(("raster_type", "place"), [(1, (8, 3.4)), (2, (7.9, 3.5))], ids=["area", "point"])
def test_a_tie_point_is_a_corner_or_a_centre_as_the_keys_say(tmp_path, raster_type, place):
    tags = {SCALE: (0.2, 0.2, 0), TIES: (5, 5, 0, 6, 3, 0), KEYS: (1, 1, 0, 1, 1025, 0, 1, raster_type)}
    assert centre_of(tmp_path, write_tiff(tmp_path, tags)) == at(*place)


@pytest.mark.parametrize(
    ("header", "place"),
    [
        ("xllcorner 5\nyllcorner 2\ncellsize 0.2", (8, 3.4)),
        ("XLLCENTER 5,1\nYLLCENTER 2,1\nCELLSIZE 0,2", (8, 3.4)),
        ("xllcorner 1\nyllcorner 2\ndx 0.4\ndy 0.2", (7, 3.4)),
        ("nodata_value -9999", (7.5, 3.5)),
    ],
)
def test_an_esri_grid_lies_where_its_header_says_or_else_over_the_map(tmp_path, header, place):
    assert centre_of(tmp_path, write_table(tmp_path, f"ncols 20\nnrows 10\n{header}")) == at(*place)


@pytest.mark.parametrize(("first_y", "step", "y"), [(3.9, -0.2, 3.4), (2.1, 0.2, 2.6)])
def test_a_table_lies_where_its_labels_say(tmp_path, first_y, step, y):
    header = "".join(f",{5.1 + 0.2 * column:.1f}" for column in range(20))
    assert centre_of(tmp_path, write_table(tmp_path, header, first_y + step * np.arange(10))) == at(8, y)


def test_coordinates_with_a_gap_are_not_taken_for_weights(tmp_path):
    header = ",," + ",".join(f"{5.3 + 0.2 * column:.1f}" for column in range(19))
    with pytest.raises(InputError, match="look like coordinates"):
        centre_of(tmp_path, write_table(tmp_path, header, 2.1 + 0.2 * np.arange(10)))


def test_labels_that_only_count_are_no_coordinates(tmp_path):
    header = "".join(f",{column}" for column in range(20))
    assert centre_of(tmp_path, write_table(tmp_path, header, np.arange(10))) == at(7.5, 3.5)


def test_a_coarse_array_that_is_transposed_is_refused(tmp_path):
    np.save(tmp_path / "p.npy", VALUES.T)
    with pytest.raises(InputError, match="transpose"):
        centre_of(tmp_path, "p.npy")


@pytest.mark.parametrize(
    ("write", "given", "cause"),
    [
        (as_matrix_tag, np.array([[0.5, 0, 5e5], [0, -0.5, 4e6]]), "not those of the map"),
        (write_table, "ncols 20\nnrows 10\nxllcorner 0\nyllcorner 0\ncellsize 2", "not those of the map"),
        (as_world_file, np.array([[1e-5, 0, 8.5], [0, -1e-5, 4.2]]), "not those of the map"),
        (as_world_file, np.array([[0.2, 0.1, 1], [0, -0.2, 4]]), "shear"),
        (as_world_file, np.zeros((2, 3)), "no size"),
        (write_tiff, {TIES: (0, 0, 0, 5, 4, 0)}, "tie points"),
        (write_tiff, {SCALE: (1, 1, 0), TIES: (0, 0, 0, 5, 4, 0), KEYS: (1, 1, 0, 1, 1024, 0, 1, 2)}, "not in metres"),
        (write_table, "ncols 20\nnrows 10\nxllcorner 5\ncellsize 0.2", "no 'yllcorner'"),
        (write_table, "A title\nncols 20\nnrows 10\nxllcorner 5\nyllcorner 2\ncellsize 0.2", "gives coordinates"),
        (write_table, "north: 4\nsouth: 2\neast: 9\nwest: 5\nrows: 10\ncols: 20", "gives coordinates"),
    ],
)
def test_coordinates_that_cannot_be_honoured_are_refused(tmp_path, write, given, cause):
    with pytest.raises(InputError, match=cause):
        centre_of(tmp_path, write(tmp_path, given))


def test_two_sets_of_coordinates_must_agree(tmp_path):
    as_world_file(tmp_path, np.array(MATRICES["shifted"]), "p.tfw")
    assert centre_of(tmp_path, as_matrix_tag(tmp_path, np.array(MATRICES["shifted"]))) == at(8, 3.4)
    with pytest.raises(InputError, match="different coordinates"):
        centre_of(tmp_path, as_matrix_tag(tmp_path, np.array(MATRICES["south up"])))
