"""A map that is still being made: what is known to be floor, and what may yet turn out to be."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from fractal_search_planner.core.limits import MAX_PIXELS
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Grid, Mask
from fractal_search_planner.maps.points import Disc

OCCUPIED = 65  # map_server's usual threshold. A graded cell between free and this is as good as unknown.
SPECK = 0.1  # Metres. Unknown space no wider, between free pixels, lies between two rays of a laser.
WIDEST_GAP_IN_A_WALL = 0.3  # Metres. A wall that is seen at a slant is a row of dots.
GROWTH_STEP = 4.0  # Metres. The frame changes seldom, since everything on it is then built anew.
MOST_GROWTH = 16  # times the map's pixels, to take in a probability map

# The chance that an unknown pixel is floor: next to what is mapped, far from it, and the metres over which that fades.
NEAR_FLOOR, FAR_FLOOR, FADING = 0.7, 0.3, 5.0


def walls_of(grid: Grid, free_threshold: float) -> Mask:
    return np.logical_and(grid.values >= OCCUPIED, grid.values > free_threshold)


def without_specks(grid: Grid, free_threshold: float) -> Grid:
    values, width = grid.values, _width(SPECK + grid.frame.resolution, grid.frame)
    free = (values >= 0) & (values <= free_threshold)
    is_speck = _closed(free, width) & ~free & ~grown(walls_of(grid, free_threshold), width)
    return Grid(grid.frame, np.where(is_speck, np.zeros(1, values.dtype), values))


def with_room_to_grow(grid: Grid, free_threshold: float, reach: float, places: Floats) -> Grid:
    """The map with unknown space for `reach` metres beyond each edge that has free space, and round the `places`."""
    frame, values = grid.frame, grid.values
    size, step = np.array([frame.width, frame.height]), max(round(GROWTH_STEP / frame.resolution), 1)
    edges = values[:, 0], values[0], values[:, -1], values[-1]
    pads = np.array([((edge >= 0) & (edge <= free_threshold)).any() for edge in edges]) * reach / frame.resolution
    if len(places):
        pixels = frame.to_pixels(places)
        wider = np.maximum(pads, np.concatenate([-pixels.min(axis=0), pixels.max(axis=0) - size]) - 0.5)
        fits = (size + wider[:2] + wider[2:] + 2 * step).prod() < min(max(MOST_GROWTH * values.size, 4e6), MAX_PIXELS)
        pads = wider if fits else pads
    left, bottom, right, top = (np.ceil(pads / step).astype(int) * step).tolist()
    if not (left or bottom or right or top):
        return grid
    x, y = frame.to_world((-left, -bottom)).tolist()
    grown = Frame(frame.width + left + right, frame.height + bottom + top, frame.resolution, (x, y, frame.origin[2]))
    signed = values.astype(np.promote_types(values.dtype, np.int8))
    return Grid(grown, np.pad(signed, ((bottom, top), (left, right)), constant_values=-1))


def hoped_floor(known: Floor, walls: Mask, open_ground: Mask, bodies: Sequence[Disc]) -> Floor:
    """The `known` floor, and all the unknown space that one of these robots might get into from where it stands.

    `open_ground` is where no keep-out zone is.
    """
    frame = known.frame
    is_possible = known.free | ~_closed(walls, _width(WIDEST_GAP_IN_A_WALL, frame))
    # A square that fits inside the smallest robot errs on the side of hope, and is quick.
    width = _width(math.sqrt(2) * min((radius for _, _, radius in bodies), default=0.0) - frame.resolution, frame)
    regions = ndimage.label(~grown(~(is_possible & open_ground), width))[0]
    is_reached = np.zeros(regions.max() + 1, bool)
    for x, y, _ in bodies:
        column, row = np.floor(frame.to_pixels((x, y))).astype(int).tolist()
        is_reached[
            regions[max(row - width, 0) : max(row + width + 1, 0), max(column - width, 0) : max(column + width + 1, 0)]
        ] = True
    if not is_reached[1:].any():
        is_reached[regions[known.passable]] = True
    is_reached[0] = False
    free = known.free | (is_possible & grown(is_reached[regions], width + 2))
    return replace(known, free=free, passable=free & open_ground)


def chance_of_floor(known: Floor, hoped: Floor) -> Floats:
    """For each pixel. The further from what is mapped, the likelier that it is outside the building."""
    stride = max(round(0.25 / known.frame.resolution), 1)
    coarse = known.free[::stride, ::stride]
    metres = ndimage.distance_transform_edt(~coarse) * stride * known.frame.resolution if coarse.any() else coarse * 0.0
    chance = FAR_FLOOR + (NEAR_FLOOR - FAR_FLOOR) * np.exp(-metres / FADING)
    height, width = known.frame.shape
    return np.where(known.free, 1.0, chance.repeat(stride, 0).repeat(stride, 1)[:height, :width] * hoped.free)


def _width(metres: float, frame: Frame) -> int:
    """An odd number of pixels."""
    return 2 * max(int(metres / frame.resolution / 2 + 1e-6), 0) + 1


def grown(mask: Mask, width: int) -> Mask:
    """By a square of an odd `width`. Shifting whole arrays is ten times as fast as scipy's filters."""
    mask = mask.copy()
    for lines in (mask, mask.T):
        reach = 0
        while step := min(reach + 1, width // 2 - reach):
            before, reach = lines.copy(order="K"), reach + step
            lines[step:] |= before[:-step]
            lines[:-step] |= before[step:]
    return mask


def _closed(mask: Mask, width: int) -> Mask:
    return ~grown(~grown(mask, width), width)
