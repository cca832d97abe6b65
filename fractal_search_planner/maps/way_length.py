"""Roughly how far it is from one place to another on a floor."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from fractal_search_planner.maps.floor import Floor


def way_length(floor: Floor, start: Sequence[float], end: Sequence[float], radius: float) -> float:
    """In metres, over squares of about `radius` that are wholly passable. Infinite if those make no way."""
    frame = floor.frame
    side = max(round(radius / frame.resolution), 1)
    rows, columns = frame.height // side, frame.width // side
    is_open = floor.passable[: rows * side, : columns * side].reshape(rows, side, columns, side).all(axis=(1, 3))
    squares = np.argwhere(is_open)
    if not len(squares):
        return math.inf
    numbers = np.full((rows + 1, columns + 2), -1)
    numbers[tuple(squares.T)] = np.arange(len(squares))
    graph = sparse.csr_matrix((len(squares), len(squares)))
    for step in ((0, 1), (1, -1), (1, 0), (1, 1)):
        others = numbers[tuple((squares + step).T)]
        lengths = np.full(np.count_nonzero(others >= 0), math.hypot(*step))
        graph += sparse.csr_matrix((lengths, (np.flatnonzero(others >= 0), others[others >= 0])), graph.shape)
    first, last = (np.hypot(*(squares + 0.5 - frame.to_pixels(each)[::-1] / side).T).argmin() for each in (start, end))
    return float(dijkstra(graph, directed=False, indices=first)[last]) * side * frame.resolution
