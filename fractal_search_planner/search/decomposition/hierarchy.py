"""The recursion of equation 13, on the subgraphs and on the meta-graph, as one tree of parts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.decomposition.pace import Pace
from fractal_search_planner.search.decomposition.partition import contract, members_of, partition, rough_partition
from fractal_search_planner.search.problem import Indices, Mask
from fractal_search_planner.search.shortest_paths import ShortestPaths

# With automatic depth, these sizes are solved as they are.
SMALL_GRAPH = 12
SMALL_SUBGRAPH = 64
SMALL_META_GRAPH = 400
SMALLEST_PART = 6
LEAF_SIZE = 32  # Parts are not cut finer than this on average.


@dataclass(frozen=True, eq=False)
class Part:
    """A meta-vertex: its vertices in rising order, and its own partition if it has one."""

    vertices: Indices
    children: tuple["Part", ...] = ()


def max_levels(size: int) -> int:
    return int(math.log2(math.log2(size))) if size >= 4 else 0


def top_branching(size: int, stops_per_robot: float = math.inf) -> int:
    """The paper's square root, or more if a part would be over half of what a robot can search."""
    part_size = min(math.sqrt(size), max(stops_per_robot / 2, SMALLEST_PART))
    return min(round(size / part_size), SMALL_META_GRAPH)


def build_hierarchy(
    weights: csr_matrix, wanted: Mask, choices: Decomposition, top_parts: int, pace: Pace
) -> tuple[Part, Indices]:
    """The tree, and each vertex's part in the first partition. Parts with no `wanted` vertex are not cut further."""
    size = weights.shape[0]
    automatic = choices.levels is None and not choices.branching
    if automatic:
        levels = max_levels(size) if size > SMALL_GRAPH else 0
    else:
        levels = max(min(choices.levels or 0, max_levels(size)), len(choices.branching))
    branching, labels = tuple(choices.branching), choices.partition
    if labels is None:
        if levels == 0:
            return Part(np.arange(size)), np.zeros(size, int)
        count = top_parts if automatic else round(math.sqrt(size))
        branching, labels = branching[1:], partition(weights, branching[0] if branching else count)
    # Branching that is given says what tiers there are, so the meta-graph then gains none.
    splitter = _Splitter(automatic, not choices.branching, pace)
    return splitter.along(labels, weights, np.arange(size), wanted, levels, branching), labels


@dataclass(frozen=True)
class _Splitter:
    automatic: bool
    split_meta_graphs: bool
    pace: Pace

    def split(self, graph: ShortestPaths, names: Indices, wanted: Mask, levels: int, branching: Sequence[int]) -> Part:
        """`graph` and `wanted` number their vertices from 0; the tree calls them by `names`."""
        weights = graph.matrix()
        count = round(math.sqrt(len(names)))
        if self.automatic and self.pace.hurried():
            labels = rough_partition(weights, min(count, math.ceil(2 * len(names) / LEAF_SIZE)))
        elif self.automatic:
            labels = partition(weights, min(count, math.ceil(len(names) / LEAF_SIZE)))
        else:
            labels = partition(weights, branching[0] if branching else count)
        return self.along(labels, weights, names, wanted, levels, branching[1:])

    def along(
        self, labels: Indices, weights: csr_matrix, names: Indices, wanted: Mask, levels: int, branching: Sequence[int]
    ) -> Part:
        graph, parts = ShortestPaths.over(weights), []
        for members in members_of(labels):
            deeper = bool(branching) or self._goes_deeper(len(members), SMALL_SUBGRAPH, levels)
            if deeper and wanted[members].any():
                parts.append(self.split(graph.within(members), names[members], wanted[members], levels - 1, branching))
            else:
                parts.append(Part(names[members]))
        if self.split_meta_graphs and self._goes_deeper(len(parts), SMALL_META_GRAPH, levels):
            meta_graph = ShortestPaths.over(contract(weights, labels))
            meta_tree = self.split(meta_graph, np.arange(len(parts)), np.bincount(labels, wanted) > 0, levels - 1, ())
            return _graft(meta_tree, parts)
        return _joined(parts)

    def _goes_deeper(self, size: int, small: int, levels: int) -> bool:
        return levels > 1 and size > (small if self.automatic else 3)


def _graft(meta_tree: Part, parts: Sequence[Part]) -> Part:
    """Put the parts in place of the meta-vertices that stand for them."""
    if meta_tree.children:
        return _joined([_graft(child, parts) for child in meta_tree.children])
    return _joined([parts[index] for index in meta_tree.vertices])


def _joined(parts: Sequence[Part]) -> Part:
    if len(parts) == 1:
        return parts[0]
    return Part(np.sort(np.concatenate([part.vertices for part in parts])), tuple(parts))
