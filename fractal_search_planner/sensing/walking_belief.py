"""Where a walking target may be: weighted samples of it, which walk on as time passes."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Grid, Mask
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.maps.resample import resample
from fractal_search_planner.sensing.sensor import Cover, added_in_pass
from fractal_search_planner.sensing.view import Recount, View
from fractal_search_planner.sensing.walk import Walk, evenly_drawn, scattered

SAMPLES = 100_000
SAMPLES_PER_PATCH, WIDEST_SMOOTHING = 25, 16  # A sample's weight is shown spread over a patch that holds this many.
MOST_SCALING = 1.5  # times the usual one. What a new prior adds to a place beyond this is news, and is unsearched.
PIXELS_PER_REVISION = 2.0
LONGEST_STEP = 300  # Pixels. A leap of the clock is cut to this, since walking it would hold up the robots.
PAST_SPACING, PAST_KEPT = 0.3, 100  # Metres of walking between the places that are kept for late looks, and how many.
PLACE, HEADING, ORIGIN, WEIGHT = slice(0, 2), 2, slice(3, 5), 5


@dataclass(frozen=True, eq=False)
class WalkerMemory:
    """A row for each sample, on the grid of the `prior`: its place, its heading, where it began, and its weight."""

    prior: Grid
    rows: Floats

    def thinned(self, count: int) -> "WalkerMemory":
        return WalkerMemory(self.prior, _resampled(self.rows, count, np.random.default_rng(0))[0])

    def missed(self) -> Grid:
        """Roughly how much of the prior is left at each place, for a target that is now taken to stand still."""
        frame, left = self.prior.frame, np.zeros(self.prior.frame.shape)
        np.add.at(left, tuple(self.rows[:, PLACE].astype(int).T[::-1]), self.rows[:, WEIGHT])
        left, before = (ndimage.uniform_filter(each, WIDEST_SMOOTHING) for each in (left, self.prior.values))
        return Grid(frame, np.where(before > 1e-15, left / before.clip(min=1e-15), 1.0).clip(0, 1))


class WalkingBelief:
    """A `Belief`. `earlier` is the `memory` of another, or the grid of misses of a target that stood still."""

    def __init__(self, prior: Grid, floor: Floor, walk: Walk, earlier: WalkerMemory | Grid | None = None) -> None:
        self.prior, self.revision = prior, 0
        self._floor, self._walk, self._rng = floor, walk, np.random.default_rng(0)
        self._earlier, self._walked, self._is_the_prior = earlier, 0.0, earlier is None
        self._best_in_pass: dict[Hashable, Floats] = {}
        self._past: deque[tuple[float, NDArray[np.intc]]] = deque(maxlen=PAST_KEPT)  # each after the pixels walked
        rows, fresh = np.zeros((0, 6)), prior.values
        if isinstance(earlier, WalkerMemory):
            rows, fresh = _carried_over(earlier, prior, floor)
        elif earlier:
            fresh = fresh * resample(earlier, prior.frame, outside=1.0)
        added = float(fresh.sum())
        count = math.ceil(SAMPLES * added / (added + rows[:, WEIGHT].sum())) if added > 1e-9 else 0
        places, headings = scattered(fresh, count, self._rng)
        weights = np.full(len(places), added / max(count, 1))
        self._start(np.vstack([rows, np.column_stack([places, headings, places, weights])]))
        self._past.append((0.0, self._pixels()))

    @property
    def frame(self) -> Frame:
        return self.prior.frame

    @property
    def searched(self) -> float:
        return max(1.0 - float(self._weights.sum()), 0.0)

    def pass_time(self, seconds: float) -> None:
        pixels_per_second = self._walk.speed / self.frame.resolution
        pixels, before = min(seconds * pixels_per_second, LONGEST_STEP), self._walked
        self._walked += pixels
        self._is_the_prior &= pixels == 0
        self._time += pixels / pixels_per_second
        if self._walked // PIXELS_PER_REVISION != before // PIXELS_PER_REVISION:
            self._pixels()  # so that no later call has much to catch up on
            self.revision += 1
        if self._walked >= self._past[-1][0] + PAST_SPACING / self.frame.resolution:
            self._past.append((self._walked, self._pixels()))

    def weights(self) -> Floats:
        if self._is_the_prior:
            return self.prior.values.copy()
        side = math.sqrt(SAMPLES_PER_PATCH * np.count_nonzero(self._floor.free) / SAMPLES)
        return self._walkers.density(self._time, self._weights, min(math.ceil(side / 2), WIDEST_SMOOTHING))

    def weights_for_later(self) -> Callable[[], Floats]:
        return self.weights().view

    def weight_in(self, pixels: NDArray[np.intp]) -> float:
        return float(self._weights @ Cover(pixels, 1.0).at(self._pixels(), self._floor.free.size))

    def look(self, cover: Cover, ago: float = 0.0) -> float:
        places, share = self._back_then(ago, cover.pixels)
        return self._try(share * cover.at(places, self._floor.free.size))

    def look_in_passing(self, robot: Hashable, cover: Cover, added: Cover, ago: float = 0.0) -> float:
        """The target can walk into a view, so a pass is by a sample, and not by a pixel."""
        (places, share), size = self._back_then(ago, cover.pixels), self._floor.free.size
        chances, best = cover.at(places, size), self._best_in_pass.get(robot)
        self._best_in_pass[robot] = chances if best is None else np.maximum(chances, best) * (chances > 0)
        return self._try(share * (added.at(places, size) if best is None else added_in_pass(chances, best)))

    def recount(self, changes: Sequence[Recount]) -> None:
        """What a look took wrongly comes back where it was taken, and has walked on since. No later look has met it."""
        returned = np.vstack([np.zeros((0, 6)), *map(self._taken_wrongly, changes)])
        if (weight := returned[:, WEIGHT].sum()) > 0:
            returned[:, WEIGHT] *= min(self.searched / weight, 1.0)  # A new prior may have scaled all down.
            self._start(np.vstack([self._rows(), returned]))
            self._earlier, self.revision = None, self.revision + 1

    def settle(self, views: Sequence[View]) -> None:
        """The samples have met them already."""

    def forget(self, disc: Disc) -> None:
        """What a hot spot adds to the prior comes in unsearched."""

    def move(self, across: float, up: float) -> None:
        """The samples soon walk further than a map shifts."""

    def on(self, prior: Grid, floor: Floor, views: Sequence[View]) -> "WalkingBelief":
        """Until the first look it starts again from `earlier`, so a restarted planner's inputs may come one by one."""
        belief = WalkingBelief(prior, floor, self._walk, self.memory())
        belief._earlier = self._earlier
        return belief

    def memory(self) -> WalkerMemory | Grid | None:
        if self._earlier or self._is_the_prior:
            return self._earlier
        return WalkerMemory(self.prior, self._rows()[self._weights > 0])

    def _taken_wrongly(self, change: Recount) -> Floats:
        before, after, ago = change
        pixels, chances = before.cover_on(self.frame)
        lost = (chances - after.cover_on(self.frame).at(pixels, self._floor.free.size)).clip(min=0)
        weight = before.found - after.found
        drawn = pixels[evenly_drawn(lost, math.ceil(weight * SAMPLES), self._rng)]
        places = np.column_stack(np.divmod(drawn, self.frame.width)[::-1]) + 0.5
        places = places[_move_out_of_walls(places, self._floor.free)]
        headings = self._rng.uniform(-np.pi, np.pi, len(places))
        seconds = min(ago, LONGEST_STEP * self.frame.resolution / self._walk.speed)
        poses = self._walk.starting_at(self._floor, places, headings, self._rng).poses(seconds)
        return np.column_stack([poses, places, np.full(len(places), weight / max(len(places), 1))])

    def _rows(self) -> Floats:
        return np.column_stack([self._walkers.poses(self._time), self._origins, self._weights])

    def _back_then(self, ago: float, view: NDArray[np.intp]) -> tuple[NDArray[np.intc], float]:
        """Where the samples were. If that is too long ago, also the share that has yet to walk out of the view."""
        then = self._walked - ago * self._walk.speed / self.frame.resolution
        walked, places = min(((self._walked, self._pixels()), *self._past), key=lambda each: abs(each[0] - then))
        forgotten = min(walked, self._past[0][0]) - then
        return places, math.exp(-max(forgotten, 0.0) / math.sqrt(1 + len(view) / math.pi))

    def _start(self, rows: Floats) -> None:
        """Any rows beyond the present samples are new, and are taken to have stood still until now."""
        drawn = np.arange(len(rows))
        if len(rows) > 1.5 * SAMPLES or _are_uneven(rows[:, WEIGHT]):
            rows, drawn = _resampled(rows, SAMPLES, self._rng)
        self._origins, self._weights = rows[:, ORIGIN], rows[:, WEIGHT].copy()
        self._walkers = self._walk.starting_at(self._floor, rows[:, PLACE], rows[:, HEADING], self._rng)
        self._time, self._latest = 0.0, (0.0, self._walkers.pixels(np.zeros(1))[0])
        self._best_in_pass.clear()
        for index, (walked, places) in enumerate(list(self._past)):
            self._past[index] = walked, np.where(drawn < len(places), places.take(drawn, mode="clip"), self._pixels())

    def _pixels(self) -> NDArray[np.intc]:
        if self._latest[0] != self._time:
            self._latest = self._time, self._walkers.pixels(np.array([self._time]))[0]
        return self._latest[1]

    def _try(self, chances: Floats) -> float:
        found = float(chances @ self._weights)
        self._weights *= 1 - chances
        self._earlier, self._is_the_prior = None, False
        self.revision += 1
        if _are_uneven(self._weights):
            self._start(self._rows())
        return found


