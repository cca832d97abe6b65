"""A small stand-in for a long search, on which whole regions move between robots in microseconds.

Each of its vertices is a cell of the graph, with the reward and the estimated cost of sweeping that cell. Unlike the
worst-case meta-problem it guarantees nothing, but it takes only one shortest-path search to make.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from fractal_search_planner.search.refinement.metric import Metric
from fractal_search_planner.search.refinement.network import Network, Stops

COARSE_STOPS = 160  # the size of plan to aim for
COARSE_STOPS_PER_ROBOT = 12
MIN_SHRINK = 2.5
SKIPPED = 0.4  # a sweep skips vertices that earn less than this share of the going rate
POOR_DENSITY = 0.05  # of cells where there is no reward, against where there is much


@dataclass(frozen=True, eq=False)
class Coarse:
    network: Network
    centres: Stops  # of the cells, on the fine graph
    swept_with: Stops  # for each fine vertex, the cell whose sweep includes it, or -1
    costless: NDArray[np.bool_]  # and whether it costs nothing to search in passing

    def outline(self, plan: Sequence[Stops], metric: Metric) -> list[Stops]:
        """Stops along the way through each robot's cells, from which greedy insertion can fill the cells."""
        outlines = []
        for start, cells, end in zip(self.network.start, plan, self.network.end, strict=True):
            waypoints = self.centres[[cell for cell in (start, *cells, end) if cell < self.network.size]]
            walk = np.array(metric.walk(waypoints) if len(cells) else [], np.int32)
            outlines.append(walk[self.costless[walk] | np.isin(self.swept_with[walk], cells)])
        return outlines


def coarsen(network: Network, rng: np.random.Generator) -> Coarse | None:
    """None if plans are short already."""
    cost = network.service + _typical_edge(network.first_edge, network.length) + 1
    rate = network.reward / cost
    richest = np.argsort(-rate, kind="stable")[: np.count_nonzero(rate)]
    stops = int(np.searchsorted(np.cumsum(cost[richest]), np.maximum(network.budget, 0).sum(dtype=float)))
    shrink = stops / max(COARSE_STOPS, COARSE_STOPS_PER_ROBOT * len(network.budget))
    if shrink < MIN_SHRINK:
        return None
    going_rate = rate[richest[stops - 1]]
    is_centre = np.append(rng.random(network.size) * shrink < np.clip(rate / going_rate, POOR_DENSITY, 1), False)
    is_centre[network.start] = is_centre[network.end] = True
    centres = np.flatnonzero(is_centre[:-1]).astype(np.int32)
    number = np.append(np.cumsum(is_centre[:-1]) - 1, len(centres)).astype(np.int32)
    cell, edges = _cells(network, centres, number)

    def per_cell(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.bincount(cell, values, len(centres) + 1).astype(float)

    swept = rate >= SKIPPED * np.minimum(going_rate, (per_cell(network.reward) / (per_cell(cost) + 1))[cell])
    swept &= rate > 0
    crossing = _typical_edge(edges.indptr, edges.data)  # the way to the next cell is part of the sweep
    service = np.maximum(per_cell(cost * swept)[:-1] - crossing, per_cell(network.service * swept)[:-1])
    coarse = replace(
        network,
        first_edge=edges.indptr.astype(np.int32),
        target=edges.indices.astype(np.int32),
        length=edges.data.astype(np.int64),
        reward=per_cell(network.reward * swept)[:-1].copy(),
        service=np.minimum(service, network.budget.max() + 1).astype(np.int64),
        toll=np.append(network.toll[centres], 0),
        start=number[network.start],
        end=number[network.end],
    )
    return Coarse(coarse, centres, np.where(swept, cell, -1), network.service == 0)


def _cells(network: Network, centres: Stops, number: Stops) -> tuple[Stops, csr_matrix]:
    """The nearest centre of each vertex (one past the last if it has none), and the ways between adjoining cells."""
    size, count = network.size, len(centres)
    graph = csr_matrix((network.length.astype(float), network.target, network.first_edge), shape=(size, size))
    away, _, nearest = dijkstra(graph, indices=centres, min_only=True, return_predecessors=True)
    cell = number[np.where(nearest < 0, size, nearest)]
    source, target = np.repeat(np.arange(size), np.diff(network.first_edge)), network.target
    border = np.flatnonzero((cell[source] != cell[target]) & (cell[source] < count))
    source, target = source[border], target[border]
    length = np.minimum(away[source] + away[target] + network.length[border], 2 * network.budget.max())
    shortest = np.argsort(length, kind="stable")
    pairs, first = np.unique((cell[source].astype(np.int64) * count + cell[target])[shortest], return_index=True)
    return cell, csr_matrix((length[shortest[first]], np.divmod(pairs, count)), shape=(count, count))


def _typical_edge(first_edge: NDArray[np.int32], length: NDArray[np.int64]) -> NDArray[np.float64]:
    """For each vertex, midway between its shortest edge and its mean one, since a good route picks the short."""
    degree, typical = np.diff(first_edge), np.zeros(len(first_edge) - 1)
    rows, lengths = first_edge[:-1][degree > 0], length.astype(float)
    if len(rows):
        mean = np.add.reduceat(lengths, rows) / degree[degree > 0]
        typical[degree > 0] = (np.minimum.reduceat(lengths, rows) + mean) / 2
    return typical
