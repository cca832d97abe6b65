"""The true pixels of a mask as a graph, for shortest ways that need not be straight."""

import math

import numpy as np
from scipy.sparse import csr_matrix

from fractal_search_planner.maps.grid import Mask


def lattice_graph(mask: Mask) -> csr_matrix:
    """Vertices are in the order of `np.argwhere`. Neighbours, diagonal ones too, are joined once, in pixels.

    No way leads between two pixels that touch only at a corner, where a thin wall may run.
    """
    pixels, edges = np.argwhere(mask), []
    numbers = np.full(np.add(mask.shape, 1), -1)  # The last row and column stand for all that is outside.
    numbers[tuple(pixels.T)] = np.arange(len(pixels))
    for step in ((0, 1), (1, -1), (1, 0), (1, 1)):
        others = numbers[tuple((pixels + step).T)]
        beside = np.maximum(*(numbers[tuple((pixels + each).T)] for each in ((step[0], 0), (0, step[1]))))
        starts = np.flatnonzero((others >= 0) & (beside >= 0))
        edges.append((np.full(len(starts), math.hypot(*step)), starts, others[starts]))
    lengths, starts, ends = map(np.concatenate, zip(*edges, strict=True))
    return csr_matrix((lengths, (starts, ends)), (len(pixels), len(pixels)))
