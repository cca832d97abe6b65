"""The cooperative search problem (section III of the paper), on vertices numbered from 0."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix


@dataclass(frozen=True)
class Robot:
    """A searcher. A `start` or `end` of None is free."""

    budget: float
    start: int | None = None
    end: int | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """A directed location graph and the team that searches it.

    `edges[u, v]` is the cost from u to v. Every stored entry is an edge, zeros included, and an undirected
    edge is stored both ways. `reward` and `cost` have a row for each vertex and a column for each occupancy
    from 1 to o_max. With `pass_through`, a robot pays a vertex's cost only where it searches; without it,
    at every visit, the start included.
    """

    edges: csr_matrix
    reward: NDArray[np.float64]
    cost: NDArray[np.float64]
    robots: tuple[Robot, ...]
    pass_through: bool = False

    @property
    def size(self) -> int:
        return len(self.reward)


@dataclass(frozen=True)
class Route:
    """One robot's walk, the vertices that it searches in the order that it does so, and what it pays."""

    vertices: tuple[int, ...] = ()
    searched: tuple[int, ...] = ()
    cost: float = 0.0
