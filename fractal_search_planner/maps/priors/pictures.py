"""From an image to weights: by its numbers, its paint, its colour map or its darkness."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ImageOps

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps import tiff
from fractal_search_planner.maps.grid import Mask
from fractal_search_planner.maps.images import grey_image, open_image
from fractal_search_planner.maps.priors import colours
from fractal_search_planner.maps.priors.colours import Colours, Palette
from fractal_search_planner.maps.priors.no_data import Warn, high_mark, without_no_data
from fractal_search_planner.maps.priors.painting import Backdrop, find_paint

DARK, LIGHT = "dark", "light"
_ORIENTATION = 274
_SAMPLE = 200_000  # Pixels that are enough to judge a picture by.
_WHITE = 65535


@dataclass(frozen=True, eq=False)
class Picture:
    """An image as it is on the screen, with the bottom row first.

    `numbers` are those of a raster that is no picture, and `deep` those of 16 bits, which may be either.
    """

    grey: NDArray[np.uint8]
    alpha: NDArray[np.uint8] | None
    rgb: Colours | None
    numbers: NDArray[Any] | None
    deep: NDArray[Any] | None
    is_lossy: bool
    bounds: tuple[float, float, float, float] | None

    @property
    def is_plain_grey(self) -> bool:
        is_grey = self.rgb is None or np.ptp(self.rgb, axis=2).max() < colours.TINT
        return bool(is_grey and self.numbers is None and (self.deep is None or self.deep.max() > _WHITE // 4))


def as_scale(value: object) -> str | None:
    """A checked `probability_scale`."""
    name = "" if value is None else str(value).strip()
    if name.lower() in ("", DARK, LIGHT):
        return name.lower() or None
    colours.colour_table(name)
    return name


def read_picture(path: Path) -> Picture:
    with open_image(path) as image:
        is_lossy, bounds = image.format in ("JPEG", "MPO", "WEBP"), tiff.bounds_of(image)
        numbers = tiff.numbers_in(image)
        if image.format != "TIFF" and image.getexif().get(_ORIENTATION, 1) != 1:  # Pillow turns a TIFF itself.
            image = ImageOps.exif_transpose(image) or image
        if numbers is None and image.mode == "F":
            numbers = np.asarray(image)
        deep = np.asarray(image)[::-1] if image.mode.startswith("I") else None
        is_grey = image.mode[0] in "1LIF" and image.mode != "LAB"
        rgb = None if is_grey else np.asarray(image.convert("RGBA"))[::-1, :, :3]
        return Picture(*grey_image(image), rgb, None if numbers is None else numbers[::-1], deep, is_lossy, bounds)


def picture_weights(picture: Picture, backdrop: Backdrop | None, scale: str | None, warn: Warn) -> NDArray[Any]:
    """`scale` is `DARK`, `LIGHT` or the name of a colour map. Without one, the picture's looks decide."""
    floor = backdrop.free if backdrop else np.ones(picture.grey.shape, bool)
    if picture.numbers is not None:
        return _raster_weights(picture.numbers, scale, warn)
    if picture.deep is not None and (scale == LIGHT or (not scale and _holds_numbers(picture.deep, floor, warn))):
        weights = without_no_data(picture.deep, warn)
    elif scale in (None, DARK):
        weights = _drawn_weights(picture, backdrop, floor, scale, warn)
    elif scale == LIGHT:
        weights = picture.grey
    else:
        weights = _heat_map_weights(picture, floor, scale)
    return weights if picture.alpha is None else weights * (picture.alpha / 255)


def _raster_weights(numbers: NDArray[Any], scale: str | None, warn: Warn) -> NDArray[Any]:
    if scale not in (None, DARK, LIGHT):
        raise InputError("it holds numbers and no colours, so leave out probability_scale")
    if scale == DARK:
        return np.nan_to_num(np.nanmax(numbers) - numbers.astype(float))
    weights = without_no_data(numbers, warn)
    if not scale and weights.min() < np.median(_sample(weights)) == weights.max():
        warn(
            "most of it has its highest number, which is read as likely; if low is likely, set probability_scale: dark"
        )
    return weights


def _holds_numbers(deep: NDArray[Any], floor: Mask, warn: Warn) -> bool:
    """Sixteen bits hold pictures, where dark is likely, and rasters, where high is. Either is mostly unlikely."""
    if deep.max() <= _WHITE // 4:
        return bool(deep.any())
    if not (deep % 257).any():  # Eight bits, widened.
        return False
    if high_mark(deep) is not None:
        return True
    middle = np.median(_sample(deep, floor))
    if middle > 0.75 * _WHITE:
        return False
    is_raster = middle < 0.25 * deep.max() or deep.max() < 0.75 * _WHITE
    chosen, other = ("high values are", DARK) if is_raster else ("dark is", LIGHT)
    warn(
        f"16 bits can hold numbers or a picture; {chosen} read as likely, and probability_scale: {other} reverses that"
    )
    return bool(is_raster)


