"""The obstacles that robots have sensed and the map does not show."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Mask

CELL = 0.05
PADDING = 0.1  # Metres that paths keep beyond a robot's radius. Nav2 rounds corners, and refuses to come very close.
OBSTACLE_SECONDS = 120.0  # Whatever is in the way without being on the map may well be moved.
DEPTHS = (0, 0.15, 0.3)  # Metres behind a sensed face that are taken for solid, so that a detour goes well round.
MAX_CELLS = 50_000


class SensedObstacles:
    """Cells of a lattice that is fixed in the world. `points` are their centres. `revision` counts the changes."""

    def __init__(self) -> None:
        self.revision = 0
        self.padding = PADDING
        self.points: Floats = np.zeros((0, 2))
        self._cells = np.zeros(0, complex)  # column + row * 1j, so that numpy's set routines apply
        self._added_in = np.zeros(0, int)  # the revision
        self._seen_at = np.zeros(0)
        self._away = np.zeros(0, complex)  # the direction in which each was first seen

    def add(self, points: Floats, now: float, eye: Sequence[float]) -> Floats:
        """The points were seen from `eye`. Returns the centres of the cells that are new."""
        cells = np.unique(np.floor(points / CELL) @ (1, 1j))
        self._seen_at[np.isin(self._cells, cells)] = now
        new, before = cells[~np.isin(cells, self._cells)], self.revision
        if len(new):
            self._cells = np.append(self._cells, new)
            self._added_in = np.append(self._added_in, np.full(len(new), before + 1))
            away = (new + 0.5 + 0.5j) * CELL - complex(eye[0], eye[1])
            self._away = np.append(self._away, np.exp(1j * np.angle(away)))
            self._seen_at = np.append(self._seen_at, np.full(len(new), now))
            self._keep(np.argsort(self._seen_at, kind="stable")[-MAX_CELLS:])
        return self.added_since(before)

    def added_since(self, revision: int) -> Floats:
        return self.points[self._added_in > revision]

    def remove(self, gone: Mask) -> bool:
        """`gone` has a flag for each of the `points`. True if any is set."""
        if gone.any():
            self._keep(np.flatnonzero(~gone))
        return bool(gone.any())

    def forget_old(self, now: float) -> bool:
        return self.remove(self._seen_at + OBSTACLE_SECONDS <= now)

    def clear(self) -> None:
        self.remove(np.ones(len(self.points), bool))

    def allow_close_passes(self) -> bool:
        """Until all the obstacles are gone, pad them as little as can be. True if that is a change."""
        if is_new := bool(len(self.points)) and self.padding > 0:
            self.padding, self.revision = 0.0, self.revision + 1
        return is_new

    def drawn_on(self, floor: Floor) -> Floor:
        """What stops a robot's range sensor is taken to hide the target too."""
        if not len(self.points):
            return floor
        free = _without(floor.free, floor.frame, self.points, min(CELL, self.padding))
        away = np.column_stack([self._away.real, self._away.imag])
        solid = np.vstack([self.points + depth * away for depth in (DEPTHS if self.padding else (0,))])
        return replace(floor, free=free, passable=_without(floor.passable, floor.frame, solid, self.padding))

    def _keep(self, rows: NDArray[np.intp]) -> None:
        self._cells, self._added_in, self._seen_at = self._cells[rows], self._added_in[rows], self._seen_at[rows]
        self._away = self._away[rows]
        self.points = (np.column_stack([self._cells.real, self._cells.imag]) + 0.5) * CELL
        self.padding = self.padding if len(rows) else PADDING
        self.revision += 1


def _without(mask: Mask, frame: Frame, points: Floats, radius: float) -> Mask:
    """A copy that is false at each point's pixel, and at the pixels within `radius` of that one."""
    mask, reach = mask.copy(), radius / frame.resolution
    columns, rows = np.floor(frame.to_pixels(points)).astype(np.intp).T
    steps = range(-int(reach + 1e-6), int(reach + 1e-6) + 1)
    for across, up in ((across, up) for across in steps for up in steps if math.hypot(across, up) < reach + 0.5):
        column, row = columns + across, rows + up
        inside = (column >= 0) & (column < frame.width) & (row >= 0) & (row < frame.height)
        mask[row[inside], column[inside]] = False
    return mask
