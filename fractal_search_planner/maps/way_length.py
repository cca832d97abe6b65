"""Roughly how far it is from one place to another on a floor."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import dijkstra

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.lattice import lattice_graph


def way_length(floor: Floor, start: Sequence[float], end: Sequence[float], radius: float) -> float:
    """In metres, over squares of about `radius` that are wholly passable. Infinite if those make no way."""
    frame = floor.frame
    side = max(round(radius / frame.resolution), 1)
    rows, columns = frame.height // side, frame.width // side
    is_open = floor.passable[: rows * side, : columns * side].reshape(rows, side, columns, side).all(axis=(1, 3))
    squares = np.argwhere(is_open)
    if not len(squares):
        return math.inf
    first, last = (np.hypot(*(squares + 0.5 - frame.to_pixels(each)[::-1] / side).T).argmin() for each in (start, end))
    graph = lattice_graph(np.asarray(is_open))
    return float(dijkstra(graph, directed=False, indices=first)[last]) * side * frame.resolution
