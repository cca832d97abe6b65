"""How a target walks, and samples of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.sensing.walkers import Walkers

LONGEST_WALK = 300_000  # Pixels. Every sample walks all of it.


@dataclass(frozen=True)
class Walk:
    """Straight at `speed`, with a new direction at each wall, and otherwise on average once in `turn_time`."""

    speed: float
    turn_time: float

    def pixels_in(self, seconds: float, floor: Floor) -> float:
        pixels = self.speed * seconds / floor.frame.resolution
        if pixels > LONGEST_WALK:
            raise InputError(
                f"at a target_speed of {self.speed:g} m/s, it would walk {pixels:,.0f} pixels in {seconds:g} s, "
                f"and the limit is {LONGEST_WALK:,}; shorten the budget"
            )
        return pixels

    def starting_at(self, floor: Floor, places: Floats, headings: Floats, rng: np.random.Generator) -> Walkers:
        """From free places and headings on the grid, at time 0."""
        pixels_per_second = self.speed / floor.frame.resolution
        rows = np.column_stack([places, headings])
        return Walkers(floor.free.view(np.uint8), rows, pixels_per_second, self.turn_time, int(rng.integers(2**62)))

    def sample(self, floor: Floor, weights: Floats, count: int, seed: int) -> Walkers:
        """Each stands for an equal share of the weights."""
        rng = np.random.default_rng(seed)
        return self.starting_at(floor, *scattered(weights * floor.free, count, rng), rng)


def scattered(weights: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Places on the grid, and headings. There are none if there is no weight."""
    rows, columns = np.divmod(evenly_drawn(weights.ravel(), count, rng), weights.shape[1])
    places = np.column_stack([columns, rows]) + rng.uniform(0.01, 0.99, (len(rows), 2))
    return places, rng.uniform(-np.pi, np.pi, len(rows))


def evenly_drawn(weights: Floats, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Rising indices by systematic sampling, which is far less noisy than independent draws."""
    held = np.flatnonzero(weights)
    if not len(held):
        return held
    running = weights[held].cumsum(dtype=float)
    return held[running[:-1].searchsorted((np.arange(count) + rng.random()) * running[-1] / max(count, 1))]
