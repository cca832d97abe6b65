"""The cooperative search problem (section III of the paper), on vertices numbered from 0."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

Floats = NDArray[np.float64]
Indices: TypeAlias = NDArray["np.integer[Any]"]  # numpy 1.21 cannot evaluate the subscript.
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Searcher:
    """A searcher. A `start` or `end` of None is free."""

    budget: float
    start: int | None = None
    end: int | None = None

    def among(self, parts: Indices) -> "Searcher":
        """This searcher on the graph whose vertices are the `parts`."""
        start, end = (None if vertex is None else int(parts[vertex]) for vertex in (self.start, self.end))
        return Searcher(self.budget, start, end)


@dataclass(frozen=True, eq=False)
class Problem:
    """A directed location graph and the team that searches it.

    `edges[u, v]` is the cost from u to v. Every stored entry is an edge, zeros included, and an undirected
    edge is stored both ways. `reward` and `cost` have a row for each vertex and a column for each occupancy
    from 1 to o_max. With `pass_through`, a robot pays a vertex's cost only where it searches; without it,
    at every visit, the start included.

    A vertex's occupancy is the number of robots that search it, at whatever times. The team collects that
    column's reward once, and each of those robots pays that column's cost. Other visits pay the first column's.

    With `positions` in the plane, a straight line joins any two vertices, and `edges` need only hold the short ones.
    """

    edges: csr_matrix
    reward: Floats
    cost: Floats
    robots: tuple[Searcher, ...]
    pass_through: bool = False
    positions: Floats | None = None

    @property
    def size(self) -> int:
        return len(self.reward)

    @property
    def has_every_edge(self) -> bool:
        return self.positions is None or self.edges.nnz == self.size * (self.size - 1)

    def length_of(self, walk: Indices) -> float:
        """The cost of a walk's edges."""
        if self.positions is not None:
            return float(np.hypot(*np.diff(self.positions[walk], axis=0).T).sum())
        return float(self.edges[walk[:-1], walk[1:]].sum()) if len(walk) > 1 else 0.0


@dataclass(frozen=True)
class GraphRoute:
    """One robot's walk, the vertices that it searches in the order that it does so, and what it pays."""

    vertices: tuple[int, ...] = ()
    searched: tuple[int, ...] = ()
    cost: float = 0.0


def terminals_of(robots: Iterable[Searcher]) -> list[int]:
    """The starts and ends that are fixed."""
    return [vertex for robot in robots for vertex in (robot.start, robot.end) if vertex is not None]


def tails_of(matrix: csr_matrix) -> Indices:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.intc), np.diff(matrix.indptr))


def cheapest_arcs(tails: Indices, heads: Indices, costs: Floats, size: int) -> csr_matrix:
    """The matrix of these arcs, with zero costs kept, loops dropped and the cheapest of parallel arcs."""
    proper = tails != heads
    keys = tails[proper].astype(np.int64) * size + heads[proper]
    order = np.argsort(keys, kind="stable")
    keys, costs = keys[order], costs[proper][order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    rows, columns = np.divmod(keys[firsts], max(size, 1))
    first_arc = np.searchsorted(rows, np.arange(size + 1))
    return csr_matrix((np.minimum.reduceat(costs, firsts), columns, first_arc), shape=(size, size), dtype=float)
