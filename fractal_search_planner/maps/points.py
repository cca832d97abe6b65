"""Points and discs in the map's frame: which are near each other, and what a grid holds there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from fractal_search_planner.maps.grid import Floats, Frame, Grid, Mask


class Disc(NamedTuple):
    """A robot's body, or anything else that is round."""

    x: float
    y: float
    radius: float


def near(points: Floats, others: Floats, distance: float) -> Mask:
    """Which of `points` have one of the `others` within `distance`."""
    if not len(points) or not len(others):
        return np.zeros(len(points), bool)
    return np.isfinite(KDTree(others).query(points, distance_upper_bound=distance)[0])


def within(points: Floats, discs: Sequence[Disc]) -> Mask:
    x, y, radius = np.reshape(discs, (-1, 3)).T
    return (np.hypot(points[:, :1] - x, points[:, 1:] - y) < radius).any(axis=1)


def window_around(grid: Grid, place: Sequence[float], reach: float) -> Grid:
    """At least one pixel of the grid, and all that is within `reach` metres."""
    frame, size = grid.frame, np.array([grid.frame.width, grid.frame.height])
    middle = frame.to_pixels(place[:2])
    low = np.clip(middle - reach / frame.resolution, 0, size - 1).astype(int)
    high = np.clip(middle + reach / frame.resolution + 1, low + 1, size).astype(int)
    x, y = frame.to_world(low).tolist()
    width, height = (high - low).tolist()
    window = Frame(width, height, frame.resolution, (x, y, frame.origin[2]))
    return Grid(window, grid.values[low[1] : high[1], low[0] : high[0]])


def flat_indices(frame: Frame, points: Floats) -> NDArray[np.intp]:
    """-1 for a point off the grid."""
    column, row = np.floor(frame.to_pixels(points)).astype(np.intp).T
    inside = (column >= 0) & (column < frame.width) & (row >= 0) & (row < frame.height)
    return np.where(inside, row * frame.width + column, -1)


def holds_at(mask: Mask, frame: Frame, points: Floats) -> Mask:
    indices = flat_indices(frame, points)
    return (indices >= 0) & mask.ravel()[indices]
