"""A fine network of straight, collision-free lines for robots of one radius."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.sparse import csr_matrix

from fractal_search_planner.core import limits
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.maps.patches import link_nodes, place_nodes
from fractal_search_planner.maps.space import Space

if TYPE_CHECKING:
    from fractal_search_planner.maps.rides import Rides

NODES_PER_RANGE = 7
WIDEST_BLOCK = 8  # Pixels. A long range must not leave rooms without a node.
COMFORTABLE_NODE_COUNT = 300_000


class Headings(NamedTuple):
    """For a robot that cannot turn everywhere. At each node it may face only within an arc.

    A row of `arcs` is the cosine and the sine of its middle, and the cosine of half its width. A node's twin is at the
    same point with the opposite arc, and is the node itself where the robot can turn right round.
    """

    arcs: Floats
    twins: NDArray[np.intc]


@dataclass(frozen=True, eq=False)
class Roadmap:
    """`points` are in pixel coordinates, about `spacing` apart. `links` holds the level of each line, both ways.

    `places` are the nodes at the points that the roadmap was asked to include. `is_stop` marks the nodes
    worth stopping at: the others are bends, or lie closer to a wall than they need to.
    """

    space: Space
    spacing: int
    points: Floats
    links: csr_matrix
    is_stop: Mask
    places: NDArray[np.intc]
    lines: NDArray[np.intc]  # rows of (node, node, level), without the ways in from places where the robot does not fit
    is_middle: Mask  # of a patch
    anchors: Floats  # the pixels of the places and of their entries
    renumbering: NDArray[np.intc] | None  # for each node of the roadmap that it was made from; -1 if it is gone
    headings: Headings | None = None  # With these, a link is one way, and the way back joins the twins.
    rides: "Rides | None" = None

    @cached_property
    def blocks(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The row and the column of each node's block."""
        return _blocks_of(self.points, self.spacing)

    def blocks_with(self, pixels: Mask) -> Mask:
        return _blocks_with(pixels, self.spacing)


def build_roadmap(
    floor: Floor, space: Space, radius: float, sensor_range: float, places: Floats, earlier: Roadmap | None = None
) -> Roadmap:
    """`places` are world points, such as starts. One with no way into `space` becomes a node without links.

    What has not changed since an `earlier` roadmap is taken over from it. The result is the same either way.
    """
    spacing = _spacing(space, floor.reach(sensor_range))
    if earlier and (earlier.spacing, earlier.space.levels.shape) != (spacing, space.levels.shape):
        earlier = None
    place_pixels = floor.frame.to_pixels(places)
    found = [find_entry(floor, space, radius, place) for place in places]
    entered = [index for index, entry in enumerate(found) if entry is not None]
    entries = np.array([found[index] for index in entered], np.intc).reshape(-1, 2)
    anchors = np.vstack([entries + 0.5, place_pixels])
    remade = _blocks_to_remake(space, spacing, anchors, earlier)

    # The bends in a block join its patches to those of the blocks around it.
    blocks = np.ascontiguousarray(np.argwhere(widened(remade, 1))[:, ::-1], np.intc)
    middles, bends = (each[remade[_blocks_of(each, spacing)]] for each in place_nodes(space, spacing, blocks, entries))
    is_kept = ~remade[earlier.blocks] if earlier else np.zeros(0, bool)
    kept_points = earlier.points[is_kept] if earlier else np.zeros((0, 2))
    groups = (middles + 0.5, bends + 0.5, entries + 0.5, place_pixels, kept_points)
    points, numbers, block_first = _sorted_by_block(np.vstack(groups), remade.shape, spacing)
    middle_nodes, _, entry_nodes, place_nodes_, kept_nodes = np.split(numbers, np.cumsum([*map(len, groups[:-1])]))
    lines = link_nodes(space, points, block_first, remade)
    is_middle, renumbering = np.zeros(len(points), bool), None
    is_middle[middle_nodes] = True
    if earlier:
        renumbering = np.full(len(is_kept), -1, np.intc)
        renumbering[is_kept], is_middle[kept_nodes] = kept_nodes, earlier.is_middle[is_kept]
        kept_lines = earlier.lines[is_kept[earlier.lines[:, 0]] & is_kept[earlier.lines[:, 1]]]
        kept_lines[:, :2] = renumbering[kept_lines[:, :2]]
        lines = np.vstack([kept_lines, lines])

    fitting = np.array([space.fits(pixel) for pixel in place_pixels], bool)
    way_in = np.column_stack([place_nodes_[entered], entry_nodes, np.ones_like(entry_nodes)])[~fitting[entered]]
    links = _both_ways(np.vstack([lines, np.unique(way_in, axis=0)]), len(points))
    is_stop = is_middle & ~_has_roomier_neighbour(space, points, lines, spacing)
    is_stop[place_nodes_] = True
    return Roadmap(space, spacing, points, links, is_stop, place_nodes_, lines, is_middle, anchors, renumbering)


