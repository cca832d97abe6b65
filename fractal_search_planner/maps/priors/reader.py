"""From a probability's file, of any kind, to weights with a place on the map."""

import logging
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning
from fractal_search_planner.core.files import read_text
from fractal_search_planner.maps.grid import Frame, Grid, Mask
from fractal_search_planner.maps.images import stretched
from fractal_search_planner.maps.map_file import read_map_file
from fractal_search_planner.maps.priors import geotiff
from fractal_search_planner.maps.priors.arrays import read_array
from fractal_search_planner.maps.priors.no_data import Warn, without_no_data
from fractal_search_planner.maps.priors.painting import Backdrop, find_paint
from fractal_search_planner.maps.priors.pictures import Picture, end_of, picture_weights, read_picture
from fractal_search_planner.maps.priors.placement import Placement, placement_of
from fractal_search_planner.maps.priors.polarity import LIGHT
from fractal_search_planner.maps.priors.tables import read_table
from fractal_search_planner.maps.resample import resample

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".asc")
SPREADSHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
MOST_STRETCH = 4  # A table that is further from the map's shape than this is a list, not a grid.

log = logging.getLogger(__name__)


class MapImage(NamedTuple):
    """The greys of the map's own image, which a painted copy is compared with, and its free space."""

    grey: NDArray[np.uint8]
    free: Mask


def read_weights(path: Path, frame: Frame, map_image: MapImage | None, scale: str | None) -> tuple[Any, Frame | None]:
    """The weights with the bottom row first, and their own frame, or None if they are to be stretched over `frame`."""

    def warn(message: str) -> None:
        log.warning(f"{path}: {message}")

    suffix = path.suffix.lower()
    if suffix in (".yaml", ".yml"):
        return _read_yaml(path, frame, map_image, scale, warn)
    if suffix in SPREADSHEET_SUFFIXES:
        raise InputError(f"{path} is a spreadsheet; save its grid of weights as CSV")
    if suffix not in (".npy", ".npz", *TABLE_SUFFIXES):
        picture = read_picture(path)
        with concerning(path):
            if placement := placement_of(path, picture.grey.shape, geotiff.matrix_of(picture.geo_tags)):
                return _placed_picture(picture, placement, frame, map_image, scale, warn)
            return _stretched_picture(picture, frame, map_image, scale, warn), None
    if scale not in (None, LIGHT):
        raise InputError(f"{path} holds numbers, where high is likely, so leave out probability_scale")
    if suffix in TABLE_SUFFIXES:
        text = read_text(path, limits.MAX_TABLE_BYTES)
        with concerning(path):
            rows, matrix = read_table(text, frame.width / frame.height, warn)
        values = rows[::-1]
    else:
        values, matrix = read_array(path), None
    values = without_no_data(values, warn)
    with concerning(path):
        if suffix in TABLE_SUFFIXES and (placement := placement_of(path, values.shape, matrix)):
            own_frame = placement.frame_on(frame)
            return placement.turned_to(values, own_frame.shape), own_frame
        _check_array_aspect(values.shape, frame, suffix in TABLE_SUFFIXES, warn)
    return values, None


def _read_yaml(
    path: Path, frame: Frame, map_image: MapImage | None, scale: str | None, warn: Warn
) -> tuple[Any, Frame]:
    saved = read_map_file(path)
    picture = read_picture(saved.image_path)
    backdrop = _backdrop_on(saved.frame, frame, map_image)
    with concerning(path):
        if picture.grey.shape != saved.frame.shape:
            raise InputError("its image is marked as turned, which map_server ignores; save it upright")
        if saved.mode != "trinary" and not scale and picture.is_plain_grey:
            if saved.mode == "scale" and not saved.negate and _is_bright(picture, backdrop):
                raise InputError(
                    "its image is light on a dark background, but mode: scale makes dark likely; "
                    "set negate to 1, or probability_scale to dark or to light"
                )
            return saved.occupancy().values.clip(min=0), saved.frame
        if saved.negate and not scale and (picture.is_plain_grey or picture.rgb is None):
            is_copy = backdrop is not None and np.median(backdrop.grey[backdrop.free]) < 128
            if not (is_copy and backdrop and find_paint(picture.grey, backdrop, picture.is_lossy)):
                scale = LIGHT
        return _upright(picture_weights(picture, backdrop, scale, warn), picture), saved.frame


