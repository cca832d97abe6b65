"""What one plan leaves for the next, so that a changed map rebuilds only what it touches.

The roadmap is made again within two blocks of a pixel whose clearance has changed, cells where their stop has the
change in range, and the parts of the tree that have lost or gained a cell or an edge. A map of another size or origin
is made again whole.
"""

from dataclasses import dataclass, field

from scipy.sparse import csr_matrix

from fractal_search_planner.maps.cells import Cells, Nodes
from fractal_search_planner.search.decomposition.tree import PartTree


@dataclass(frozen=True, eq=False)
class Layout:
    """A map as one group planned on it: the cells on their roadmap, a graph on these `nodes` of it, and its tree."""

    cells: Cells
    nodes: Nodes
    edges: csr_matrix
    tree: PartTree


@dataclass(eq=False)
class MapCache:
    """Give the same one to each call of `plan_search` for a team, one call at a time. It suits any input."""

    layouts: dict[object, Layout] = field(default_factory=dict, repr=False)
