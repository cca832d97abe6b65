"""Roughly how far it is from one place to another, on a floor or through a building."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.maps.lattice import lattice_graph


class Ways:
    """Over the squares of about `radius` that are wholly passable. A ride counts as its time at `speed`."""

    def __init__(self, floor: Floor, radius: float, speed: float) -> None:
        frame, self._floor = floor.frame, floor
        side = self._side = max(round(radius / frame.resolution), 1)
        rows, columns = frame.height // side, frame.width // side
        blocks = floor.passable[: rows * side, : columns * side].reshape(rows, side, columns, side)
        self._is_open: Mask = np.asarray(blocks.all(axis=(1, 3)))
        self.centres = frame.to_world((np.argwhere(self._is_open)[:, ::-1] + 0.5) * side)
        self._graph = lattice_graph(self._is_open) * (side * frame.resolution)
        for lift in floor.building.lifts if floor.building and len(self.centres) else ():
            pairs = list(combinations([(self.nearest(stop.point), stop) for stop in lift.stops], 2))
            metres = [max(speed * lift.seconds(one[1], other[1]), frame.resolution) for one, other in pairs]
            ends = [one[0] for one, _ in pairs], [other[0] for _, other in pairs]
            self._graph += csr_matrix((metres, ends), self._graph.shape)

    def nearest(self, place: Sequence[float]) -> int:
        """Of the `centres`. There must be one."""
        return int(np.square(self.centres - place).sum(axis=1).argmin())

    def metres_from(self, start: int, furthest: float = math.inf) -> Floats:
        """To each of the `centres`."""
        return dijkstra(self._graph, directed=False, indices=start, limit=furthest)

    def nearest_weights(self, places: Floats, weights: Floats) -> Floats:
        """For each place, about how much of the weight is nearer to it than to any other."""
        if not len(self.centres):
            return np.zeros(len(places))
        tree = KDTree(self.centres, balanced_tree=False, compact_nodes=False)
        starts, (rows, columns), side = tree.query(places)[1], self._is_open.shape, self._side
        owners = dijkstra(self._graph, directed=False, indices=starts, return_predecessors=True, min_only=True)[2]
        own = (
            weights[: rows * side, : columns * side].reshape(rows, side, columns, side).sum(axis=(1, 3))[self._is_open]
        )
        return np.bincount(owners[owners >= 0], own[owners >= 0], len(own))[starts]

    def on_pixels(self, values: Floats) -> Floats:
        """From a value of at least 0 for each of the `centres`. Those by the walls spread into the pixels left over."""
        blocks, passable, side = np.zeros(self._is_open.shape, np.float32), self._floor.passable, self._side
        blocks[self._is_open] = values
        pixels = np.zeros(passable.shape, np.float32)
        pixels[: side * len(blocks), : side * len(blocks.T)] = blocks.repeat(side, 0).repeat(side, 1)
        for _ in range(2 * (side - 1)):
            rows, columns = np.nonzero(passable & (pixels == 0))
            padded = np.pad(pixels, 1)
            beside = (padded[rows + up, columns + across] for up, across in ((0, 1), (2, 1), (1, 0), (1, 2)))
            pixels[rows, columns] = np.maximum.reduce(list(beside))
        return pixels.astype(float)


def way_lengths(floor: Floor, start: Sequence[float], radius: float, speed: float) -> tuple[Floats, Floats]:
    """The centres of those squares, and the metres to each."""
    ways = Ways(floor, radius, speed)
    return ways.centres, ways.metres_from(ways.nearest(start)) if len(ways.centres) else np.zeros(0)


def way_length(floor: Floor, start: Sequence[float], end: Sequence[float], radius: float, speed: float) -> float:
    """In metres. Infinite if those squares make no way."""
    ways = Ways(floor, radius, speed)
    return float(ways.metres_from(ways.nearest(start))[ways.nearest(end)]) if len(ways.centres) else math.inf
