"""The problem, and the smaller one that a tier of parts makes of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from fractal_search_planner.search.moving.moves import Moves
from fractal_search_planner.search.problem import Floats, Indices, tails_of

NOWHERE = -1
Walks = Indices  # A row for each robot: its start, its vertex in each of its periods, and then NOWHERE.


@dataclass(frozen=True, eq=False)
class MovingProblem:
    """In each period every robot stays or takes an edge, and looks. Then the target moves by `transitions`.

    `prior` is its weight at each vertex at the first look. Each robot has a start, which is free if NOWHERE, a number
    of `periods` and a `detection` probability. A look covers the `share` of its vertex, which is 1 unless the vertex
    stands for a part.
    """

    transitions: csr_matrix
    prior: Floats
    share: Floats
    starts: Indices
    periods: Indices
    detection: Floats

    @property
    def size(self) -> int:
        return len(self.prior)

    @property
    def horizon(self) -> int:
        return int(self.periods.max())

    @cached_property
    def moves(self) -> Moves:
        return Moves(self.transitions)

    def no_walks(self) -> Walks:
        walks = np.full((len(self.starts), self.horizon + 2), NOWHERE, np.intc)
        walks[:, 0] = self.starts
        return walks

    def never_found(self, walks: Walks) -> tuple[Floats, float]:
        miss, (robots, periods) = np.ones((self.horizon, self.size)), np.nonzero(walks[:, 1:] != NOWHERE)
        vertices = walks[robots, periods + 1]
        np.multiply.at(miss, (periods, vertices), 1 - self.detection[robots] * self.share[vertices])
        return self.moves.never_found(self.prior, miss)

    def reward_of(self, walks: Walks) -> float:
        """Summed find by find, so that a tiny reward keeps its digits."""
        left, reward, onward = self.prior.copy(), 0.0, self.transitions.T
        for vertices in walks.T[1 : self.horizon + 1].tolist():
            for vertex, detection in zip(vertices, self.detection.tolist(), strict=True):
                found = 0.0 if vertex == NOWHERE else float(left[vertex] * detection * self.share[vertex])
                left[vertex] -= found
                reward += found
            left = onward @ left
        return reward

    def among(self, parts: Indices) -> "MovingProblem":
        """The meta-problem. One of its periods is the time that a robot takes to cross a part.

        That is about the number of edges for each one that leaves a part. The target needs the square of that time
        to cross, so its chance of changing parts in a long period is what it is in a short one from a random vertex.
        """
        tails, heads, sizes = tails_of(self.transitions), self.transitions.indices, np.bincount(parts)
        crossing = int((tails != heads).sum()) / max(int((parts[tails] != parts[heads]).sum()), 1)
        chances = self.transitions.data / sizes[parts[tails]]
        return MovingProblem(
            csr_matrix((chances, (parts[tails], parts[heads])), shape=(len(sizes), len(sizes))),
            np.bincount(parts, self.prior).astype(float),
            np.minimum(crossing * np.bincount(parts, self.share) / sizes**2, 1.0),
            np.append(parts, NOWHERE)[self.starts],
            np.ceil(self.periods / max(crossing, 1.0)).astype(np.intc),
            self.detection,
        )


def transitions_on(tails: Indices, heads: Indices, size: int, stay: float) -> csr_matrix:
    """The target stays, or else takes one of its vertex's edges. Parallel edges count as one."""
    tails, heads = np.divmod(np.unique(tails.astype(np.int64) * size + heads), size)
    exits, vertices = np.bincount(tails, minlength=size), np.arange(size)
    chances = np.r_[(1 - stay) / exits[tails], np.where(exits > 0, stay, 1.0)]
    return csr_matrix((chances, (np.r_[tails, vertices], np.r_[heads, vertices])), shape=(size, size))
