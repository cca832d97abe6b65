"""Probability maps: reading them, and laying them on a floor."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from fractal_search_planner import limits
from fractal_search_planner.errors import InputError, concerning, quoted
from fractal_search_planner.files import as_array, as_number, check_readable
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Grid
from fractal_search_planner.maps.images import GreyImage, read_image
from fractal_search_planner.maps.map_file import read_map_file
from fractal_search_planner.maps.resample import resample

log = logging.getLogger(__name__)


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


Prior = Grid | Sequence[HotSpot] | None


def weights_on(floor: Floor, prior: Prior) -> Floats:
    """The probability of each pixel of the floor: zero outside free space, and 1 in all. None is uniform."""
    if prior is None:
        weights = np.ones(floor.frame.shape)
    elif isinstance(prior, Grid):
        weights = resample(Grid(prior.frame, _scaled_to_one(as_array(prior.values, "the probability"))), floor.frame)
    else:
        weights = _hot_spot_density(_as_hot_spots(prior), floor.frame)
    weights *= floor.free
    total = weights.sum()
    if total <= 0:
        raise InputError(f"the probability is zero on all of the map's free space ({floor.frame.describe_bounds()})")
    weights /= total
    return weights


def weights_from_occupancy(grid: Grid) -> Grid:
    """The weights in an OccupancyGrid, where unknown (-1) holds none."""
    return Grid(grid.frame, np.where(grid.values == -1, 0, grid.values))


def load_probability(path: Path, frame: Frame) -> Grid:
    """A map_server YAML in its own place, or an image or .npy array stretched over `frame`."""
    suffix = path.suffix.lower()
    if suffix in (".yaml", ".yml"):
        saved = read_map_file(path)
        if saved.mode == "trinary":
            return Grid(saved.frame, _darkness(saved.image, saved.negate))
        return weights_from_occupancy(saved.occupancy())
    values = _read_array(path) if suffix == ".npy" else _darkness(read_image(path))
    with concerning(path):
        _check_aspect(values.shape, frame, is_image=suffix != ".npy")
        values = _scaled_to_one(values)
    if values.shape != frame.shape:
        image = Image.fromarray(values.astype(np.float32))
        values = np.asarray(image.resize((frame.width, frame.height), Image.Resampling.BOX))
    return Grid(frame, values)


def _darkness(image: GreyImage, negate: bool = False) -> NDArray[Any]:
    darkness = image.grey if negate else 255 - image.grey
    return darkness if image.alpha is None else darkness * (image.alpha / 255)


def _read_array(path: Path) -> NDArray[Any]:
    check_readable(path)
    try:
        values = np.lib.format.open_memmap(path, mode="r")  # Reads the header alone, and never a pickle.
    except Exception as error:  # numpy lets through whatever its parser of the header raises.
        raise InputError(f"{path} is not a whole .npy array of numbers: {error}") from error
    if values.ndim != 2 or values.size == 0 or values.dtype.kind not in "biuf":
        raise InputError(f"{path} must hold a 2-D array of numbers, not {values.dtype} with shape {values.shape}")
    limits.check_limit(values.size, limits.MAX_PIXELS, f"pixels in {path}")
    return np.array(values)


def _check_aspect(shape: tuple[int, ...], frame: Frame, is_image: bool) -> None:
    height, width = shape
    rounding = max(frame.width, frame.height)  # One pixel of the smaller side.
    if abs(width * frame.height - height * frame.width) <= max(rounding, 0.02 * height * frame.width):
        return
    mismatch = f"{width} x {height} pixels is another aspect ratio than the map's {frame.width} x {frame.height}"
    if is_image:
        raise InputError(f"{mismatch}; resize it, or give it a YAML with its own origin and resolution")
    if shape == (frame.width, frame.height):
        raise InputError(f"{mismatch}; transpose the array to [row, column]")
    log.warning(f"the probability array is stretched unevenly: {mismatch}")


def _scaled_to_one(values: NDArray[Any]) -> Floats:
    """Checked weights with a maximum of 1, so that their sum cannot overflow."""
    for wrong, name in ((~np.isfinite(values), "NaN or infinite"), (values < 0, "negative")):
        if wrong.any():
            row, column = np.unravel_index(wrong.argmax(), wrong.shape)
            raise InputError(f"the probability is {name} at row {row}, column {column} ({wrong.sum()} in all)")
    if not values.any():
        raise InputError("the probability is zero everywhere (in an image, dark means likely)")
    return np.ascontiguousarray(np.divide(values, values.max(), dtype=np.promote_types(values.dtype, float)), float)


def _as_hot_spots(prior: Any) -> list[HotSpot]:
    spots = list(prior) if isinstance(prior, Iterable) else [prior]
    if not all(isinstance(spot, HotSpot) for spot in spots):
        raise InputError(f"a probability is a Grid(frame, array), a list of HotSpot or None, not {quoted(prior)}")
    return spots


def _hot_spot_density(spots: Sequence[HotSpot], frame: Frame) -> Floats:
    limits.check_limit(len(spots), limits.MAX_HOT_SPOTS, "hot spots")
    density = np.zeros(frame.shape)
    for spot in spots:
        sigma = max(spot.sigma / frame.resolution, 0.25)  # Any narrower would fall between pixel centres.
        column, row = frame.to_pixels((spot.x, spot.y))
        rows, along_y = _bell(row, sigma, frame.height)
        columns, along_x = _bell(column, sigma, frame.width)
        density[rows, columns] += np.outer(spot.weight * along_y, along_x)
    return density


def _bell(centre: float, sigma: float, size: int) -> tuple[slice, Floats]:
    """The share of a normal distribution in each pixel within six standard deviations."""
    first, last = (min(max(edge, 0), size) for edge in (math.floor(centre - 6 * sigma), math.ceil(centre + 6 * sigma)))
    below = [math.erf((edge - centre) / (sigma * math.sqrt(2))) / 2 for edge in range(first, last + 1)]
    return slice(first, last), np.diff(below)
