"""Roughly how far it is from one place to another on a floor."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import dijkstra

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.lattice import lattice_graph


def way_lengths(floor: Floor, start: Sequence[float], radius: float) -> tuple[Floats, Floats]:
    """The centres of the squares of about `radius` that are wholly passable, and the metres to each over those."""
    frame = floor.frame
    side = max(round(radius / frame.resolution), 1)
    rows, columns = frame.height // side, frame.width // side
    is_open = floor.passable[: rows * side, : columns * side].reshape(rows, side, columns, side).all(axis=(1, 3))
    centres = frame.to_world((np.argwhere(is_open)[:, ::-1] + 0.5) * side)
    if not len(centres):
        return centres, np.zeros(0)
    steps = dijkstra(lattice_graph(np.asarray(is_open)), directed=False, indices=_nearest(centres, start))
    return centres, steps * side * frame.resolution


def way_length(floor: Floor, start: Sequence[float], end: Sequence[float], radius: float) -> float:
    """In metres, over the same squares. Infinite if those make no way."""
    centres, metres = way_lengths(floor, start, radius)
    return float(metres[_nearest(centres, end)]) if len(centres) else math.inf


def _nearest(centres: Floats, place: Sequence[float]) -> int:
    return int(np.hypot(*(centres - place).T).argmin())
