"""Starts, homes and stops on a one-way roadmap, where it matters which way round a robot stands."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.maps.roadmap import Headings, Roadmap

Nodes = NDArray[np.intc]


def nodes_at(roadmap: Roadmap, point: Floats) -> Nodes:
    """At one of its places."""
    return roadmap.places[np.isclose(roadmap.points[roadmap.places], point, 0, 1e-3).all(axis=1)]


def start_at(roadmap: Roadmap, headings: Headings, point: Floats, yaw: float) -> int:
    nodes = nodes_at(roadmap, point)
    return int(nodes[(headings.arcs[nodes] @ (math.cos(yaw), math.sin(yaw), -1)).argmax()])


def home_at(roadmap: Roadmap, islands: Nodes, point: Floats, start: int, most_pixels: float) -> int | None:
    """The node there that is nearest to the start. One that has to leave its home to search comes back head first."""
    nodes = nodes_at(roadmap, point)
    lengths = LegFinder(roadmap).lengths(np.full_like(nodes, start), nodes)
    if start in nodes and np.count_nonzero(islands == islands[start]) == 1:
        lengths[nodes == start] = most_pixels
    return int(nodes[lengths.argmin()]) if np.isfinite(lengths).any() else None


def island_ahead(roadmap: Roadmap, islands: Nodes, start: int) -> int:
    """The largest that it can drive to. It may stand where it cannot come back to, as in a bay."""
    ahead = islands[np.sort(csgraph.breadth_first_order(roadmap.links, start, return_predecessors=False))]
    stops = np.bincount(islands, roadmap.is_stop)[ahead]
    return int(ahead[stops.argmax()] if stops.any() else islands[start])


def best_way_round(roadmap: Roadmap, twins: Nodes, start: int, stops: Sequence[int]) -> list[int]:
    """Each stop or its twin, so that the tour through them is shortest."""
    leg_finder, tours = LegFinder(roadmap), [(0.0, [start])]
    for stop in stops:
        ends = np.array([tour[-1] for _, tour in tours], np.intc)
        so_far = np.array([length for length, _ in tours])
        totals = {
            node: so_far + leg_finder.lengths(ends, np.full_like(ends, node)) for node in {stop, int(twins[stop])}
        }
        tours = [(each.min(), [*tours[each.argmin()][1], node]) for node, each in sorted(totals.items())]
    return min(tours)[1][1:]
