"""Keep-out masks, read so that no zone which someone has painted is lost."""

from pathlib import Path

import numpy as np

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.floor import LETHAL, Floor, outside_zones
from fractal_search_planner.maps.grid import Grid, Mask
from fractal_search_planner.maps.map_file import SAVED_UNKNOWN_GREYS, UNKNOWN, MapFile, read_map_file
from fractal_search_planner.maps.resample import resample

FAINTEST_PAINT = 240  # The lightest grey that is not a shade of white.


def read_keep_out(path: Path, free_threshold: float, floor: Floor | None = None) -> Grid:
    """Paint that is too light or too thin for map_server, which calls it unknown, marks a zone as well.

    With the `floor` of a whole map, a mask that is painted and yet keeps robots out of nothing there is refused.
    """
    saved = read_map_file(path)
    mask = saved.occupancy()
    if saved.mode == "trinary":
        is_paint = (saved.occupancy_by_grey() != 0)[saved.image.grey] & ~np.isin(saved.lightness, SAVED_UNKNOWN_GREYS)
        mask.values[is_paint & _is_drawn(saved) & (mask.values == UNKNOWN)] = LETHAL
    if floor and (fault := _why_nothing_is_kept_out(saved, mask, free_threshold, floor)):
        raise InputError(f"{path} keeps robots out of nothing: {fault}")
    return mask


def _why_nothing_is_kept_out(saved: MapFile, mask: Grid, free_threshold: float, floor: Floor) -> str:
    is_zone = ~outside_zones(mask, free_threshold, floor.frame)
    if is_zone[floor.free].any():
        return ""
    if not is_zone.any() and (mask.values > free_threshold).any():
        return (
            f"it covers {mask.frame.describe_bounds()}, and its zones miss the map "
            f"({floor.frame.describe_bounds()}); check its origin and resolution"
        )
    is_marked = mask.values > 0 if saved.mode == "raw" else (saved.lightness <= FAINTEST_PAINT) & _is_drawn(saved)
    if (resample(Grid(mask.frame, is_marked), floor.frame)[floor.free] > 0).any():
        return f"what it has on the floor is too faint for a free_threshold of {free_threshold:g}; paint zones black"
    return ""


def _is_drawn(saved: MapFile) -> Mask:
    return np.ones(saved.frame.shape, bool) if saved.image.alpha is None else saved.image.alpha > 0
