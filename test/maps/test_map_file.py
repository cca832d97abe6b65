import numpy as np
import pytest
from PIL import Image

from floors import write_map
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.images import HAS_OLD_PILLOW
from fractal_search_planner.maps.map_file import read_floor_map
from fractal_search_planner.mission import load_mission

GREYS = np.array([[0, 205, 254]], np.uint8)
KEYS = {"resolution": 0.05, "origin": [1, 2, 0.5], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}


def load_map(path):
    return read_floor_map(path).occupancy()


def write_yaml(folder, image, **keys):
    path = folder / "map.yaml"
    path.write_text("".join(f"{key}: {value}\n" for key, value in ({"image": image} | KEYS | keys).items()))
    return path


def load(folder, image, name="map.png", **keys):
    if isinstance(image, bytes):
        (folder / name).write_bytes(image)
    else:
        image.save(folder / name)
    return load_map(write_yaml(folder, name, **keys))


@pytest.mark.parametrize(
    ("name", "image"),
    [
        ("binary.pgm", Image.fromarray(GREYS)),
        ("ascii.pgm", b"P2\n# a comment\n3 1\n255\n0 205 254\n"),
        ("deep.pgm", b"P5 3 1 65535\n" + (GREYS.astype(int) * 257).astype(">u2").tobytes()),
        ("windows.pgm", b"P2\r\n3 1\r\n255\r\n0\r\n205\r\n254\r\n"),
        ("grey.png", Image.fromarray(GREYS)),
        ("deep.png", Image.fromarray(GREYS.astype(np.uint16) * 257)),
        ("palette.png", Image.fromarray(GREYS).convert("RGB").quantize()),
        ("colour.png", Image.fromarray(GREYS).convert("RGB")),
        ("opaque.png", Image.fromarray(GREYS).convert("RGBA")),
        ("étage.bmp", Image.fromarray(GREYS).convert("RGB")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_image_format_gives_the_same_grid(tmp_path, name, image):
    grid = load(tmp_path, image, name)
    assert grid.values.tolist() == [[100, -1, 0]]
    assert (grid.frame.resolution, grid.frame.origin) == (0.05, (1, 2, 0.5))


@pytest.mark.parametrize("image", [b"P2 3 1 1000\n0 800 1000\n", b"P5 3 1 100\n\x00\x50\x64"])
def test_a_pgm_with_an_unusual_maximum_is_scaled_or_refused(tmp_path, image):
    if HAS_OLD_PILLOW:
        with pytest.raises(InputError, match=r"maximum of 100.*save it as PNG"):
            load(tmp_path, image, "map.pgm")
    else:
        assert load(tmp_path, image, "map.pgm").values.tolist() == [[100, -1, 0]]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [100, 100, -1, 0]),
        ({"negate": "true"}, [0, -1, -1, 100]),
        ({"mode": "Scale"}, [100, 100, 67, 0]),
        ({"mode": "raw", "negate": 1}, [0, 60, -1, -1]),
    ],
)
def test_modes_and_negate(tmp_path, keys, expected):
    assert load(tmp_path, Image.fromarray(np.uint8([[0, 60, 127, 255]])), **keys).values.tolist() == [expected]


def test_colours_become_the_greys_that_graphicsmagick_gives(tmp_path):
    image = Image.fromarray(np.uint8([[[255, 0, 0], [0, 100, 0], [0, 0, 200], [77, 77, 77]]]))
    assert load(tmp_path, image, mode="raw").values.tolist() == [[76, 58, 22, 77]]


def test_transparent_is_unknown_and_the_bottom_row_comes_first(tmp_path):
    image = Image.fromarray(np.uint8([[[0, 0, 0, 255]], [[255, 255, 255, 254]], [[255, 255, 255, 255]]]))
    assert load(tmp_path, image).values.ravel().tolist() == [0, -1, 100]


@pytest.mark.parametrize(
    ("unknown", "name", "keys"),
    [
        (205, "map.pgm", {}),
        (204, "map.png", {}),
        (206, "map.png", {"free_thresh": 0.196}),
        (205, "map.jpg", {}),
        (205, "map.pgm", {"mode": "scale"}),
        (205, "map.pgm", {"negate": 1}),
    ],
)
def test_the_savers_unknown_grey_is_unknown_whatever_free_thresh_is(tmp_path, caplog, unknown, name, keys):
    greys = np.uint8([[0, unknown, 254]]).repeat(16, 0).repeat(16, 1)
    image = Image.fromarray(255 - greys if keys.get("negate") else greys)
    assert (load(tmp_path, image, name, **({"free_thresh": 0.25} | keys)).values[:, ::16] == [100, -1, 0]).all()
    assert not caplog.text