def _are_uneven(weights: Floats) -> bool:
    """Whether they are worth fewer than half as many even samples as there should be."""
    return bool(weights.sum() ** 2 < SAMPLES / 2 * np.square(weights).sum())


def _resampled(rows: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, NDArray[np.intp]]:
    """Rows of equal weight, and the index that each had."""
    even = rows[drawn := evenly_drawn(rows[:, WEIGHT], count, rng)]
    even[:, WEIGHT] = rows[:, WEIGHT].sum() / count
    return even, drawn


def _carried_over(earlier: WalkerMemory, prior: Grid, floor: Floor) -> tuple[Floats, Floats]:
    """The earlier samples, weighed by the new prior where they began, and what that prior holds beyond them."""
    old_frame, frame, rows = earlier.prior.frame, prior.frame, earlier.rows.astype(float)
    for columns in (PLACE, ORIGIN) if frame != old_frame else ():
        rows[:, columns] = frame.to_pixels(old_frame.to_world(rows[:, columns]))
    rows[:, HEADING] += old_frame.origin[2] - frame.origin[2]
    old = resample(earlier.prior, frame) * (frame.resolution / old_frame.resolution) ** 2
    old, new = _into_walls(old), _into_walls(prior.values)
    before, after = (_at(each, rows[:, ORIGIN]) for each in (old, new))
    is_held = (before > 0) & (after > 0)
    scaling = np.divide(after, before, where=is_held, out=np.zeros(len(rows)))
    most = MOST_SCALING * (np.median(scaling[is_held]) if is_held.any() else 1.0)
    rows[:, WEIGHT] *= scaling.clip(max=most)
    rows[:, WEIGHT] *= _move_out_of_walls(rows[:, PLACE], floor.free | (prior.values > 0))  # Some are out of sight.
    return rows[rows[:, WEIGHT] > 0], (prior.values - most * old).clip(min=0)


def _into_walls(weights: Floats) -> Floats:
    """A pixel further, so that a wall which flickers or shifts a little neither loses weight nor brings any in."""
    return np.where(weights > 0, weights, ndimage.maximum_filter(weights, 3))


def _move_out_of_walls(places: Floats, free: Mask) -> Mask:
    """To a free place nearby. Returns which have one."""
    is_free = _at(free, places) > 0
    for distance in (1, 2, 3, 5, 8, 13, 21, 34):
        for angle in np.arange(8) * math.tau / 8:
            lost = np.flatnonzero(~is_free)
            moved = places[lost] + distance * np.array([math.cos(angle), math.sin(angle)])
            is_free[lost] = fits = _at(free, moved) > 0
            places[lost[fits]] = moved[fits]
    return is_free


def _at(values: NDArray[Any], places: Floats) -> Floats:
    """Zero off the grid."""
    (height, width), (columns, rows) = values.shape, np.floor(places).astype(int).T
    is_inside = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
    return values[rows.clip(0, height - 1), columns.clip(0, width - 1)] * is_inside
