"""The roadmap of a long robot, which drives forwards and turns only where it has room.

A point gets a node for each arc of headings that the robot can have there, and a link joins two nodes whose arcs hold
its direction. So every way along the links can be driven, and no search needs to know of headings.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_matrix
from scipy.spatial import KDTree

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.free_axes import ALL_AXES, Hull, Words, arcs_of, axes_near, free_axes
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.maps.outline import Outline
from fractal_search_planner.maps.roadmap import Headings, Roadmap
from fractal_search_planner.maps.space import Space

Indices = NDArray[np.intp]

LINK_BLOCKS, PLACE_LINK_BLOCKS = 5.1, 25  # The narrower an arc, the further off is the next node within it.
DIRECTIONS = 32  # From a node that has an arc, only the shortest link in each of these is kept.
AXES_TO_WRIGGLE = 3  # to each side, for a robot that seems not to fit as it stands
STOP_BLOCKS = 2.5  # So near to a place where it can turn, there is no need to stop where it cannot.


class _Nodes(NamedTuple):
    """`bases` are their nodes on the round roadmap. One whose twin is later in the list stands for both."""

    bases: Indices
    points: Floats
    arcs: Floats
    twins: Indices

    @property
    def can_turn(self) -> Mask:
        return np.equal(self.twins, np.arange(len(self.twins)))

    def facing(self, nodes: Indices, directions: Floats) -> Indices:
        """Each node or its twin, whichever can face that way. -1 if neither can."""
        along, least = (self.arcs[nodes, :2] * directions).sum(axis=1), self.arcs[nodes, 2]
        return np.where(along >= least, nodes, np.where(-along >= least, self.twins[nodes], -1))


def one_way_roadmap(
    base: Roadmap, floor: Floor, outline: Outline, margins: tuple[float, float], yaws: Sequence[tuple[int, float]]
) -> Roadmap:
    """From the roadmap of a circle as wide as the robot. Its `places` become all the nodes at those points.

    The `margins` are metres to keep at its ends and as it turns, and at its sides. `yaws` has a node of `base` and a
    heading on the grid for each robot that stands somewhere already, which need not have those margins.
    """
    hull, bare = (_hull(outline, floor, *each) for each in (margins, (0.0, 0.0)))
    nodes = _nodes_with(base, _words(base, floor.passable, hull, bare, yaws))
    is_place = np.isin(nodes.bases, base.places)
    starts, ends, levels = _links(base, nodes, is_place, floor, outline.half_width)
    starts, ends = np.r_[starts, nodes.twins[ends]], np.r_[ends, nodes.twins[starts]]
    count, once = len(nodes.bases), np.unique(starts * len(nodes.bases) + ends, return_index=True)[1]
    links = csr_matrix((np.tile(levels, 2)[once], (starts[once], ends[once])), (count, count))

    islands = csgraph.connected_components(links, connection="strong")[1]
    is_open = nodes.can_turn | (np.bincount(islands)[islands] > 1)  # It can come back to these.
    reached = csgraph.dijkstra(links, indices=np.flatnonzero(is_open | is_place), min_only=True) < math.inf
    links = links.multiply(reached[:, None]).multiply(reached[nodes.twins]).tocsr().astype(np.uint8)
    links.eliminate_zeros()
    to_turn = KDTree(nodes.points[nodes.can_turn]).query(nodes.points, distance_upper_bound=STOP_BLOCKS * base.spacing)
    is_stop = base.is_stop[nodes.bases] & is_open & (nodes.can_turn | np.isinf(to_turn[0]))
    return replace(
        base,
        points=nodes.points,
        links=links,
        is_stop=is_stop,
        places=np.flatnonzero(is_place).astype(np.intc),
        renumbering=None,
        headings=Headings(nodes.arcs, nodes.twins.astype(np.intc)),
    )


def _hull(outline: Outline, floor: Floor, ends: float, sides: float) -> Hull:
    metres = outline.half_length + ends, outline.half_width + sides, outline.radius + ends
    return Hull(*(each / floor.frame.resolution for each in metres))


def _words(base: Roadmap, passable: Mask, hull: Hull, bare: Hull, yaws: Sequence[tuple[int, float]]) -> Words:
    words, (columns, rows) = np.full(len(base.points), ALL_AXES), base.points.astype(np.intp).T
    is_narrow = Space(passable, hull.radius, 0.0).levels[rows, columns] == 0
    is_narrow[base.places] = False
    words[is_narrow] = free_axes(passable, base.points[is_narrow], hull)
    for node in base.places:
        words[node] = free_axes(passable, base.points[[node]], bare)[0]
    for node, yaw in yaws:
        if not words[node] & axes_near(yaw, 0):
            words[node] |= axes_near(yaw, AXES_TO_WRIGGLE)
    return words


def _nodes_with(base: Roadmap, words: Words) -> _Nodes:
    whole, (owners, middles, halves) = np.flatnonzero(words == ALL_AXES), arcs_of(words)
    arcs, bases = np.column_stack([np.cos(middles), np.sin(middles), np.cos(halves)]), np.r_[whole, owners, owners]
    first = len(whole) + np.arange(len(owners))
    all_arcs = np.vstack([np.tile((1.0, 0.0, -2.0), (len(whole), 1)), arcs, arcs * (-1, -1, 1)])
    return _Nodes(bases, base.points[bases], all_arcs, np.r_[np.arange(len(whole)), first + len(owners), first])


def _links(
    base: Roadmap, nodes: _Nodes, is_place: Mask, floor: Floor, half_width: float
) -> tuple[Indices, Indices, NDArray[np.uint8]]:
    """The start, the end and the level of each, in one direction only."""
    numbers, can_turn = np.full(len(base.points), -1), nodes.can_turn
    numbers[nodes.bases[can_turn]] = np.flatnonzero(can_turn)
    lines = np.column_stack([numbers[base.lines[:, :2]], base.lines[:, 2]])
    found = [tuple(lines[(lines[:, :2] >= 0).all(axis=1)].T)]

    firsts = np.flatnonzero(nodes.twins >= np.arange(len(nodes.twins)))
    everywhere = KDTree(nodes.points[firsts])
    for is_source, blocks in ((~can_turn & ~is_place, LINK_BLOCKS), (is_place, PLACE_LINK_BLOCKS)):
        sources = firsts[is_source[firsts]]
        near = KDTree(nodes.points[sources]).sparse_distance_matrix(
            everywhere, blocks * base.spacing, output_type="ndarray"
        )
        near = near[near["v"] > 1e-3]
        one, other, lengths = sources[near["i"]], firsts[near["j"]], near["v"]
        directions = (nodes.points[other] - nodes.points[one]) / lengths[:, None]
        starts, ends = nodes.facing(one, directions), nodes.facing(other, directions)
        kept = np.flatnonzero((starts >= 0) & (ends >= 0))
        kept = kept[np.argsort(lengths[kept], kind="stable")]
        starts, ends, (across, up) = starts[kept], ends[kept], directions[kept].T
        levels = base.space.rooms(nodes.points[starts], nodes.points[ends])
        for start in np.unique(starts[is_place[starts]]):
            if not base.space.fits(nodes.points[start]):
                levels[starts == start] = _ways_in(
                    floor, nodes.points[start], nodes.points[ends[starts == start]], half_width
                )
        buckets = np.rint(np.arctan2(up, across) * DIRECTIONS / math.tau).astype(np.intp) % DIRECTIONS
        kinds = (starts * DIRECTIONS + buckets) * 2 + can_turn[ends]
        shortest = np.flatnonzero(levels)[np.unique(kinds[levels > 0], return_index=True)[1]]
        found.append((starts[shortest], ends[shortest], levels[shortest]))
    starts, ends, levels = map(np.concatenate, zip(*found, strict=True))
    return starts, ends, levels.astype(np.uint8)


def _ways_in(floor: Floor, place: Floats, ends: Floats, half_width: float) -> list[bool]:
    """From a place that is too tight, a line will do that comes no closer to an obstacle."""
    start = floor.frame.to_world(place)
    allowed = floor.clearance(start, half_width)
    return [floor.clearance([start, end], allowed) > allowed * (1 - 1e-4) for end in floor.frame.to_world(ends)]
