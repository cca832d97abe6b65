"""Whether a peer has a map of the same place in the same frame, from a few points on its walls.

Maps may differ a little, as when a door has closed or SLAM has mapped more.
"""

import zlib
from typing import NamedTuple

import numpy as np

from fractal_search_planner.execution.record.events import Place
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.points import holds_at, window_around

SAMPLES = 40
TOLERANCE = 0.2  # metres
FEWEST_TO_JUDGE, MOST_STRAYS = 8, 0.35  # The second is a share of the samples on ground that both have mapped.


class MapSample(NamedTuple):
    digest: int
    points: tuple[Place, ...]

    @classmethod
    def of(cls, walls: Grid, floor: Floor) -> "MapSample":
        faces = walls.values & (np.roll(floor.free, 1, axis=0) | np.roll(floor.free, 1, axis=1))
        pixels = np.flatnonzero(faces)
        chosen = pixels[np.linspace(0, len(pixels) - 1, min(len(pixels), SAMPLES)).astype(int)]
        points = walls.frame.to_world(np.column_stack(np.divmod(chosen, walls.frame.width)[::-1]) + 0.5).round(2)
        return cls(zlib.crc32(points.tobytes()), tuple((x, y) for x, y in points.tolist()))


def is_same_place(points: tuple[Place, ...], walls: Grid, floor: Floor) -> bool:
    sample = np.reshape(points[:SAMPLES], (-1, 2))
    is_free = holds_at(floor.free, floor.frame, sample)
    has_wall = np.array([window_around(walls, each, TOLERANCE).values.any() for each in sample.tolist()], bool)
    judged = is_free | holds_at(walls.values, walls.frame, sample)
    return bool(judged.sum() < FEWEST_TO_JUDGE or (is_free & ~has_wall).sum() <= MOST_STRAYS * judged.sum())
