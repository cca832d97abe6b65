"""Where the target may still be: the prior, less what the robots have looked at."""

import math
from bisect import bisect_right
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core.limits import MAX_PIXELS
from fractal_search_planner.maps.grid import Floats, Frame, Grid
from fractal_search_planner.maps.resample import resample

# The memory of earlier maps may cover this many times the pixels of the largest one.
MAX_MEMORY_GROWTH = 4


class Memory(NamedTuple):
    """Layers of the chance that the looks so far would have missed a target. Their product is the whole."""

    earlier: Grid | None
    recent: Grid
    largest_map: int = 0  # in pixels

    def merged(self) -> Grid:
        if self.earlier is None:
            return self.recent
        if self.recent.values.min() == 1:
            return self.earlier
        most_pixels = min(MAX_MEMORY_GROWTH * max(self.largest_map, self.recent.values.size), MAX_PIXELS)
        canvas = _covering(self.earlier.frame, self.recent.frame, most_pixels)
        return Grid(canvas, resample(self.earlier, canvas, outside=1.0) * resample(self.recent, canvas, outside=1.0))


class Belief:
    """Each look is kept on the map of its time, then moved once to a lattice that stays fixed in the world.

    So what was searched does not creep or blur when SLAM shifts the map's origin every second.
    """

    def __init__(self, prior: Grid, earlier: Grid | None = None) -> None:
        self.revision = 0  # counts the changes
        self._largest_map = earlier.values.size // MAX_MEMORY_GROWTH if earlier else 0
        self._earlier: Grid | None
        self._recent: Grid
        self._missed: NDArray[np.float32]  # the product of both layers, on the current frame
        self._start_layer(prior.frame, earlier)
        self.set_prior(prior)

    @property
    def frame(self) -> Frame:
        return self.prior.frame

    def set_prior(self, prior: Grid) -> None:
        """`prior` sums to 1, on the frame of the current map."""
        if prior.frame != self._recent.frame:
            merged = Memory(self._earlier, self._recent, self._largest_map).merged()
            self._start_layer(prior.frame, merged if (merged.values < 1).any() else None)
        self.prior = prior
        self._recount()

    def weights(self) -> Floats:
        """The probability that the target is in each pixel and has not been seen. A copy."""
        return self.prior.values * self._missed

    def weight_in(self, pixels: NDArray[np.intp]) -> float:
        return float(self.prior.values.ravel()[pixels] @ self._missed.ravel()[pixels])

    def look(self, pixels: NDArray[np.intp], detection_probability: float) -> float:
        """Returns the chance that this look is the one that finds the target."""
        missed = self._missed.ravel()
        chance = detection_probability * self.weight_in(pixels)
        self.searched += chance
        missed[pixels] *= 1 - detection_probability
        self._recent.values.ravel()[pixels] *= 1 - detection_probability
        self.revision += 1
        return chance

    def look_in_passing(
        self, robot: Hashable, view: NDArray[np.intp], fresh: NDArray[np.intp], detection_probability: float
    ) -> float:
        """For a robot that senses while driving. `fresh` are the pixels that have just come into its `view`."""
        return self.look(fresh, detection_probability)

    def pass_time(self, seconds: float) -> None:
        """This target stands still."""

    def forget_around(self, x: float, y: float, radius: float) -> None:
        self._earlier = self._earlier and Grid(self._earlier.frame, self._earlier.values.copy())  # may be being saved
        for layer in filter(None, (self._earlier, self._recent, Grid(self.frame, self._missed))):
            rows, columns = np.ogrid[: layer.frame.height, : layer.frame.width]
            layer.values[is_near(layer.frame, rows, columns, x, y, radius)] = 1.0
        self._recount()

    def memory(self) -> Memory:
        """A snapshot that another thread may read."""
        return Memory(self._earlier, Grid(self.frame, self._recent.values.copy()), self._largest_map)

    def _start_layer(self, frame: Frame, earlier: Grid | None) -> None:
        self._earlier, self._largest_map = earlier, max(self._largest_map, frame.width * frame.height)
        self._recent = Grid(frame, np.ones(frame.shape, np.float32))
        missed = self._recent.values if earlier is None else resample(earlier, frame, outside=1.0)
        self._missed = np.array(missed, np.float32, order="C")

    def _recount(self) -> None:
        self.searched = max(0.0, 1.0 - float(self.weights().sum()))
        self.revision += 1


def is_near(
    frame: Frame, rows: NDArray[np.intp], columns: NDArray[np.intp], x: float, y: float, radius: float
) -> NDArray[np.bool_]:
    """Which of these pixels `forget_around` covers."""
    column, row = frame.to_pixels((x, y)).tolist()
    return np.less_equal(
        (columns + 0.5 - column) ** 2 + (rows + 0.5 - row) ** 2, (radius / frame.resolution + 0.5) ** 2
    )


def _covering(lattice: Frame, frame: Frame, most_pixels: int) -> Frame:
    """`lattice`, grown by whole pixels to hold `frame` as well. A change of resolution moves to the new lattice.

    What lies furthest from `frame` is cut off, so that there are no more than `most_pixels`.
    """
    base = lattice if math.isclose(lattice.resolution, frame.resolution) else frame
    (old_low, old_high), (new_low, new_high) = (_bounds(base, each) for each in (lattice, frame))

    def window(border: int) -> tuple[Floats, Floats]:
        low = np.maximum(np.minimum(old_low, new_low), new_low - border)
        return low, np.minimum(np.maximum(old_high, new_high), new_high + border) - low

    border = bisect_right(range(most_pixels), most_pixels, key=lambda each: window(each)[1].prod()) - 1
    if border < 0:
        return frame
    low, (width, height) = window(border)
    x, y = base.to_world(low).tolist()
    return Frame(int(width), int(height), base.resolution, (x, y, base.origin[2]))


def _bounds(base: Frame, frame: Frame) -> tuple[Floats, Floats]:
    corners = base.to_pixels(frame.corners())
    return np.floor(corners.min(axis=0) + 1e-3), np.ceil(corners.max(axis=0) - 1e-3)
