"""A coarser copy of a grid, in square blocks of its pixels."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.grid import Floats, Frame


class Blocks(NamedTuple):
    """`frame` has a pixel for each block of this `side`. Those at the far edges may hold fewer."""

    frame: Frame
    side: int

    @classmethod
    def of_at_most(cls, count: int, frame: Frame) -> "Blocks":
        side = math.ceil(math.sqrt(frame.width * frame.height / count))
        width, height = math.ceil(frame.width / side), math.ceil(frame.height / side)
        return cls(Frame(width, height, side * frame.resolution, frame.origin), side)

    def sums(self, values: Floats) -> Floats:
        return self._reduced(np.add, values)

    def most(self, values: NDArray[Any]) -> NDArray[Any]:
        """Of values that are not negative."""
        return self._reduced(np.maximum, values)

    def _reduced(self, combine: np.ufunc, values: NDArray[Any]) -> NDArray[Any]:
        for _ in range(2):  # Whole rows at a time are far faster than numpy's reduceat.
            reduced = values[:: self.side].copy()
            for rows in (values[first :: self.side] for first in range(1, self.side)):
                combine(reduced[: len(rows)], rows, out=reduced[: len(rows)])
            values = reduced.T
        return np.ascontiguousarray(values)
