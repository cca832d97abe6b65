"""The one tree of parts, which every plan comes from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix

from fractal_search_planner.search.decomposition.coarsening import merge_neighbours
from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.decomposition.partition import closeness, contract, cut_costs, members_of, partition
from fractal_search_planner.search.problem import Floats, Indices, Problem, tails_of


@dataclass(frozen=True, eq=False)
class PartTree:
    """Tier 0 is the `size` vertices. `parents[t]` gives each part of tier t its part in tier t + 1.

    The tier `shown` is the one that users see, and that the best case is solved on. The worst case must be solved
    at the `required` tiers, which the user has chosen, and at no other if the tree `is_fixed`.
    """

    size: int
    parents: tuple[Indices, ...]
    shown: int
    required: tuple[int, ...] = ()
    is_fixed: bool = False

    @cached_property
    def counts(self) -> list[int]:
        """The number of parts in each tier."""
        return [self.size, *(int(parents.max()) + 1 for parents in self.parents)]

    def parts(self, tier: int, below: int = 0) -> Indices:
        """The part in `tier` of each vertex, or of each part in the tier `below`."""
        steps = self.parents[below:tier][::-1]
        return reduce(np.take, steps).astype(np.intc) if steps else np.arange(self.counts[below], dtype=np.intc)

    def above(self, tier: int) -> "PartTree":
        """The tree whose vertices are the parts in `tier`."""
        return _shown_at_square_root(self.counts[tier], self.parents[tier:])

    def tier_with(self, count: float) -> int:
        """The tier whose number of parts is nearest to `count`."""
        return int(np.abs(np.log(np.divide(self.counts, max(count, 1)))).argmin())


def max_levels(size: int) -> int:
    return int(math.log2(math.log2(size))) if size >= 4 else 0


def build_tree(problem: Problem, choices: Decomposition) -> PartTree:
    """By merging neighbours, unless the user has given the levels or the branching of the paper's recursion."""
    size, rooms = problem.size, choices.partition
    if choices.levels is not None or choices.branching:
        levels = max(min(choices.levels or 0, max_levels(size)), len(choices.branching))
        tiers, first = _cut_recursively(cut_costs(problem), levels, choices.branching, not choices.branching, rooms)
        parents = tuple(_parents(*pair) for pair in pairwise([np.arange(size), *tiers[::-1], np.zeros(size, int)]))
        return PartTree(size, parents, len(tiers) - first or 1, tuple(range(1, len(tiers) + 1)), is_fixed=True)
    weights = closeness(problem)
    if rooms is None:
        return _shown_at_square_root(size, _merge_tiers(weights))
    inside = weights.copy()
    inside.data *= rooms[tails_of(weights)] == rooms[weights.indices]
    below = _merge_tiers(inside)
    into_rooms = _parents(PartTree(size, below, 0).parts(len(below)), rooms)
    parents = (*below, into_rooms, *_merge_tiers(contract(weights, rooms)))
    return PartTree(size, parents, len(below) + 1, (len(below) + 1,))


def update_tree(tree: PartTree, old_edges: csr_matrix, problem: Problem, earlier: Indices) -> PartTree:
    """The tree for a changed graph, in which only the parts that hold a changed vertex are made again.

    `earlier` gives each vertex's number in the graph of `tree` and `old_edges`, or -1 if it is new. A vertex that has
    lost an edge counts as changed, so that no part is kept across a new wall.
    """
    old_arcs = tails_of(old_edges).astype(np.int64) * tree.size + old_edges.indices
    tails, heads = earlier[tails_of(problem.edges)].astype(np.int64), earlier[problem.edges.indices]
    lost = np.setdiff1d(old_arcs, (tails * tree.size + heads)[(tails >= 0) & (heads >= 0)], assume_unique=True)
    earlier = np.where(np.isin(earlier, np.divmod(lost, tree.size)), -1, earlier)
    return _shown_at_square_root(problem.size, _merge_tiers(closeness(problem), tree.parents, earlier))


def _shown_at_square_root(size: int, parents: tuple[Indices, ...]) -> PartTree:
    return PartTree(size, parents, PartTree(size, parents, 0).tier_with(math.sqrt(size)))


def _merge_tiers(
    weights: csr_matrix, old_parents: Sequence[Indices] = (), earlier: Indices | None = None
) -> tuple[Indices, ...]:
    """Each tier has under half the parts of the one before, until no two parts are neighbours."""
    tiers: list[Indices] = []
    masses = np.ones(weights.shape[0])
    while weights.data.any():
        if earlier is not None and len(tiers) < len(old_parents):
            parents, earlier = _merge_changed(weights, masses, old_parents[len(tiers)], earlier)
        else:
            parents = merge_neighbours(weights, masses)
        tiers.append(parents)
        weights, masses = contract(weights, parents), np.bincount(parents, masses).astype(float)
    return tuple(tiers)


def _merge_changed(weights: csr_matrix, masses: Floats, old: Indices, earlier: Indices) -> tuple[Indices, Indices]:
    """Each part's parent, and each parent's earlier number or -1. A parent that still has all its children is kept."""
    old_sizes, old_parent = np.bincount(old), np.append(old, -1)[earlier]
    kept = np.flatnonzero(np.bincount(old_parent + 1, minlength=len(old_sizes) + 1)[1:] == old_sizes)
    number = np.full(len(old_sizes) + 1, -1)
    number[kept] = np.arange(len(kept))
    parents = merge_neighbours(weights, masses, number[old_parent])
    sizes = np.bincount(parents)
    unchanged = np.where(sizes[: len(kept)] == old_sizes[kept], kept, -1)
    return parents, np.pad(unchanged, (0, len(sizes) - len(kept)), constant_values=-1)


def _cut_recursively(
    weights: csr_matrix, levels: int, branching: Sequence[int], cut_meta_graph: bool, labels: Indices | None = None
) -> tuple[list[Indices], int]:
    """Equation 13: each vertex's part in each tier from the top down, and which of these was cut first."""
    size = weights.shape[0]
    if labels is None:
        if not branching and (levels < 1 or size <= 3):
            return [], 0
        labels = partition(weights, branching[0] if branching else round(math.sqrt(size)))
        branching = branching[1:]
    above = _cut_recursively(contract(weights, labels), levels - 1, (), True)[0] if cut_meta_graph else []
    parts = members_of(labels) if branching or levels > 1 else []
    inner = [_cut_recursively(weights[each][:, each], levels - 1, branching, cut_meta_graph)[0] for each in parts]
    below = np.tile(np.arange(size), (max(map(len, inner), default=0), 1))  # A part that is not cut falls apart.
    for members, tiers in zip(parts, inner, strict=True):
        for depth, own in enumerate(tiers):
            below[depth, members] = members[own]
    numbered = [np.unique(tier, return_inverse=True)[1] for tier in below]
    return [*(tier[labels] for tier in above), labels, *numbered], len(above)


def _parents(finer: Indices, coarser: Indices) -> Indices:
    parents = np.empty(finer.max() + 1, np.intc)
    parents[finer] = coarser
    return parents
