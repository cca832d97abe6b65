"""How a long robot can lie at a place.

Its outline is taken for what is both in its rectangle and in its circle, and to reach as far back as forth. Then it
fits either way round or not at all, and where it cannot turn right round, no arc of headings is half a circle wide.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.grid import Floats, Mask

AXES = 64  # Each bit of a word stands for so much of half a circle.
AXIS = math.pi / AXES
ALL_AXES = np.uint64(2**AXES - 1)
Words = NDArray[np.uint64]


class Hull(NamedTuple):
    """In pixels."""

    half_length: float
    half_width: float
    radius: float


def free_axes(passable: Mask, points: Floats, hull: Hull) -> Words:
    """For points that all lie alike in their pixels."""
    reach = math.ceil(hull.radius) + 1
    up, across = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    x, y = points[0] % 1 - 0.5 if len(points) else (0.0, 0.0)
    blocks = _blocked_by(across - x, up - y, hull)
    (columns, rows), blocked = points.astype(np.intp).T, np.zeros(len(points), np.uint64)
    walls = ~np.pad(passable, reach)
    flat = (rows + reach) * walls.shape[1] + columns + reach
    for offset, word in zip((up * walls.shape[1] + across)[blocks > 0], blocks[blocks > 0], strict=True):
        blocked[walls.take(flat + offset)] |= word
    return ~blocked


def axes_near(heading: float, count: int) -> np.uint64:
    """Its own, and so many more to each side."""
    return np.uint64(sum(1 << (math.floor(heading / AXIS) + step) % AXES for step in range(-count, count + 1)))


def arcs_of(words: Words) -> tuple[NDArray[np.intp], Floats, Floats]:
    """For each run of free axes that is not the whole word: that word's index, and the run's middle and half width."""
    bits = (words[:, None] >> np.arange(AXES, dtype=np.uint64) & np.uint64(1)).astype(bool)
    owners, firsts = np.nonzero(bits & ~np.roll(bits, 1, axis=1))
    halves = bits[owners[:, None], (firsts[:, None] + np.arange(AXES)) % AXES].argmin(axis=1) * AXIS / 2
    return owners, firsts * AXIS + halves, halves


def _blocked_by(across: Floats, up: Floats, hull: Hull) -> Words:
    """The axes that an obstacle's pixel at each of these offsets rules out, at any angle within them."""
    angles = (np.arange(AXES) + 0.5) * AXIS
    cos, sin = np.cos(angles), np.sin(angles)
    extent = (np.abs(cos) + np.abs(sin)) / 2 + (np.hypot(across, up)[:, None] + 1) * AXIS / 2
    along, aside = np.outer(across, cos) + np.outer(up, sin), np.outer(up, cos) - np.outer(across, sin)
    blocked = (np.abs(along) - extent < hull.half_length) & (np.abs(aside) - extent < hull.half_width)
    blocked &= (np.hypot(*(np.abs([across, up]) - 0.5).clip(min=0)) < hull.radius)[:, None]
    return np.ascontiguousarray(np.packbits(blocked, axis=1, bitorder="little")).view("<u8").ravel()
