"""Reading a heat map back into numbers, by the colour map that it was drawn with."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from fractal_search_planner.core.errors import InputError, quoted

Colours = NDArray[np.uint8]  # Red, green and blue along the last axis.

TINT = 16  # The least difference between two channels that is more than a lossy grey.
FIT = 9.0  # The mean distance from a colour map, in levels, up to which a picture is taken to be drawn with it.
NOISE = 7  # Places this low in a colour map, of 255, are its lowest colour after lossy compression.
MOST_PAINTS = 8
_REPEATING = ("flag", "prism", "hsv", "twilight", "twilight_shifted")  # One colour stands for several values.


class Palette(NamedTuple):
    """The distinct colours among some pixels, and how many pixels have each."""

    colours: NDArray[np.int_]
    counts: NDArray[np.int_]

    @classmethod
    def of(cls, pixels: Colours) -> "Palette":
        packed, counts = np.unique(_packed(pixels), return_counts=True)
        return cls(_unpacked(packed), counts)

    @property
    def commonest(self) -> NDArray[np.int_]:
        return self.colours[self.counts.argmax()]

    def tinted(self) -> "Palette":
        keep = np.ptp(self.colours, axis=1) >= TINT
        return Palette(self.colours[keep], self.counts[keep])

    def is_one_hue(self) -> bool:
        chroma = self.colours - self.colours.mean(axis=1, keepdims=True)
        chroma /= np.linalg.norm(chroma, axis=1, keepdims=True)
        weights = np.sqrt(self.counts)  # So that a wide background does not hide a small peak.
        others = chroma @ chroma[self.counts.argmax()] < np.cos(np.radians(25))
        return bool(weights[others].sum() < 0.05 * weights.sum())

    def is_flat_paint(self) -> bool:
        weights = np.sort(np.sqrt(self.counts))
        return bool(weights[-MOST_PAINTS:].sum() > 0.7 * weights.sum())

    def distance_from(self, table: Colours) -> float:
        distances = cKDTree(table).query(self.colours)[0]
        return float(max(np.average(distances, weights=np.sqrt(self.counts)), distances[self.counts.argmax()]))


def colour_table(name: str) -> Colours:
    """The 256 colours of one of matplotlib's colour maps, from low to high."""
    from matplotlib import colormaps  # Slow to load, and needed only for colour.

    spellings = {each.lower(): each for each in colormaps} | {each: each for each in colormaps}
    known = spellings.get(name, spellings.get(name.lower()))
    if known is None:
        raise InputError(f"probability_scale must be dark, light or a matplotlib colour map, not {quoted(name)}")
    return np.asarray(colormaps[known](np.linspace(0, 1, 256), bytes=True))[:, :3]


def nearest_colour_map(palette: Palette) -> str | None:
    """The colour map that holds these colours, if any does. Colours cannot tell it from its reverse."""
    from matplotlib import colormaps

    commonest = np.argsort(-palette.counts, kind="stable")[:3000]
    palette = Palette(palette.colours[commonest], palette.counts[commonest])
    names = [name for name in colormaps if colormaps[name].N >= 256 and not name.endswith("_r")]
    tables = {name: colormaps[name](np.linspace(0, 1, 256), bytes=True)[:, :3] for name in names}
    distance, name = min((palette.distance_from(table), name) for name, table in tables.items())
    return name if distance <= FIT and name not in _REPEATING else None


def places_in(table: Colours, pixels: Colours) -> NDArray[np.uint8]:
    """For each pixel, the index of the nearest colour in `table`."""
    packed = _packed(pixels)
    places = np.zeros(1 << 24, np.uint8)
    places[packed] = 1
    used = np.flatnonzero(places)
    distinct, first = np.unique(table, axis=0, return_index=True)
    places[used] = first[cKDTree(distinct).query(_unpacked(used))[1]]
    return places[packed]


def _packed(pixels: Colours) -> NDArray[Any]:
    return pixels[..., 0].astype(np.int32) << 16 | pixels[..., 1].astype(np.int32) << 8 | pixels[..., 2]


def _unpacked(packed: NDArray[Any]) -> NDArray[np.int_]:
    return np.column_stack([packed >> 16, packed >> 8 & 255, packed & 255]).astype(int)
