"""Whether two maps show the same place, and how it has moved between them.

A map that grows, gains a door or shifts in a loop closure is of the same place. Another floor's is not.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from fractal_search_planner.maps.grid import Floats, Frame, Grid, Mask
from fractal_search_planner.maps.points import holds_at
from fractal_search_planner.maps.unknown import grown

TOLERANCE = 0.2  # Metres. A wall that has moved less is the same wall.
SAMPLES, FEWEST_TO_JUDGE = 300, 20
MOST_GONE, MOST_NEW = 0.15, 0.4  # Shares of the walls on ground that both have mapped.
SHIFTS = np.mgrid[-15:16, -15:16].reshape(2, -1).T / 10  # metres


class Drift(NamedTuple):
    """By how much the map has moved at each of some `places`."""

    places: Floats
    shifts: Floats

    def at(self, x: float, y: float) -> list[float]:
        return self.shifts[np.hypot(*(self.places - (x, y)).T).argmin()].tolist()


@dataclass(frozen=True, eq=False)
class Chart:
    """What is neither `free` nor in `walls` is unknown."""

    frame: Frame
    free: Mask
    walls: Mask

    @cached_property
    def masks(self) -> tuple[Grid, Grid]:
        return Grid(self.frame, self.free), Grid(self.frame, self.walls)

    def drift_to(self, later: "Chart") -> Drift | None:
        """None if that is a map of another place."""
        gone, drift = self._fit_onto(later, MOST_GONE)
        return drift if gone <= MOST_GONE and later._fit_onto(self, MOST_NEW)[0] <= MOST_NEW else None

    def walls_new_in(self, later: "Chart") -> Floats:
        """The places of those that stand well out on our floor."""
        rows, columns = np.nonzero(later.walls & ~self.walls if later.frame == self.frame else later.walls)
        places = later.frame.to_world(np.column_stack([columns, rows]) + 0.5)
        return places[holds_at(self._open_ground, self.frame, places)]

    @cached_property
    def _open_ground(self) -> Mask:
        return self.free & ~grown(self.walls, 2 * math.ceil(TOLERANCE / self.frame.resolution - 1e-6) + 1)

    @cached_property
    def _wall_faces(self) -> Floats:
        pixels = np.flatnonzero(self.walls & grown(self.free, 3))
        chosen = np.random.default_rng(0).choice(pixels, min(len(pixels), SAMPLES), replace=False)
        return self.frame.to_world(np.column_stack(np.divmod(chosen, self.frame.width)[::-1]) + 0.5)

    def _fit_onto(self, other: "Chart", most_strays: float) -> tuple[float, Drift]:
        """The share of our walls that the other lacks, once each part is moved to where it fits best."""
        places = self._wall_faces[other._holds(other.free | other.walls, self._wall_faces)]
        strays = other._holds(other._open_ground, places)
        if len(places) < FEWEST_TO_JUDGE or strays.mean() <= most_strays / 2:
            return 0.0, Drift(places, np.zeros_like(places))
        moved = places[:, None] + SHIFTS
        is_close = other._holds(other.walls | (other.free & ~other._open_ground), moved)
        fits = 1.0 * is_close + other._holds(grown(other.walls, 3), moved)
        apart = cdist(places, places)
        is_neighbour = apart <= np.median(apart, axis=1, keepdims=True)
        # A long wall fits at any shift along it, so a shift must earn its length.
        scores = is_neighbour @ fits / is_neighbour.sum(axis=1, keepdims=True) - 0.2 * np.hypot(*SHIFTS.T)
        best = scores.argmax(axis=1)
        return float(1 - is_close[np.arange(len(places)), best].mean()), Drift(places, SHIFTS[best])

    def _holds(self, mask: Mask, places: Floats) -> Mask:
        return holds_at(mask, self.frame, places.reshape(-1, 2)).reshape(places.shape[:-1])
