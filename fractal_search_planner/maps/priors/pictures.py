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
from fractal_search_planner.maps.priors import colours, geotiff
from fractal_search_planner.maps.priors.colours import Colours, Palette
from fractal_search_planner.maps.priors.no_data import Warn, high_mark, without_no_data
from fractal_search_planner.maps.priors.painting import Backdrop, find_paint, has_dark_walls
from fractal_search_planner.maps.priors.polarity import DARK, LIGHT, likely_end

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
    is_turned: bool
    geo_tags: geotiff.Tags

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
        is_lossy, tags = image.format in ("JPEG", "MPO", "WEBP"), geotiff.geo_tags(image)
        is_turned = image.getexif().get(_ORIENTATION, 1) != 1
        numbers = tiff.numbers_in(image)
        if image.format != "TIFF" and is_turned:  # Pillow turns a TIFF itself.
            image = ImageOps.exif_transpose(image) or image
        if numbers is None and image.mode == "F":
            numbers = np.asarray(image)
        deep = np.asarray(image)[::-1] if image.mode.startswith("I") else None
        is_grey = image.mode[0] in "1LIF" and image.mode != "LAB"
        rgb = None if is_grey else np.asarray(image.convert("RGBA"))[::-1, :, :3]
        numbers = None if numbers is None else numbers[::-1]
        return Picture(*grey_image(image), rgb, numbers, deep, is_lossy, is_turned, tags)


def picture_weights(picture: Picture, backdrop: Backdrop | None, scale: str | None, warn: Warn) -> NDArray[Any]:
    """`scale` is `DARK`, `LIGHT` or the name of a colour map. Without one, the picture's looks decide."""
    floor = backdrop.free if backdrop else np.ones(picture.grey.shape, bool)
    if picture.numbers is not None:
        return _raster_weights(picture.numbers, scale, warn)
    if scale == LIGHT or (not scale and picture.deep is not None and _holds_numbers(picture.deep)):
        weights = _light_weights(picture, warn)
    elif scale in (None, DARK):
        weights = _drawn_weights(picture, backdrop, floor, scale, warn)
    else:
        weights = _heat_map_weights(picture, floor, scale)
    return weights if picture.alpha is None else weights * (picture.alpha / 255)


def _raster_weights(numbers: NDArray[Any], scale: str | None, warn: Warn) -> NDArray[Any]:
    if scale not in (None, DARK, LIGHT):
        raise InputError("it holds numbers and no colours, so leave out probability_scale")
    if scale == DARK:
        return np.nan_to_num(np.nanmax(numbers) - numbers.astype(float))
    weights = without_no_data(numbers, warn)
    middle, highest = np.median(_sample(weights)), weights.max()
    is_mostly_white = numbers.dtype == np.uint8 and highest >= 250 and middle >= 192
    if not scale and weights.min() < middle and (middle == highest or is_mostly_white):
        raise InputError(
            "most of it is at its highest, like the white of a picture; "
            "set probability_scale to light if high numbers are likely, or to dark if low ones are"
        )
    return weights


def _holds_numbers(deep: NDArray[Any]) -> bool:
    """Sixteen bits hold rasters as well as pictures. A raster that uses most of their range is judged as a picture."""
    if deep.max() <= _WHITE // 4:
        return bool(deep.any())
    return bool((deep % 257).any()) and high_mark(deep) is not None  # 257 widens eight bits.


def _drawn_weights(
    picture: Picture, backdrop: Backdrop | None, floor: Mask, scale: str | None, warn: Warn
) -> NDArray[Any]:
    paint = find_paint(picture.grey, backdrop, picture.is_lossy) if backdrop else None
    if paint and not paint.strength.any():
        warn("it is a copy of the map with nothing painted on it, so every place counts alike")
        return floor
    drawn = floor if picture.alpha is None else floor & (picture.alpha > 0)
    drawn = drawn & paint.where if paint else drawn
    if not scale and picture.rgb is not None and drawn.any():
        has_blank = bool(np.count_nonzero(drawn) < 0.9 * np.count_nonzero(floor))
        if name := _colour_map_of(picture.rgb, drawn, has_blank, warn):
            return _heat_map_weights(picture, drawn, name) * (paint.where if paint else 1)
    if paint:
        return paint.strength
    end = scale or end_of(picture, backdrop)
    weights = _light_weights(picture, warn) if end == LIGHT else 255 - picture.grey
    if not scale:
        _check_background(weights if picture.alpha is None else weights * (picture.alpha > 0), floor, end)
    if end == LIGHT:
        warn("its background is dark, so light is read as likely")
    return weights


def end_of(picture: Picture, backdrop: Backdrop | None) -> str:
    everywhere = np.ones(picture.grey.shape, bool)
    drawn = everywhere if picture.alpha is None else picture.alpha > 0
    shows_walls = backdrop is not None and has_dark_walls(picture.grey, backdrop)
    return likely_end(picture.grey, backdrop.free if backdrop else everywhere, drawn, shows_walls)


def _light_weights(picture: Picture, warn: Warn) -> NDArray[Any]:
    if picture.deep is not None:
        return without_no_data(picture.deep, warn)
    return picture.grey * (picture.grey > colours.NOISE) if picture.is_lossy else picture.grey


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
        raise InputError(
            "it is painted in several colours, and nothing says which is the likelier; paint in greys or in one "
            "colour, or set probability_scale to dark, for which blue counts more than red"
        )
    if name := colours.nearest_colour_map(palette):
        return _right_way_round(name, rgb, drawn, warn)
    if tinted.is_one_hue() and (palette.commonest.mean() > 128 or palette.commonest.max() < colours.TINT):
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


def _check_background(weights: NDArray[Any], floor: Mask, end: str) -> None:
    """A grey background may be a chance that holds everywhere, or only the paper."""
    sample = _sample(weights, floor)
    if sample.min() == sample.max():
        return
    flat = np.abs(sample - float(np.median(sample))) < 1
    if flat.mean() > 0.5 and (share := sample.sum(where=flat) / sample.sum()) > 0.25:
        raise InputError(
            f"its grey background would hold {share:.0%} of the weight; set probability_scale to {end} if that is "
            f"meant, or else make it {'black' if end == LIGHT else 'white'}"
        )


def _sample(values: NDArray[Any], where: Mask | None = None) -> NDArray[Any]:
    chosen = values.ravel() if where is None else values[where]
    return chosen if len(chosen) <= _SAMPLE else chosen[np.random.default_rng(0).integers(len(chosen), size=_SAMPLE)]