def test_a_speck_of_unknown_grey_is_unknown_too(tmp_path):
    greys = np.pad(np.uint8([[205]]), 50, constant_values=254)
    assert load(tmp_path, Image.fromarray(greys), free_thresh=0.25).values[50, 50] == -1


@pytest.mark.parametrize("greys", [[205, 205], list(range(195, 256))], ids=["the only floor", "one shade of many"])
def test_that_grey_is_floor_where_no_saver_wrote_it(tmp_path, greys):
    assert not load(tmp_path, Image.fromarray(np.uint8([greys])), free_thresh=0.25).values.any()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"origin": "[0, 0, -nan]"}, "origin yaw must be a finite number"),
        ({"origin": "[1,5, 2,5, 0]"}, "decimal commas"),
        ({"resolution": "0,05"}, "resolution is '0,05', with a comma"),
        ({"resolution": 0}, "resolution must be at least"),
        ({"mode": "binary"}, "mode must be trinary, scale or raw"),
        ({"free_thresh": "", "free_tresh": 0.2}, "did you mean 'free_thresh'"),
        ({"Mode": "raw"}, "did you mean 'mode'"),
        ({"negate": ""}, "missing negate"),
    ],
)
def test_bad_keys_are_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, Image.fromarray(GREYS), **keys)


def test_an_image_under_the_home_folder_is_found_or_named(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    with pytest.raises(InputError, match=f"cannot read {tmp_path}/map.pgm"):
        load_map(write_yaml(tmp_path, "~/map.pgm"))
    Image.fromarray(GREYS).save(tmp_path / "map.pgm")
    assert load_mission("~/map.yaml").grid.values.shape == (1, 3)


@pytest.mark.parametrize(
    ("image", "message"),
    [
        (b"P5 30 10 255\nabc", "truncated"),
        (b"P2 3 1 255\n0 205", "truncated"),
        (b"P2 3 1 255\n0 205 300", "damaged"),
        (b"hello", "not a PGM"),
        (b"P5 12000 12000 255\n", "too many pixels"),
        (b"P5 900000 900000 255\n", "too many pixels"),
    ],
)
def test_bad_images_are_named(tmp_path, image, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, image, "map.pgm")


@pytest.mark.parametrize("name", ["map.pgm", "map.png", "map.bmp"])
def test_a_damaged_image_loads_or_is_refused(tmp_path, name):
    random = np.random.default_rng(0)
    Image.fromarray(random.integers(256, size=(6, 6), dtype=np.uint8)).save(tmp_path / name)
    whole, refused = np.frombuffer((tmp_path / name).read_bytes(), np.uint8), 0
    for _ in range(100):
        damaged = whole[: random.integers(len(whole) // 2, 2 * len(whole))].copy()
        damaged[random.integers(min(len(damaged), 60))] = random.integers(256)
        try:
            assert load(tmp_path, damaged.tobytes(), name).values.dtype == np.int8
        except InputError:
            refused += 1
    assert refused > 10


def test_a_map_with_no_free_space_gives_the_values_seen(tmp_path):
    with pytest.raises(InputError, match="no free space: its values are -1, 100"):
        Floor.from_grid(load(tmp_path, Image.fromarray(GREYS[:, :2])))


def test_keys_that_map_server_ignores_cost_only_a_warning(tmp_path, caplog):
    free = np.eye(4, dtype=bool)
    assert np.array_equal(load_map(write_map(tmp_path, free, map_type="occupancy", height=2.0)).values == 0, free)
    assert "ignoring" in caplog.text and "map_type" in caplog.text


@pytest.mark.parametrize("space", ["\xa0", " \xa0", "\u202f", " \u200b", "\t"])
def test_a_pasted_space_after_a_key_is_a_space(tmp_path, space):
    path = write_map(tmp_path, np.eye(4, dtype=bool))
    clean = load_map(path)
    path.write_text(path.read_text().replace(": ", f":{space}"), encoding="utf-8")
    assert load_map(path).same_as(clean)
