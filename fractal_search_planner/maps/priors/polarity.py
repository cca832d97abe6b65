"""Whether the dark or the light parts of a grey picture are the likely ones."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.grid import Mask

DARK, LIGHT = "dark", "light"
NEAR_BLACK, PALE = 63, 160  # greys
MARGIN = 0.05  # of each side of a picture


def likely_end(grey: NDArray[np.uint8], floor: Mask, drawn: Mask, shows_walls: bool) -> str:
    """`DARK` or `LIGHT`: the opposite of the background, which is what most of the floor and of the margin have.

    Only the pixels that are `drawn` count. The margin of a picture that `shows_walls` is the map's, and tells nothing.

    Raises:
        InputError: Neither end is the background.
    """
    tones = grey[floor & drawn]
    if not tones.size or tones.min() == tones.max():
        tones = grey[drawn]
    darkest, lightest = int(tones.min(initial=255)), int(tones.max(initial=0))
    if darkest == 255 and drawn.any() and not drawn.all():  # White paint on a clear sheet.
        return LIGHT
    if darkest >= min(lightest, PALE) or 2 * np.count_nonzero(floor & drawn) < np.count_nonzero(floor):
        return DARK

    def darkness(greys: NDArray[Any]) -> float:
        return float(lightest - greys.clip(darkest, lightest).mean()) / (lightest - darkest)

    margin = grey[_margin(grey.shape) & drawn]
    of_floor = darkness(tones)
    of_margin = darkness(margin) if margin.size and not shows_walls else of_floor
    mean = (of_floor + of_margin) / 2
    if darkest > NEAR_BLACK:  # Without black, nothing is ruled out unless it is by white.
        is_dark_likely, is_light_likely = mean < 0.75, False
    else:
        # Dark is likely by convention, so the reverse needs the clearer case.
        is_dark_likely = mean < 0.4 and max(of_floor, of_margin) < 0.75
        is_light_likely = mean > 0.8 or (mean > 0.7 and of_margin > 0.8)
    if not (is_dark_likely or is_light_likely):
        raise InputError(
            "it has no clear background, so either its dark or its light parts may be the likely ones; "
            "set probability_scale to dark or to light"
        )
    return DARK if is_dark_likely else LIGHT


def _margin(shape: tuple[int, ...]) -> Mask:
    rows, columns = (max(round(MARGIN * size), 1) for size in shape)
    margin = np.ones(shape, bool)
    margin[rows:-rows, columns:-columns] = False
    return margin
