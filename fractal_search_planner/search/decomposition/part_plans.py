"""Ways to search the parts of one tier, as columns that the kernels can read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fractal_search_planner.search.problem import Floats, Indices, Mask
from fractal_search_planner.search.travel import Travel


@dataclass(frozen=True, eq=False)
class PartPlans:
    """A plan searches a `part` for a `reward`, with a subpath for each of `occupancy` robots (equations 5 and 6).

    Subpaths come in the order of their plans. Each has two `ends`, a `cost` between them, and `length` of the
    `visits`. A visit is twice the number of a subpath in the plans `below`, plus 1 if that is walked backwards.
    """

    part: Indices
    reward: Floats
    occupancy: Indices
    ends: Indices
    cost: Floats
    length: Indices
    visits: Indices
    below: "PartPlans | None" = None

    @classmethod
    def of_vertices(cls, travel: Travel, useful: Mask) -> "PartPlans":
        vertex, column = np.nonzero(useful)
        stops, cost = np.repeat(vertex, column + 1), np.repeat(travel.surcharge[vertex, column], column + 1)
        reward, ends = travel.problem.reward[vertex, column], np.column_stack([stops, stops])
        return cls(vertex, reward, column + 1, ends, cost, np.zeros_like(stops), stops[:0])

    @classmethod
    def from_rows(cls, batches: Sequence[tuple[Floats, Floats, Floats]], below: "PartPlans") -> "PartPlans":
        """From what the calls of `PartSolver.solve_parts` return."""
        plans, subpaths, visits = map(np.concatenate, zip(*batches, strict=True))
        (part, reward, occupancy), (cost, length) = plans.reshape(-1, 3).T, subpaths.reshape(-1, 2).T
        length, visits, ends = length.astype(np.intc), visits.astype(np.intc), below.ends.ravel()
        last = np.cumsum(length) - 1
        ends = np.column_stack([ends[visits[last + 1 - length]], ends[visits[last] ^ 1]])
        return cls(part.astype(np.intc), reward, occupancy.astype(np.intc), ends, cost, length, visits, below)

    def select(self, plans: Indices) -> "PartPlans":
        subpaths = _members(self.occupancy, plans)
        by_plan = self.part[plans], self.reward[plans], self.occupancy[plans]
        by_subpath = self.ends[subpaths], self.cost[subpaths], self.length[subpaths]
        return PartPlans(*by_plan, *by_subpath, self.visits[_members(self.length, subpaths)], self.below)

    def stops_of(self, tours: Sequence[Indices]) -> list[list[int]]:
        """The vertices that each list of visits to these subpaths searches, in order."""
        visits, sizes = np.concatenate(tours), np.array([len(tour) for tour in tours])
        plans, owner = self, np.repeat(np.arange(len(tours)), sizes)
        while plans.below is not None:
            length = plans.length[visits >> 1]
            inner = plans.visits[_members(plans.length, visits >> 1, backwards=visits & 1)]
            plans, visits, owner = plans.below, inner ^ np.repeat(visits & 1, length), np.repeat(owner, length)
        stops = plans.ends[visits >> 1, 0]
        return [own.tolist() for own in np.split(stops, np.searchsorted(owner, np.arange(1, len(tours))))]


def _members(sizes: Indices, chosen: Indices, backwards: Indices | int = 0) -> Indices:
    """Of consecutive runs with these sizes, the indices in the `chosen` runs."""
    size = sizes[chosen]
    first = np.cumsum(sizes)[chosen] - np.where(backwards, 1, size)
    along = np.arange(size.sum()) - np.repeat(np.cumsum(size) - size, size)
    return np.repeat(first, size) + along * np.repeat(np.ones_like(size) - 2 * backwards, size)
