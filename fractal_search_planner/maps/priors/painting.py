"""Telling the paint on a copy of the map from the map under it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from fractal_search_planner.maps.grid import Mask

Greys = NDArray[np.int16]

CONTRAST = 40  # Levels by which a wall stands out from the floor beside it.
NOISE = 6  # Levels by which lossy compression or resizing darkens a patch of bare floor.
LEAST_BARE = 0.02  # Of the floor.
MOST_SHIFT = 15  # Levels by which an editor may have darkened the whole copy.


class Backdrop(NamedTuple):
    """The map in a picture's own pixels. `blur` is how many of them its edges may be off by, after resizing."""

    grey: Greys
    free: Mask
    blur: int = 0

    @classmethod
    def resized(cls, grey: NDArray[np.floating], free: NDArray[np.floating], zoom: float) -> "Backdrop":
        blur = 0 if math.isclose(zoom, 1) else math.ceil(zoom)
        return cls(np.rint(grey).astype(np.int16), free > 0.5, blur)


class Paint(NamedTuple):
    """Where a copy of the map is painted, and by how many levels that is darker than bare floor."""

    where: Mask
    strength: Greys


def find_paint(picture: NDArray[np.uint8], backdrop: Backdrop, is_lossy: bool) -> Paint | None:
    """None unless the picture is a copy of the map, or at least has its bare floor with hard-edged paint on it."""
    grey, under, free = picture.astype(np.int16), backdrop.grey, backdrop.free
    if np.median(under[free]) < 128:  # With `negate`, the floor is black and paint is lighter.
        grey, under = 255 - grey, 255 - under
    floor_grey = int(np.percentile(under[free], 90))
    walls = _walls(under, free)
    has_walls = _shows_walls(grey, free, walls, backdrop.blur)
    darker = under - grey
    is_noisy = is_lossy or (has_walls and (backdrop.blur > 0 or _is_speckled(darker, walls)))
    shift = _shift_of_bare_floor(darker[free], floor_grey, is_noisy)
    if shift is None or not (has_walls or _is_bare_sheet(darker - shift, free, floor_grey, shift, is_lossy)):
        return None
    if is_noisy:
        reach = 2 * backdrop.blur + 1
        patches = ndimage.minimum_filter(ndimage.minimum_filter(under, reach) - grey > shift + NOISE, 3)
        painted = ndimage.maximum_filter(patches, reach + 2) & (darker > shift + NOISE)
    else:
        painted = darker > shift
    return Paint(painted, np.where(painted, (np.maximum(under, floor_grey) - shift - grey).clip(min=0), 0))


def has_dark_walls(picture: NDArray[np.uint8], backdrop: Backdrop) -> bool:
    return _shows_walls(picture.astype(np.int16), backdrop.free, _walls(backdrop.grey, backdrop.free), backdrop.blur)


def _walls(under: Greys, free: Mask) -> Mask:
    return (under < int(np.percentile(under[free], 90)) - 2 * CONTRAST) & ~free & ndimage.maximum_filter(free, 3)


def _shows_walls(grey: Greys, free: Mask, walls: Mask, blur: int) -> bool:
    if not walls.any():
        return False
    floor_beside = ndimage.maximum_filter(np.where(free, grey, 0), 2 * blur + 3)
    return bool(np.mean(floor_beside[walls] - grey[walls] > CONTRAST) > 0.5)


def _is_speckled(darker: Greys, walls: Mask) -> bool:
    """Paint does not leave walls a little lighter than they were, but a spell as a JPEG does."""
    return bool(np.mean((darker[walls] < 0) & (darker[walls] > -CONTRAST)) > 0.1)


def _shift_of_bare_floor(darker: Greys, floor_grey: int, is_noisy: bool) -> int | None:
    """How much darker than on the map the bare floor is: usually 0. None if there is no level that stands out."""
    shares = np.bincount(darker + 257, minlength=515) / darker.size
    lightest = floor_grey - 255
    commonest = lightest + int(shares[257 + lightest : 257 + MOST_SHIFT].argmax())
    for shift in (0, commonest):
        own, near = shares[257 + shift], shares[255 + shift : 260 + shift].sum()
        if near > 5 * LEAST_BARE if is_noisy else own > max(LEAST_BARE, near - own):
            return shift if is_noisy or shift == 0 or shift > lightest else None  # White has no weight anyway.
    return None


def _is_bare_sheet(darker: Greys, free: Mask, floor_grey: int, shift: int, is_lossy: bool) -> bool:
    """Whether most of the floor has the map's own grey, and does not fade into the rest as a computed picture does."""
    bare = free & (np.abs(darker) <= (2 if is_lossy else 0))
    if shift or floor_grey == 255 or 2 * np.count_nonzero(bare) < np.count_nonzero(free):
        return False
    if is_lossy:  # Edges cannot be judged, but a picture that fades to white is not at the floor's grey.
        return bool(np.median(darker[bare]) >= 0)
    rim = ndimage.maximum_filter(bare, 3) & free & ~bare
    return bool(rim.any() and np.median(np.abs(darker[rim])) > NOISE)
