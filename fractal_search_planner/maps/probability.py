"""Probability maps: reading them, and laying them on a floor."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning, quoted
from fractal_search_planner.core.files import as_array, as_number
from fractal_search_planner.maps.building import Building
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Grid
from fractal_search_planner.maps.images import stretched
from fractal_search_planner.maps.off_floor import BESIDE, LikelyPlace, Placer
from fractal_search_planner.maps.priors.reader import MapImage, read_weights
from fractal_search_planner.maps.resample import resample


@dataclass(frozen=True)
class HotSpot:
    """A Gaussian that holds `weight` in all, with a standard deviation of `sigma` metres."""

    x: float
    y: float
    sigma: float = 2.0
    weight: float = 1.0

    def __post_init__(self) -> None:
        for name, minimum in (("x", -1e9), ("y", -1e9), ("sigma", 1e-6), ("weight", 0.0)):
            object.__setattr__(self, name, as_number(getattr(self, name), name, minimum, 1e9))

    def is_on(self, frame: Frame) -> bool:
        """Its edge counts, since an outer wall is often the last row of a map."""
        pixel = frame.to_pixels((self.x, self.y))
        return bool(math.dist(pixel, pixel.clip(0, (frame.width, frame.height))) * frame.resolution <= BESIDE)


SIGMAS_HELD = 4
Prior = Grid | Sequence[HotSpot] | None


def weights_on(floor: Floor, prior: Prior) -> Floats:
    """The probability of each pixel of the floor, and 1 in all.

    A hot spot keeps its whole weight, as does a hill in a grid that stands wholly off the floor. On furniture, that
    weight moves to the floor beside it. In unmapped space it stays, out of sight. No other weight is off free space.

    Args:
        floor: The map.
        prior: A `Grid` of relative weights on any frame, a list of `HotSpot`, or None for uniform.

    Raises:
        InputError: The prior is not valid, has no weight on the map, or has a hot spot that is off the map.
    """
    if prior is None:
        weights = floor.free.astype(float)
    elif isinstance(prior, Grid):
        weights = resample(Grid(prior.frame, _scaled_to_one(as_array(prior.values, "the probability"))), floor.frame)
        weights = Placer(floor).keep_hills(weights)
    else:
        weights = Placer(floor).lay(_likely_places(_as_hot_spots(prior), floor.frame, floor.building))
    total = weights.sum()
    if total <= 0:
        raise InputError(f"the probability is zero on all of the map's free space ({floor.frame.describe_bounds()})")
    weights /= total
    return weights


def hot_spot_grid(spots: Sequence[HotSpot]) -> Grid:
    """Their density, on a frame that just holds them."""
    x, y, sigma = np.transpose([(each.x, each.y, each.sigma) for each in spots])
    low, high = np.min([x, y] - SIGMAS_HELD * sigma, axis=1), np.max([x, y] + SIGMAS_HELD * sigma, axis=1)
    resolution = max(sigma.min() / 10, (high - low).max() / 1000, 1e-3)
    width, height = np.ceil((high - low) / resolution).astype(int).tolist()
    frame = Frame(width, height, resolution, (float(low[0]), float(low[1]), 0.0))
    return Grid(frame, _scaled_to_one(Placer(Floor.open(frame)).lay(_likely_places(spots, frame))))


def weights_from_occupancy(grid: Grid) -> Grid:
    """The weights in an OccupancyGrid, where unknown (-1) holds none."""
    return Grid(grid.frame, np.where(grid.values == -1, 0, grid.values))


def load_probability(path: Path, frame: Frame, map_image: MapImage | None = None, scale: str | None = None) -> Grid:
    """A map_server YAML in its own place, or an image, an array or a table stretched over `frame`.

    With `map_image`, a painted copy of the map is known as one. `scale` is the mission's `probability_scale`.
    """
    values, own_frame = read_weights(path, frame, map_image, scale)
    with concerning(path):
        values = _scaled_to_one(values)
    return Grid(own_frame, values) if own_frame else Grid(frame, stretched(values, frame.shape))


def _scaled_to_one(values: NDArray[Any]) -> Floats:
    """Checked weights with a maximum of 1, so that their sum cannot overflow."""
    largest = values.max()
    if not 0 <= values.min() <= largest < math.inf:
        is_finite = np.isfinite(values)
        wrong, name = (values < 0, "negative") if is_finite.all() else (~is_finite, "NaN or infinite")
        row, column = np.unravel_index(wrong.argmax(), wrong.shape)
        raise InputError(
            f"the probability is {name} at row {row}, column {column} ({wrong.sum()} in all), counting from 0 "
            f"at the bottom left: {values[row, column]:g} is no weight"
        )
    if not largest:
        raise InputError("the probability is zero everywhere (in an image, dark means likely)")
    return np.ascontiguousarray(np.divide(values, largest, dtype=np.promote_types(values.dtype, float)), float)


def _as_hot_spots(prior: Any) -> list[HotSpot]:
    spots = list(prior) if isinstance(prior, Iterable) else [prior]
    if not all(isinstance(spot, HotSpot) for spot in spots):
        raise InputError(f"a probability is a Grid(frame, array), a list of HotSpot or None, not {quoted(prior)}")
    return spots


def _likely_places(spots: Sequence[HotSpot], frame: Frame, building: Building | None = None) -> Iterator[LikelyPlace]:
    limits.check_limit(len(spots), limits.MAX_HOT_SPOTS, "hot spots")
    for spot in spots:
        if not spot.is_on(frame):
            raise InputError(
                f"the hot spot at ({spot.x:.2f}, {spot.y:.2f}) is off the map; its x and y are in metres, "
                f"and the map covers {frame.describe_bounds()}"
            )
        sigma = max(spot.sigma / frame.resolution, 0.25)  # Any narrower would fall between pixel centres.
        up, across = building.storey_at(spot.x, spot.y).window if building else np.s_[0 : frame.height, 0 : frame.width]
        bounds = (across.start, up.start), (across.stop - 1e-6, up.stop - 1e-6)
        column, row = frame.to_pixels((spot.x, spot.y)).clip(*bounds)
        (rows, along_y), (columns, along_x) = _bell(row, sigma, up), _bell(column, sigma, across)
        yield LikelyPlace((rows, columns), np.outer(along_y, along_x), (int(row), int(column)), spot.weight)


def _bell(centre: float, sigma: float, span: slice) -> tuple[slice, Floats]:
    """The share of a normal distribution in each pixel within six standard deviations."""
    first, last = max(math.floor(centre - 6 * sigma), span.start), min(math.ceil(centre + 6 * sigma), span.stop)
    below = [math.erf((edge - centre) / (sigma * math.sqrt(2))) / 2 for edge in range(first, last + 1)]
    return slice(first, last), np.diff(below)
