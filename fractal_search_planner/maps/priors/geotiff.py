"""Where a GeoTIFF's tags put its pixels."""

import numpy as np
from PIL import Image

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps import tiff
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.priors.placement import from_centres

_MODEL_TYPE, _RASTER_TYPE, _LINEAR_UNITS = 1024, 1025, 3076
_GEOGRAPHIC, _PIXEL_IS_POINT, _METRE = 2, 2, 9001
_CURE = "name it in a map_server YAML that says where it lies"

Tags = dict[int, Floats]


def geo_tags(image: Image.Image) -> Tags:
    tags = tiff.tags_of(image)
    wanted = (tiff.PIXEL_SCALE, tiff.TIE_POINT, tiff.TRANSFORMATION, tiff.GEO_KEYS)
    return {tag: np.array(tags[tag], float).ravel() for tag in wanted if tag in tags}


def matrix_of(tags: Tags) -> Floats | None:
    """As a `Placement` has it, or None if the tags give no place."""
    if not tags.keys() & {tiff.TRANSFORMATION, tiff.TIE_POINT}:
        return None
    directory = tags.get(tiff.GEO_KEYS, np.zeros(0))
    keys = dict(zip(directory[4::4].tolist(), directory[7::4].tolist(), strict=False))
    if keys.get(_MODEL_TYPE) == _GEOGRAPHIC or keys.get(_LINEAR_UNITS, _METRE) != _METRE:
        raise InputError(f"its own coordinates are not in metres; {_CURE}")
    matrix = _given_matrix(tags)
    return from_centres(matrix) if keys.get(_RASTER_TYPE) == _PIXEL_IS_POINT else matrix


def runs_upwards(tags: Tags) -> bool:
    """Whether y grows from one row to the next."""
    if len(tags.get(tiff.TRANSFORMATION, ())) == 16:
        return bool(tags[tiff.TRANSFORMATION][5] > 0)
    return bool(len(tags.get(tiff.PIXEL_SCALE, ())) > 1 and tags[tiff.PIXEL_SCALE][1] < 0)


def _given_matrix(tags: Tags) -> Floats:
    if len(tags.get(tiff.TRANSFORMATION, ())) == 16:
        return tags[tiff.TRANSFORMATION].reshape(4, 4)[:2, [0, 1, 3]]
    ties, scale = tags.get(tiff.TIE_POINT, np.zeros(0)), tags.get(tiff.PIXEL_SCALE, np.zeros(0))
    if len(ties) == 6 and len(scale) > 1:
        column, row, _, x, y, _ = ties
        return np.array([[scale[0], 0, x - column * scale[0]], [0, -scale[1], y + row * scale[1]]])
    if len(ties) >= 18 and len(ties) % 6 == 0 and (np.abs(ties) < 1e9).all():
        points = ties.reshape(-1, 6)
        pixels, places = np.column_stack([points[:, :2], np.ones(len(points))]), points[:, 3:5]
        fit, _, rank, _ = np.linalg.lstsq(pixels, places, rcond=None)
        if rank == 3 and np.abs(pixels @ fit - places).max() <= np.abs(fit[:2]).max():
            return fit.T
    raise InputError(f"its tie points do not lay it flat on the map; warp it to a plain grid, or {_CURE}")
