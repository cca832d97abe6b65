"""The keep-out masks of several sources, as one."""

from collections.abc import Sequence

import numpy as np

from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.maps.resample import resample


def joined(masks: Sequence[Grid]) -> Grid:
    """What any of them keeps robots out of."""
    if all(mask.same_as(masks[0]) for mask in masks[1:]):
        return masks[0]
    corners, resolution = np.vstack([mask.frame.corners() for mask in masks]), min(m.frame.resolution for m in masks)
    width, height = np.ceil(np.ptp(corners, axis=0) / resolution - 1e-6)
    left, bottom = corners.min(axis=0)
    frame = Frame(int(width), int(height), resolution, (left, bottom, 0.0))
    return Grid(frame, np.maximum.reduce([resample(mask, frame).astype(np.int8) for mask in masks]))
