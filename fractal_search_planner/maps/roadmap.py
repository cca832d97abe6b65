"""A fine network of straight, collision-free lines for robots of one radius."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from fractal_search_planner.core import limits
from fractal_search_planner.maps.floor import Floor, Mask
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.patches import link_nodes, place_nodes
from fractal_search_planner.maps.space import Space

NODES_PER_RANGE = 7
WIDEST_BLOCK = 8  # Pixels. A long range must not leave rooms without a node.
COMFORTABLE_NODE_COUNT = 300_000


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


def build_roadmap(floor: Floor, space: Space, radius: float, sensor_range: float, places: Floats) -> Roadmap:
    """`places` are world points, such as starts. One with no way into `space` becomes a node without links."""
    spacing = _spacing(space, floor.reach(sensor_range))
    place_pixels = floor.frame.to_pixels(places)
    found = [find_entry(floor, space, radius, place) for place in places]
    entered = [index for index, entry in enumerate(found) if entry is not None]
    entries = np.array([found[index] for index in entered], np.intc).reshape(-1, 2)
    middles, bends = place_nodes(space, spacing, entries)

    groups = (middles + 0.5, bends + 0.5, entries + 0.5, place_pixels)
    points, numbers, block_first = _sorted_by_block(np.vstack(groups), floor, spacing)
    middle_nodes, _, entry_nodes, place_nodes_ = np.split(numbers, np.cumsum([len(group) for group in groups[:-1]]))

    lines = link_nodes(space, points, block_first, math.ceil(floor.frame.width / spacing))
    fitting = np.array([space.fits(pixel) for pixel in place_pixels], bool)
    way_in = np.column_stack([place_nodes_[entered], entry_nodes, np.ones_like(entry_nodes)])[~fitting[entered]]
    links = _both_ways(np.vstack([lines, np.unique(way_in, axis=0)]), len(points))

    is_stop = np.zeros(len(points), bool)
    is_stop[middle_nodes] = True
    is_stop &= ~_has_roomier_neighbour(space, points, lines, spacing)
    is_stop[place_nodes_] = True
    return Roadmap(space, spacing, points, links, is_stop, place_nodes_)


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


def _sorted_by_block(points: Floats, floor: Floor, spacing: int) -> tuple[Floats, NDArray[np.intc], NDArray[np.intc]]:
    """The distinct points in order of block, the number that each given point gets, and each block's first."""
    columns, rows = (math.ceil(size / spacing) for size in (floor.frame.width, floor.frame.height))
    blocks = (points[:, 1] // spacing * columns + points[:, 0] // spacing).astype(int)
    rounded = points.round(4)
    order = np.lexsort((rounded[:, 0], rounded[:, 1], blocks))
    is_new = np.diff(rounded[order], axis=0, prepend=np.nan).any(axis=1)
    numbers = np.empty(len(points), np.intc)
    numbers[order] = np.cumsum(is_new) - 1
    block_first = np.searchsorted(blocks[order[is_new]], np.arange(rows * columns + 1)).astype(np.intc)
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
