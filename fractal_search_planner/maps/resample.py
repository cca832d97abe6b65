"""Carrying values from one grid to another, keeping their place in the world."""

import math

import numpy as np
from scipy import ndimage

from fractal_search_planner.maps.grid import Floats, Frame, Grid


def resample(grid: Grid, frame: Frame, outside: float = 0.0) -> Floats:
    """The values of `grid`, taken as a density, at each pixel of `frame`; `outside` where it does not reach."""
    values = grid.values.astype(float)
    if grid.frame == frame:
        return values
    corner, along_row, along_column = grid.frame.to_pixels(frame.to_world([(0, 0), (1, 0), (0, 1)]))
    steps = np.column_stack([along_column - corner, along_row - corner])[::-1]  # (row, column) to (row, column)
    if frame.resolution > 1.001 * grid.frame.resolution:
        values = _averaged(values, math.ceil(np.abs(steps[0]).sum() - 1e-3))
    first_centre = corner[::-1] + steps.sum(axis=1) / 2 - 0.5
    return ndimage.affine_transform(
        values, steps, first_centre, output_shape=frame.shape, order=0, mode="grid-constant", cval=outside
    )


def _averaged(values: Floats, width: int) -> Floats:
    """A box filter, so that nothing falls between the samples of a coarser grid. Zeros stay exactly zero."""
    for axis, size in enumerate(values.shape):
        taps = min(width, 2 * size)
        values = ndimage.correlate1d(values, np.full(taps, 1 / taps), axis, mode="nearest")
    return values