def widened(blocks: Mask, by: float) -> Mask:
    return ndimage.maximum_filter(blocks, size=2 * math.ceil(by) + 1, mode="constant")


def _blocks_to_remake(space: Space, spacing: int, anchors: Floats, earlier: Roadmap | None) -> Mask:
    """A block's nodes and lines depend on the two blocks to each side."""
    if earlier is None:
        return np.ones([-(-size // spacing) for size in space.levels.shape], bool)
    changed = _blocks_with(space.levels != earlier.space.levels, spacing)
    moved = np.setxor1d(anchors @ (1, 1j), earlier.anchors @ (1, 1j))
    changed[_blocks_of(np.column_stack([moved.real, moved.imag]), spacing)] = True
    return widened(changed, 2)


def _blocks_of(points: NDArray[Any], spacing: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    columns, rows = points.astype(np.intp).T // spacing
    return rows, columns


def _blocks_with(pixels: Mask, spacing: int) -> Mask:
    blocks = np.zeros([-(-size // spacing) for size in pixels.shape], bool)
    rows, columns = np.divmod(np.flatnonzero(pixels), pixels.shape[1])
    blocks[rows // spacing, columns // spacing] = True
    return blocks


def find_entry(floor: Floor, space: Space, radius: float, place: Floats) -> NDArray[np.intp] | None:
    """The nearest pixel where the robot fits, if it can drive there without coming any closer to an obstacle."""
    allowed = floor.clearance(place, max(radius, 1e-6 * floor.frame.resolution))
    pixel = floor.frame.to_pixels(place)
    reach = int(min(2 * radius / floor.frame.resolution, max(floor.frame.shape))) + 3
    left, bottom = (pixel.astype(int) - reach).clip(min=0)
    window = space.levels[bottom : bottom + 2 * reach + 1, left : left + 2 * reach + 1]
    candidates = np.argwhere(window)[:, ::-1] + (left, bottom)
    for candidate in candidates[np.argsort(np.hypot(*(candidates + 0.5 - pixel).T), kind="stable")]:
        if floor.clearance([place, floor.frame.to_world(candidate + 0.5)], allowed) > allowed * (1 - 1e-4):
            return candidate
    return None


def _spacing(space: Space, reach: float) -> int:
    area = np.count_nonzero(space.levels)
    fine = min(max(round(reach / NODES_PER_RANGE), 1), WIDEST_BLOCK)
    spacing = max(fine, min(math.ceil(math.sqrt(area / COMFORTABLE_NODE_COUNT)), int(reach)))
    limits.check_limit(area / spacing**2, limits.MAX_VERTICES, "vertices for so short a sensor_range on this map")
    return spacing


def _sorted_by_block(
    points: Floats, shape: tuple[int, ...], spacing: int
) -> tuple[Floats, NDArray[np.intc], NDArray[np.intc]]:
    """The distinct points in order of block, the number that each given point gets, and each block's first."""
    blocks = np.ravel_multi_index(_blocks_of(points, spacing), shape)
    rounded = points.round(4)
    order = np.lexsort((rounded[:, 0], rounded[:, 1], blocks))
    is_new = np.diff(rounded[order], axis=0, prepend=np.nan).any(axis=1)
    numbers = np.empty(len(points), np.intc)
    numbers[order] = np.cumsum(is_new) - 1
    block_first = np.searchsorted(blocks[order[is_new]], np.arange(math.prod(shape) + 1)).astype(np.intc)
    return points[order[is_new]], numbers, block_first


def _both_ways(lines: NDArray[np.intc], size: int) -> csr_matrix:
    one_way = csr_matrix((lines[:, 2].astype(np.uint8), (lines[:, 0], lines[:, 1])), shape=(size, size))
    return one_way + one_way.T


def _has_roomier_neighbour(space: Space, points: Floats, lines: NDArray[np.intc], spacing: int) -> Mask:
    levels = space.levels[points[:, 1].astype(int), points[:, 0].astype(int)]
    one, other = lines[levels[lines[:, 0]] != levels[lines[:, 1]], :2].T
    close = np.hypot(*(points[one] - points[other]).T) <= 1.5 * spacing
    cramped = np.zeros(len(points), bool)
    cramped[np.where(levels[one] < levels[other], one, other)[close]] = True
    return cramped