def _drawn_weights(
    picture: Picture, backdrop: Backdrop | None, floor: Mask, scale: str | None, warn: Warn
) -> NDArray[Any]:
    paint = find_paint(picture.grey, backdrop, picture.is_lossy) if backdrop else None
    if paint and not paint.strength[floor].any():
        warn("it is a copy of the map with nothing painted on the floor; paint the likely places dark")
        return 255 - picture.grey
    drawn = floor if picture.alpha is None else floor & (picture.alpha > 0)
    drawn = drawn & paint.where if paint else drawn
    if not scale and picture.rgb is not None and drawn.any():
        has_blank = bool(np.count_nonzero(drawn) < 0.9 * np.count_nonzero(floor))
        if name := _colour_map_of(picture.rgb, drawn, has_blank, warn):
            return _heat_map_weights(picture, drawn, name) * (paint.where if paint else 1)
    if paint:
        return paint.strength
    darkness = 255 - picture.grey
    if not scale:
        _check_background(darkness if picture.alpha is None else darkness * (picture.alpha > 0), floor, warn)
    return darkness


def _colour_map_of(rgb: Colours, drawn: Mask, has_blank: bool, warn: Warn) -> str | None:
    """The name of a heat map's colours, or None for a picture that darkness can read."""
    palette = Palette.of(_sample(rgb, drawn))
    tinted = palette.tinted()
    if not len(tinted.counts):
        return None
    is_on_white = has_blank or (palette.commonest.min() >= 240 and np.ptp(palette.commonest) <= 1)
    if is_on_white and tinted.is_one_hue():
        return None
    if is_on_white and tinted.is_flat_paint():
        warn("its colours are read by their darkness alone, so blue counts for more than red; paint in greys")
        return None
    if name := colours.nearest_colour_map(palette):
        return _right_way_round(name, rgb, drawn, warn)
    if tinted.is_one_hue() and palette.commonest.mean() > 128:
        return None
    raise InputError(
        "colour cannot be read by darkness, and these colours are of no known colour map; give the numbers as CSV, "
        ".npy or TIFF, or a grey picture without axes in which dark is likely, or set probability_scale"
    )


def _right_way_round(name: str, rgb: Colours, drawn: Mask, warn: Warn) -> str:
    """Most of a floor is unlikely, so it has the colours of the low end."""
    table = colours.colour_table(name)
    middle = np.median(colours.places_in(table, _sample(rgb, drawn))) / 255
    if middle > 0.75 and table[-1].mean() > table[0].mean() + 50:  # Then dark is likely, as in any picture.
        name += "_r"
    elif middle > 0.6:
        raise InputError(
            f"it is a heat map in the colours of {name}, but most of it is at their high end; "
            f"set probability_scale to {name} if that is meant, or to {name}_r if the colours are reversed"
        )
    edges = np.concatenate([rgb[0], rgb[-1], rgb[:, 0], rgb[:, -1]])
    if edges.min() > 250 and drawn[[0, -1]].any() and colours.colour_table(name)[0].min() < 200:
        raise InputError("it is a heat map in a white margin; save the colours alone, as matplotlib's imsave does")
    other = name.removesuffix("_r") if name.endswith("_r") else f"{name}_r"
    warn(f"read as a heat map with probability_scale: {name}; if its colours run the other way, set that to {other}")
    return name


def _heat_map_weights(picture: Picture, drawn: Mask, name: str) -> NDArray[np.uint8]:
    table = colours.colour_table(name)
    rgb = np.dstack([picture.grey] * 3) if picture.rgb is None else picture.rgb
    drawn = drawn if picture.alpha is None else drawn & (picture.alpha > 0)
    distance = Palette.of(_sample(rgb, drawn)).distance_from(table) if drawn.any() else 0.0
    if distance > 3 * colours.FIT:
        raise InputError(f"its colours are not those of {name}, which probability_scale names")
    places = colours.places_in(table, rgb)
    return places * (places > colours.NOISE) if picture.is_lossy or distance > 1 else places


def _check_background(darkness: NDArray[Any], floor: Mask, warn: Warn) -> None:
    sample = _sample(darkness, floor)
    middle = float(np.median(sample))
    if sample.min() == sample.max():
        return
    flat = np.abs(sample - middle) < 1
    if middle > 128:
        warn("most of it is dark, and dark is read as likely; if light is likely, set probability_scale: light")
    elif flat.mean() > 0.5 and (share := sample.sum(where=flat) / sample.sum()) > 0.25:
        warn(f"its background of grey {255 - middle:.0f} holds {share:.0%} of the weight; only white has none")


def _sample(values: NDArray[Any], where: Mask | None = None) -> NDArray[Any]:
    chosen = values.ravel() if where is None else values[where]
    return chosen if len(chosen) <= _SAMPLE else chosen[np.random.default_rng(0).integers(len(chosen), size=_SAMPLE)]
