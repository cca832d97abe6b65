"""One floor's map, probability and keep-out mask, from the keys that name them."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fractal_search_planner.core.errors import InputError, concerning, quoted, refuse_unknown_keys
from fractal_search_planner.core.files import locate
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.keep_out_file import read_keep_out
from fractal_search_planner.maps.map_file import read_floor_map
from fractal_search_planner.maps.priors.pictures import as_scale
from fractal_search_planner.maps.priors.reader import MapImage
from fractal_search_planner.maps.probability import HotSpot, Prior, load_probability
from fractal_search_planner.mission.settings import Settings

_LISTS = {"probability": " or a list of hot spots", "rooms": " or a list of rooms"}


class Layers(NamedTuple):
    grid: Grid
    floor: Floor
    prior: Prior
    keep_out: Grid | None
    has_unknown_grey: bool = False  # which a map server would publish as free


def with_files_located(keys: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Also those of each floor. Keys without a value are left out."""
    located = {key: value for key, value in keys.items() if value is not None}
    for key in located.keys() & {"map", "building", "keep_out", *_LISTS}:
        if isinstance(located[key], str | Path):
            located[key] = locate(located[key], folder)
        elif key not in _LISTS or not isinstance(located[key], list):
            raise InputError(f"{key} must be a file name{_LISTS.get(key, '')}, not {quoted(located[key])}")
    if isinstance(floors := located.get("floors"), list):
        located["floors"] = [with_files_located(each, folder) if isinstance(each, dict) else each for each in floors]
    return located


def read_layers(keys: Mapping[str, Any], settings: Settings, drawn: Grid | None = None) -> Layers:
    """The `drawn` map is used if the keys name none."""
    if "map" in keys or drawn is None:
        saved = read_floor_map(keys["map"])
        grid, grey, has_unknown_grey = saved.occupancy(), saved.image.grey, saved.has_unknown_grey
    else:
        grid, has_unknown_grey = drawn, False
        grey = np.select([drawn.values == 0, drawn.values < 0], [254, 205], 0).astype(np.uint8)
    with concerning(keys.get("map", "its map")):
        floor, keep_out = Floor.from_grid(grid, settings.free_threshold), None
    if "keep_out" in keys:
        keep_out = read_keep_out(keys["keep_out"], settings.free_threshold, None if settings.explore else floor)
        with concerning(keys["keep_out"]):
            floor = floor.with_zones(keep_out, settings.free_threshold)
    prior = keys.get("probability")
    if isinstance(prior, Path):
        prior = load_probability(prior, grid.frame, MapImage(grey, floor.free), as_scale(keys.get("probability_scale")))
    elif prior is not None:
        prior = as_hot_spots(prior)
    return Layers(grid, floor, prior, keep_out, has_unknown_grey)


def as_hot_spots(value: Any, other_keys: Collection[str] = ()) -> list[HotSpot]:
    spots = []
    for number, spot in enumerate(value, start=1):
        with concerning(f"hot spot {number}"):
            if not isinstance(spot, dict):
                raise InputError(f"must be like {{x: 1, y: 2, sigma: 3, weight: 1}}, not {quoted(spot)}")
            refuse_unknown_keys(spot, ("x", "y", "sigma", "weight", *other_keys))
            if not {"x", "y"} <= spot.keys():
                raise InputError("needs both x and y")
            spots.append(HotSpot(**{key: each for key, each in spot.items() if key not in other_keys}))
    return spots
