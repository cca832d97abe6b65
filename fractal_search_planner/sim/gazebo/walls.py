"""A map's walls as few boxes. Gazebo's time per step grows faster than their number.

Where boxes cannot cover a map exactly, thin panels line it. They leave the smallest robot the room that the map gives
it, and pass within three quarters of its radius, or a pixel, of every wall that it can reach.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.grid import Frame
from fractal_search_planner.sim.gazebo.panels import Wall, fit_panels

MAX_EXACT_BOXES = 600
WALL_HEIGHT = 1.0


def wall_boxes(frame: Frame, free: NDArray[np.bool_], robot_radius: float) -> list[Wall]:
    """Boxes in the map's frame that stand in for whatever is not free.

    A tidy map is covered exactly. One that would take too many boxes, as noise and slanted walls do, is lined
    with thin panels instead, which leave a robot of this radius all the room that the map gives it.
    """
    boxes = list(islice(_exact_cover(~free), MAX_EXACT_BOXES + 1))
    if len(boxes) > MAX_EXACT_BOXES:
        boxes = list(fit_panels(free, robot_radius / frame.resolution))
    return [_in_world(box, frame) for box in boxes]


def _exact_cover(solid: NDArray[np.bool_]) -> Iterator[Wall]:
    """From the bottom up, the rectangle on each uncovered pixel that covers most that is new. They may overlap."""
    uncovered = solid.copy()
    for row in range(len(solid)):
        while uncovered[row].any():
            candidates = _rectangles_on(solid, row, int(uncovered[row].argmax()))
            rows, columns = best = max(candidates, key=lambda window: np.count_nonzero(uncovered[window]))
            uncovered[best] = False
            x, y = (columns.start + columns.stop) / 2, (rows.start + rows.stop) / 2
            yield Wall(x, y, 0.0, columns.stop - columns.start, rows.stop - rows.start)


def _rectangles_on(solid: NDArray[np.bool_], row: int, column: int) -> list[tuple[slice, slice]]:
    """Every largest solid rectangle whose bottom row holds this pixel."""
    above = solid[row : row + _leading_run(solid[row:, column])]
    left = np.minimum.accumulate(_leading_run(above[:, column::-1]))
    right = np.minimum.accumulate(_leading_run(above[:, column:]))
    tops = np.flatnonzero(np.diff(left + right, append=0))
    return [(slice(row, row + top + 1), slice(column + 1 - left[top], column + right[top])) for top in tops]


def _leading_run(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    return np.where(flags.all(axis=-1), flags.shape[-1], flags.argmin(axis=-1))


def _in_world(box: Wall, frame: Frame) -> Wall:
    x, y = frame.to_world((box.x, box.y))
    return Wall(x, y, box.yaw + frame.origin[2], box.length * frame.resolution, box.width * frame.resolution)
