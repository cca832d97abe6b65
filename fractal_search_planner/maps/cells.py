"""Cutting free space into cells that a robot sees whole from one stop, and joining neighbouring stops."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from fractal_search_planner.maps.claims import Claims
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.maps.roadmap import Roadmap, widened

Nodes = NDArray[np.intc]

DENSE_NODES_PER_RANGE = 5
MANY_NODES = 1000


@dataclass(frozen=True, eq=False)
class Cells:
    """`stops` are roadmap nodes. `owners` gives each pixel its stop, or -1 if no stop can see it."""

    stops: Nodes
    areas: Floats
    weights: Floats
    owners: NDArray[np.intc]
    free: Mask  # This and the rest are what they were cut from.
    roadmap: Roadmap
    usable: Mask


def cut_cells(
    floor: Floor,
    weights: Floats,
    roadmap: Roadmap,
    usable: Mask,
    fillers: Mask,
    sensor_range: float,
    sweep: bool,
    earlier: Cells | None = None,
) -> Cells:
    """`usable` nodes on a lattice take the pixels nearest to them, and `fillers` take what walls hide from those.

    For a robot that senses while driving (`sweep`), the lattice is square and its cells are as wide as the strip
    that the robot sees in driving through them. `earlier` cells, from whose roadmap this one was made, are kept
    where nothing near them has changed.
    """
    reach = floor.reach(sensor_range)
    candidates = np.flatnonzero(usable).astype(np.intc)
    pitch = _square_pitch(reach, roadmap.spacing) if sweep else _hexagonal_pitch(reach, roadmap.spacing)
    if earlier is None or roadmap.renumbering is None:
        owners, recut = np.full(floor.frame.shape, -1, np.intc), np.ones(len(usable), bool)
    else:
        owners, recut = _carry_over(earlier, roadmap, roadmap.renumbering, floor, usable, reach * math.sqrt(1 + sweep))
    claims = Claims(floor.sight, roadmap.points, owners)
    on_lattice = _nearest_to_lattice(roadmap, candidates, pitch, staggered=not sweep)
    claims.give_to_nearest(on_lattice[recut[on_lattice]], reach * math.sqrt(1 + sweep))
    in_sight = _joined_to(floor.free, roadmap.points[fillers]) if recut.all() else floor.free
    rows, columns = roadmap.blocks
    few = usable & (rows % 3 == 0) & (columns % 3 == 0)  # They take most of the rest, which spares many recounts.
    for group in (few, fillers):
        is_near = widened(roadmap.blocks_with(in_sight & (owners < 0)), reach / roadmap.spacing)[roadmap.blocks]
        claims.give_the_rest(np.flatnonzero(group & recut & is_near).astype(np.intc), reach)

    pixels, totals = claims.totals(weights)
    stops = np.flatnonzero(pixels).astype(np.intc)
    return Cells(stops, pixels[stops] * floor.frame.resolution**2, totals[stops], owners, floor.free, roadmap, usable)


def _carry_over(
    earlier: Cells, roadmap: Roadmap, renumbering: Nodes, floor: Floor, usable: Mask, reach: float
) -> tuple[NDArray[np.intc], Mask]:
    """The owners that still hold, and the nodes that may see what the others have given up or could not see."""
    steps, stops = reach / roadmap.spacing, earlier.stops
    changed = roadmap.blocks_with(floor.free != earlier.free)
    is_in_view = widened(changed, steps)[earlier.roadmap.blocks]
    is_kept = np.append(usable, False)[renumbering] & ~is_in_view
    new_owner = np.append(np.where(is_kept, renumbering, -1), -1).astype(np.intc)
    given_up = np.zeros_like(changed)
    given_up[tuple(axis[stops[~is_kept[stops]]] for axis in earlier.roadmap.blocks)] = True
    was_usable = np.zeros(len(usable) + 1, bool)
    was_usable[renumbering] = earlier.usable
    recut = widened(changed | widened(given_up, steps), steps)[roadmap.blocks] | (usable & ~was_usable[:-1])
    return new_owner.take(earlier.owners), recut


def thinned(roadmap: Roadmap, usable: Mask, reach: float) -> Mask:
    """Every other usable node, where they are so dense that these see next to all that they all do."""
    if reach < DENSE_NODES_PER_RANGE * roadmap.spacing or np.count_nonzero(usable) < MANY_NODES:
        return usable
    kept = np.add(*roadmap.blocks) % 2 == 0
    kept[roadmap.places] = True
    return usable & kept


def _hexagonal_pitch(reach: float, spacing: int) -> tuple[int, int]:
    """The columns and rows, in blocks, of the sparsest staggered lattice that leaves nothing out of range."""
    radius = reach / spacing
    halves = np.arange(1, math.ceil(radius))
    if len(halves) == 0:
        return 1, 1
    rows = np.floor(radius + np.sqrt(radius**2 - halves**2))
    best = (halves * rows).argmax()
    return 2 * int(halves[best]), int(rows[best])


def _square_pitch(reach: float, spacing: int) -> tuple[int, int]:
    side = max((2 * int(reach) + 1) // spacing, 1)
    return side, side


def _nearest_to_lattice(roadmap: Roadmap, candidates: Nodes, pitch: tuple[int, int], staggered: bool) -> Nodes:
    """For each point of the lattice, the nearest candidate, unless a wall pushes that too far away."""
    across, up = pitch
    blocks = (roadmap.points[candidates] - roadmap.spacing // 2 - 0.5) / roadmap.spacing - (across // 2, up // 2)
    row = np.rint(blocks[:, 1] / up)
    shifted = blocks[:, 0] - staggered * (row % 2) * (across // 2)
    column = np.rint(shifted / across)
    offset = np.hypot(shifted - column * across, blocks[:, 1] - row * up)
    close = np.flatnonzero(offset <= 0.25 * across)
    close = close[np.argsort(offset[close], kind="stable")]
    _, first = np.unique(row[close] * 2**26 + column[close], return_index=True)
    return candidates[close[first]]


def _joined_to(free: Mask, points: Floats) -> Mask:
    """The free space that is of one piece with any of the points. No ray from them leaves it."""
    pieces, count = ndimage.label(free)
    joined = np.zeros(count + 1, bool)
    joined[pieces[points[:, 1].astype(int), points[:, 0].astype(int)]] = True
    return joined[pieces]


def join_neighbours(roadmap: Roadmap, stops: Nodes) -> tuple[Nodes, Nodes, Floats]:
    """Pairs of indices into `stops` whose nearest nodes on the roadmap touch, and the pixels along each one's leg."""
    leg_finder = LegFinder(roadmap)
    nearest = leg_finder.nearest(stops)
    one, other = np.repeat(nearest, np.diff(roadmap.links.indptr)), nearest.take(roadmap.links.indices)
    border = (one >= 0) & (one < other)
    pairs = np.unique(one[border].astype(np.int64) * len(stops) + other[border])
    first, second = (part.astype(np.intc) for part in np.divmod(pairs, len(stops)))
    if roadmap.headings is None:
        return first, second, leg_finder.lengths(stops[first], stops[second])
    lengths = _least_lengths(leg_finder, roadmap.headings.twins, stops[first], stops[second])
    return first[lengths < math.inf], second[lengths < math.inf], lengths[lengths < math.inf]


def _least_lengths(leg_finder: LegFinder, twins: Nodes, starts: Nodes, ends: Nodes) -> Floats:
    """Of the legs between the points, whichever way round the robot stands at them."""
    lengths = leg_finder.lengths(starts, ends)
    for first, last, differs in (
        (twins[starts], ends, twins[starts] != starts),
        (starts, twins[ends], twins[ends] != ends),
        (twins[starts], twins[ends], (twins[starts] != starts) & (twins[ends] != ends)),
    ):
        lengths[differs] = np.minimum(lengths[differs], leg_finder.lengths(first[differs], last[differs]))
    return lengths