def _is_bright(picture: Picture, backdrop: Backdrop | None) -> bool:
    try:
        return end_of(picture, backdrop) == LIGHT
    except InputError:  # Then the YAML's word stands.
        return False


def _backdrop_on(own_frame: Frame, frame: Frame, map_image: MapImage | None) -> Backdrop | None:
    if map_image is None:
        return None
    grey, free = (resample(Grid(frame, each), own_frame) for each in map_image)
    return Backdrop.resized(grey, free, frame.resolution / own_frame.resolution) if free.max() > 0.5 else None


def _placed_picture(
    picture: Picture, placement: Placement, frame: Frame, map_image: MapImage | None, scale: str | None, warn: Warn
) -> tuple[Any, Frame]:
    if picture.is_turned:
        raise InputError("it is marked as turned, which its own coordinates may or may not allow for; save it upright")
    own_frame = placement.frame_on(frame)
    backdrop = _backdrop_on(own_frame, frame, map_image if picture.numbers is None else None)
    if backdrop:
        grey, free = (placement.turned_to(each, picture.grey.shape) for each in (backdrop.grey, backdrop.free))
        backdrop = Backdrop(np.rint(grey).astype(np.int16), free > 0.5, backdrop.blur) if free.max() > 0.5 else None
    return placement.turned_to(picture_weights(picture, backdrop, scale, warn), own_frame.shape), own_frame


def _stretched_picture(
    picture: Picture, frame: Frame, map_image: MapImage | None, scale: str | None, warn: Warn
) -> NDArray[Any]:
    shape = picture.grey.shape
    if mismatch := _aspect_mismatch(shape, frame):
        raise InputError(f"{mismatch}; crop or resize it, or give it a YAML with its own origin and resolution")
    backdrop = None
    if map_image and picture.numbers is None:
        grey, free = (stretched(each, shape) for each in map_image)
        backdrop = Backdrop.resized(grey, free, shape[1] / frame.width) if free.max() > 0.5 else None
    return _upright(picture_weights(picture, backdrop, scale, warn), picture)


def _upright(weights: NDArray[Any], picture: Picture) -> NDArray[Any]:
    """A raster that is not placed by its own coordinates still has its north at the top."""
    return weights[::-1] if picture.numbers is not None and geotiff.runs_upwards(picture.geo_tags) else weights


def _aspect_mismatch(shape: tuple[int, ...], frame: Frame) -> str | None:
    height, width = shape
    rounding = max(frame.width, frame.height)  # One pixel of the smaller side.
    if abs(width * frame.height - height * frame.width) <= max(rounding, 0.02 * height * frame.width):
        return None
    return f"{width} x {height} pixels is another aspect ratio than the map's {frame.width} x {frame.height}"


def _check_array_aspect(shape: tuple[int, ...], frame: Frame, is_table: bool, warn: Warn) -> None:
    if mismatch := _aspect_mismatch(shape, frame):
        if math.isclose(shape[0] / shape[1], frame.width / frame.height, rel_tol=0.02):
            raise InputError(f"{mismatch}; transpose the array to [row, column]")
        stretch = shape[1] * frame.height / (shape[0] * frame.width)
        if is_table and not 1 / MOST_STRETCH <= stretch <= MOST_STRETCH:
            raise InputError(f"{mismatch}; a table is a grid of weights that is laid over the map, not a list")
        warn(f"the probability array is stretched unevenly: {mismatch}")
