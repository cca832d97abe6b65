"""The shortest way out of a keep-out zone."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import ndimage
from scipy.sparse.csgraph import dijkstra

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Grid, Mask
from fractal_search_planner.maps.lattice import lattice_graph
from fractal_search_planner.maps.points import window_around

REACHES = (40, 160, 640)  # Pixels round the robot in which to look. Most ways out are short.


def way_out(
    floor: Floor, place: Sequence[float], radius: float, others: Sequence[Sequence[float]] = ()
) -> Floats | None:
    """The corners from `place` to the nearest spot where the whole robot is out of every zone, or None.

    The way keeps clear of the walls and of the discs (x, y, radius) of `others`.
    """
    for reach in REACHES:
        nearby = _window(floor, place, reach + math.ceil(radius / floor.frame.resolution))
        discs = [(x, y, size) for x, y, size in others]
        drivable = nearby.without_zones.without_discs(discs)
        pixels = _shortest(drivable, nearby.without_discs(discs), place, radius)
        if pixels is not None:
            return _straightened(drivable, np.vstack([place, nearby.frame.to_world(pixels + 0.5)]), radius)
    return None


def _window(floor: Floor, place: Sequence[float], reach: int) -> Floor:
    metres = reach * floor.frame.resolution
    free, passable = (window_around(Grid(floor.frame, mask), place, metres) for mask in (floor.free, floor.passable))
    return Floor(free.frame, free.values, passable.values)


def _shortest(drivable: Floor, allowed: Floor, place: Sequence[float], radius: float) -> Floats | None:
    """The (column, row) of each pixel on the way."""
    column, row = drivable.frame.to_pixels(place).astype(int)
    needed = radius / drivable.frame.resolution + 0.75  # Distances are between the centres of pixels.
    room = _room(drivable.passable)
    fits = (room >= min(needed, float(room[row, column]))) & (room > 0)
    if not fits[row, column]:
        return None
    pixels = np.argwhere(fits)
    start = int((pixels == (row, column)).all(axis=1).argmax())
    costs, parents = dijkstra(lattice_graph(fits), False, start, return_predecessors=True)
    costs[_room(allowed.passable)[fits] < needed] = np.inf
    way = [int(costs.argmin())]
    if not np.isfinite(costs[way[0]]):
        return None
    while parents[way[-1]] >= 0:
        way.append(parents[way[-1]])
    return pixels[way[::-1], ::-1].astype(float)


def _room(mask: Mask) -> Floats:
    return ndimage.distance_transform_edt(np.pad(mask, 1))[1:-1, 1:-1]


def _straightened(floor: Floor, points: Floats, radius: float) -> Floats:
    """Each leg is as long as it can be without passing nearer to anything than the steps that it replaces."""
    limit = max(radius, 1e-3)
    gaps = [floor.clearance(step, limit) for step in pairwise(points)]
    kept = [0]
    for end in range(2, len(points)):
        if floor.clearance(points[[kept[-1], end]], limit) < min(gaps[kept[-1] : end]) - 1e-9:
            kept.append(end - 1)
    return points[[*kept, len(points) - 1]]
