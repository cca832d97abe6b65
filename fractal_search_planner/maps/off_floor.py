"""Likely places that are not on free floor: on furniture, or in space that nobody has mapped."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from fractal_search_planner.maps.building import Window
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Mask

BESIDE = 0.5  # Metres from the floor within which a place is searched from there, whatever lies beyond it.
DEEPEST_FURNITURE = 2.5  # Metres, as two racks back to back. A wider gap in the floor is a room or the outside.
MOST_BLOCKS = 150_000  # Shapes are judged on blocks of pixels, since this is done for each map that SLAM sends.
PROMINENCE = 1.5  # times the weight at its foot, for a hill in a picture
FAINTEST_FOOT = 1 / 256  # of the highest weight
# Of the weight on the floor. Less is noise if it stands alone, and an ordinary bump if the ground round it has weight.
LEAST_LONE_HILL, LEAST_HILL = 0.01, 0.2


class LikelyPlace(NamedTuple):
    """`weight` in all, in proportion to `spread` over a window of the map. `centre` is a (row, column) of the map."""

    window: Window
    spread: Floats
    centre: tuple[int, int]
    weight: float


class Placer:
    """Lays likely places on a floor, so that each keeps its whole weight.

    One that is on the floor is searched there, and one on furniture from beside it. One that is further in keeps the
    share that the floor does not hold on pixels that no look reaches.
    """

    def __init__(self, floor: Floor) -> None:
        self._free, self._resolution = floor.free, floor.frame.resolution
        self._side = math.ceil(math.sqrt(floor.free.size / MOST_BLOCKS))

    def lay(self, places: Iterator[LikelyPlace]) -> Floats:
        laid, on_furniture = np.zeros(self._free.shape), np.zeros(self._free.shape)
        for window, spread, centre, weight in places:
            on_floor = spread * self._free[window]
            if self._free[centre]:
                laid[window] += on_floor * (weight / on_floor.sum())
            elif self._is_hidden[centre]:
                hidden, share = spread * self._is_hidden[window], on_floor.sum() / spread.sum()
                laid[window] += on_floor * (weight / spread.sum()) + hidden * (weight * (1 - share) / hidden.sum())
            else:
                near = spread * ~self._is_hidden[window]
                on_furniture[window] += near * (weight / near.sum())
        if on_furniture.any():
            self._move_to_floor(on_furniture, laid)
        return laid

    def keep_hills(self, weights: Floats) -> Floats:
        """A picture's weights on the floor, and whole those of its hills that stand wholly off the floor.

        The rest of what lies off the floor has only spilled there, since a picture takes no notice of walls.
        """
        on_floor = weights * self._free
        tops = list(self._hilltops(weights)) if weights.sum() > (1 + LEAST_LONE_HILL) * on_floor.sum() else []
        if not tops or _shows_the_map(weights, self._free):
            return on_floor
        return on_floor + self.lay(self._hills(weights * ~self._free, tops))

    def _hilltops(self, weights: Floats) -> Iterator[tuple[Mask, tuple[int, int]]]:
        """The blocks of each hill down to where it would take in some floor, and its highest pixel."""
        heights, on_floor = self._in_blocks(weights), weights.sum(where=self._free)
        is_taken = np.zeros(heights.shape, bool)
        for foot in (0, *np.geomspace(FAINTEST_FOOT, 1 / PROMINENCE, 16) * heights.max()):
            labels, count = ndimage.label(heights > foot)
            least = on_floor * (LEAST_HILL if foot else LEAST_LONE_HILL)
            is_hill = np.bincount(labels.ravel(), heights.ravel(), count + 1) > least
            is_hill[0] = is_hill[labels[self._has_floor | is_taken]] = False
            for label in np.flatnonzero(is_hill):
                top = labels == label
                peak = heights.max(where=top, initial=0)
                if peak >= PROMINENCE * foot and not _fills_the_margin(top & (heights > peak / 2)):
                    is_taken |= top
                    yield top, self._summit(weights, top & (heights >= 0.95 * peak))

    def _summit(self, weights: Floats, highest: Mask) -> tuple[int, int]:
        """The middle of them, since a painted hill is flat."""
        blocks = np.argwhere(highest)
        row, column = blocks[np.square(blocks - blocks.mean(axis=0)).sum(axis=1).argmin()] * self._side
        block = weights[row : row + self._side, column : column + self._side]
        up, across = np.unravel_index(block.argmax(), block.shape)
        return int(row + up), int(column + across)

    def _hills(self, off_floor: Floats, tops: list[tuple[Mask, tuple[int, int]]]) -> Iterator[LikelyPlace]:
        """Each top with the slopes that are nearest to it, for as far as the top is wide."""
        owners = np.zeros(self._has_floor.shape, np.intc)
        for number, (top, _) in enumerate(tops, 1):
            owners[top] = number
        blocks, nearest = ndimage.distance_transform_edt(owners == 0, return_indices=True)
        nearest_owners = owners[tuple(nearest)]
        for number, (top, summit) in enumerate(tops, 1):
            is_part = self._in_pixels((nearest_owners == number) & (blocks <= math.sqrt(np.count_nonzero(top))))
            window = _window_round(is_part, 0)
            spread = off_floor[window] * is_part[window]
            yield LikelyPlace(window, spread, summit, float(spread.sum()))

    def _move_to_floor(self, weights: Floats, laid: Floats) -> None:
        furthest = math.ceil(2 * DEEPEST_FURNITURE / self._resolution) + 3 * self._side
        window = _window_round(weights > 0, furthest)
        nearest = ndimage.distance_transform_edt(~self._free[window], return_distances=False, return_indices=True)
        is_held = weights[window] > 0
        np.add.at(laid[window], tuple(nearest[:, is_held]), weights[window][is_held])

    @cached_property
    def _has_floor(self) -> Mask:
        return self._in_blocks(self._free) > 0

    @cached_property
    def _is_hidden(self) -> Mask:
        """These keep a block clear of the floor, so weights that were laid once are hills if they are laid again."""
        metres = self._side * self._resolution
        depth, radius = ndimage.distance_transform_edt(~self._has_floor), DEEPEST_FURNITURE / 2 / metres
        if not (depth > radius).any():
            return np.zeros(self._free.shape, bool)
        is_wide = ndimage.distance_transform_edt(depth <= radius) <= math.sqrt(2) * radius  # with a room's corners
        return self._in_pixels(is_wide & (depth > max(BESIDE / metres, 1.5)))

    def _in_blocks(self, values: NDArray[Any]) -> Floats:
        for axis, size in enumerate(values.shape):
            values = np.add.reduceat(values, np.arange(0, size, self._side), axis, float)
        return values

    def _in_pixels(self, blocks: Mask) -> Mask:
        height, width = self._free.shape
        return blocks.repeat(self._side, 0).repeat(self._side, 1)[:height, :width]


def _window_round(mask: Mask, margin: int) -> Window:
    rows, columns = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
    return np.s_[
        max(rows[0] - margin, 0) : rows[-1] + 1 + margin, max(columns[0] - margin, 0) : columns[-1] + 1 + margin
    ]


def _fills_the_margin(blocks: Mask) -> bool:
    """Then it is the outside of the building, drawn dark."""
    return bool(np.concatenate([blocks[0], blocks[-1], blocks[:, 0], blocks[:, -1]]).mean() > 0.5)


def _shows_the_map(weights: Floats, free: Mask) -> bool:
    """Whether the weight jumps up at most walls, as it does where a picture has the map drawn over it."""
    rows, columns = np.nonzero(free[:, 1:] != free[:, :-1])
    is_left_free = free[rows, columns]
    wall, floor = weights[rows, columns + is_left_free], weights[rows, columns + ~is_left_free]
    return bool(np.count_nonzero(wall > 2 * floor + FAINTEST_FOOT * weights.max()) > 0.75 * len(rows))
