"""Where a target that stands still may be."""

import math
from bisect import bisect_right
from collections.abc import Callable, Hashable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core.limits import MAX_PIXELS
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Grid
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.maps.resample import resample
from fractal_search_planner.sensing.sensor import Chances, Cover
from fractal_search_planner.sensing.view import Recount, View, is_in, shifted

MAX_MEMORY_GROWTH = 4  # Settled looks are kept on up to this many times the pixels of the largest map.
SURE = 128.0  # The exposure of a look that cannot miss. In float32, exp(-SURE) is 0.


class StillBelief:
    """A `Belief`. Each look adds to a place's exposure, -log(the chance of a miss), so it can be taken out again."""

    def __init__(self, prior: Grid, settled: Grid | None, views: Sequence[View]) -> None:
        self.prior, self.revision, self.searched = prior, 0, 0.0
        self._settled, self._largest_map = settled, settled.values.size // MAX_MEMORY_GROWTH if settled else 0
        self._exposure = np.zeros(0, np.float32)
        self._is_stale = True
        self._derive(prior, views)

    @property
    def frame(self) -> Frame:
        return self.prior.frame

    def weights(self) -> Floats:
        return _left(self.prior, self._exposure)

    def weights_for_later(self) -> Callable[[], Floats]:
        return partial(_left, self.prior, self._exposure.copy())

    def weight_in(self, pixels: NDArray[np.intp]) -> float:
        return float(self.prior.values.ravel()[pixels] @ np.exp(-self._exposure[pixels]))

    def look(self, cover: Cover, ago: float = 0.0) -> float:
        return self._expose(cover)

    def look_in_passing(self, robot: Hashable, cover: Cover, added: Cover, ago: float = 0.0) -> float:
        return self._expose(added)

    def recount(self, changes: Sequence[Recount]) -> None:
        for before, after, _ in changes:
            self._expose(after.cover_on(self.frame))
            self._expose(before.cover_on(self.frame), times=-1)

    def settle(self, views: Sequence[View]) -> None:
        self._settled = with_settled(self._settled, views, self.frame, self._largest_map)

    def pass_time(self, seconds: float) -> None:
        """This target stands still."""

    def forget(self, disc: Disc) -> None:
        if self._settled:
            frame = self._settled.frame
            inside = is_in(disc, frame)
            self._settled, self._is_stale = Grid(frame, np.where(inside, np.float32(1), self._settled.values)), True

    def move(self, across: float, up: float) -> None:
        self._settled, self._is_stale = self._settled and shifted(self._settled, across, up), True

    def on(self, prior: Grid, floor: Floor, views: Sequence[View]) -> "StillBelief":
        self._derive(prior, views)
        return self

    def memory(self) -> Grid | None:
        return self._settled

    def _derive(self, prior: Grid, views: Sequence[View]) -> None:
        frame = prior.frame
        if self._is_stale or frame != self.frame:
            self._is_stale, self._largest_map = False, max(self._largest_map, prior.values.size)
            self._exposure = np.zeros(prior.values.size, np.float32)
            if self._settled:
                missed = resample(self._settled, frame, outside=1.0).ravel()
                self._exposure[:] = -np.log(missed.clip(min=math.exp(-SURE)))
            for pixels, chances in (view.cover_on(frame) for view in views):
                self._exposure[pixels] += _exposure(chances)
        self.prior, self.revision = prior, self.revision + 1
        self.searched = max(0.0, 1.0 - float(self.weights().sum()))

    def _expose(self, cover: Cover, times: int = 1) -> float:
        pixels, exposure = cover.pixels, times * _exposure(cover.chances)
        before = self.weight_in(pixels)
        self._exposure[pixels] = (self._exposure[pixels] + exposure).clip(min=0)
        found = before - self.weight_in(pixels)
        self.searched, self.revision = min(max(self.searched + found, 0.0), 1.0), self.revision + 1
        return found


def with_settled(missed: Grid | None, views: Sequence[View], frame: Frame, largest_map: int = 0) -> Grid:
    """A new grid of misses. It keeps its lattice in the world, and reaches over the `frame` of the current map."""
    if missed is None:
        canvas, values = frame, np.ones(frame.shape, np.float32)
    else:
        most_pixels = min(MAX_MEMORY_GROWTH * max(largest_map, frame.width * frame.height), MAX_PIXELS)
        canvas = _covering(missed.frame, frame, most_pixels)
        values = np.array(resample(missed, canvas, outside=1.0), np.float32, order="C")
    for pixels, chances in (view.cover_on(canvas) for view in views):
        values.ravel()[pixels] *= 1 - chances
    return Grid(canvas, values)


def _left(prior: Grid, exposure: NDArray[np.float32]) -> Floats:
    return prior.values * np.exp(-exposure).reshape(prior.frame.shape)


def _exposure(chances: Chances) -> Floats:
    return np.asarray(-np.log(np.maximum(1 - chances, math.exp(-SURE))))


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
