"""Robots that a SLAM map has drawn as obstacles, or has left unknown because they stood on the ground there."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import ndimage

from fractal_search_planner.maps.grid import Grid, Mask
from fractal_search_planner.maps.points import Disc

SMEAR = 0.15  # Metres by which a robot's trace in a map may reach beyond its body.
BLIND_RANGE = 0.5  # Metres round its body that a robot's own laser may not see.


def traces_of(body: Disc, grid: Grid, free_threshold: float) -> tuple[tuple[slice, slice], Mask]:
    """A window of the map, and the pixels in it that are not free only because of this robot.

    A wall is never among them: it goes on beyond the body. Nor is a post beside the robot, whose middle is outside.
    """
    x, y, radius = body
    frame = grid.frame
    column, row = frame.to_pixels((x, y))
    reach = math.ceil((radius + BLIND_RANGE) / frame.resolution) + 2
    rows, columns = (slice(max(int(middle) - reach, 0), max(int(middle) + reach + 1, 0)) for middle in (row, column))
    values = grid.values[rows, columns]
    up, across = np.indices(values.shape) + np.reshape([rows.start - row, columns.start - column], (2, 1, 1)) + 0.5
    distance = (np.hypot(up, across) - 0.5) * frame.resolution
    unknown, occupied = values < 0, values > free_threshold
    traces = np.zeros(values.shape, bool)
    if (unknown | occupied)[distance <= radius + BLIND_RANGE].all():
        return (rows, columns), traces
    for kind, widest in ((occupied, radius + SMEAR), (unknown, radius + BLIND_RANGE)):
        labels = ndimage.label(kind, np.ones((3, 3)))[0]
        for label in np.unique(labels[kind & (distance <= radius)]):
            island = labels == label
            off_centre = math.hypot(up[island].mean(), across[island].mean()) * frame.resolution
            if distance[island].max() <= widest and off_centre <= max(radius, frame.resolution):
                traces |= island
    under = distance <= radius + frame.resolution
    if not (occupied & ~traces)[under].any() and not (unknown | occupied)[distance <= radius + SMEAR].all():
        traces |= unknown & under
    return (rows, columns), traces


def without_bodies(grid: Grid, bodies: Iterable[Disc], free_threshold: float) -> tuple[Grid, list[Disc]]:
    """The map with their traces made free, and the bodies that had any."""
    cleared = grid
    drawn: list[Disc] = []
    for body in bodies:
        window, traces = traces_of(body, cleared, free_threshold)
        if traces.any():
            cleared = cleared if drawn else Grid(grid.frame, grid.values.copy())
            cleared.values[window][traces] = 0
            drawn.append(body)
    return cleared, drawn
