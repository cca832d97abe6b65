"""Lines the walls of a ragged map with thin panels at any angle. Lengths here are in pixels."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from fractal_search_planner.maps.grid import Floats, Mask

THICKNESS = 0.5
# How far a bump may stand out from its panel, in robot radii. Below 1, no robot fits between two panels of one wall.
TOLERANCE = 0.75
MAX_TOLERANCE_PIXELS = 5.0
# A point is in a wall where the interpolated wall is at least this. Just under a half leaves room for a panel
# in a diagonal wall of pixels that touch only at their corners.
INSIDE = 0.4
FIRST_ANGLES, FIRST_REACH, MAX_REACH, ZOOM = 24, 8, 512, 4


class Wall(NamedTuple):
    """A rectangle around (x, y), whose length lies along `yaw`."""

    x: float
    y: float
    yaw: float
    length: float
    width: float


def fit_panels(free: Mask, robot_radius: float) -> Iterator[Wall]:
    """Panels that pass near every wall pixel that a robot can get to, and stay out of the robot's way."""
    tolerance = min(max(1.0, TOLERANCE * robot_radius), MAX_TOLERANCE_PIXELS)
    swept = _swept_by_robot(free, robot_radius)
    may_build = (~swept & (ndimage.distance_transform_edt(free) <= tolerance)).view(np.uint8)
    unlined = ~free & ndimage.binary_dilation(swept)
    for row, column in np.argwhere(unlined):
        if unlined[row, column]:
            panel = _best_panel(may_build, unlined, column + 0.5, row + 0.5, tolerance)
            _clear_near(unlined, panel, tolerance)
            yield panel


def _swept_by_robot(free: Mask, radius: float) -> Mask:
    """The free pixels that a robot's body can touch. The slack allows for robots between pixel centres."""
    centres = free & (ndimage.distance_transform_edt(free) >= radius - 0.25)
    if not centres.any():
        return centres
    return free & (ndimage.distance_transform_edt(~centres) <= radius + 1.5)


def _best_panel(may_build: NDArray[np.uint8], unlined: Mask, x: float, y: float, tolerance: float) -> Wall:
    """Try short panels all round, then ever longer ones at angles ever closer to the best."""
    step, reach = math.pi / FIRST_ANGLES, FIRST_REACH
    angles = step * np.arange(FIRST_ANGLES, dtype=float)
    while True:
        panel, may_go_on = _best_of(may_build, unlined, (x, y), angles, reach, tolerance)
        if not may_go_on or reach >= MAX_REACH:
            return panel
        step, reach = step / ZOOM, reach * ZOOM
        angles = panel.yaw + step * np.arange(-ZOOM, ZOOM + 1)


def _best_of(
    may_build: NDArray[np.uint8],
    unlined: Mask,
    seed: tuple[float, float],
    angles: Floats,
    reach: int,
    tolerance: float,
) -> tuple[Wall, bool]:
    """The panel near `seed` that lines most, and whether it ends only for want of `reach`.

    Arrays here are indexed [angle, sideways step, step along the panel].
    """
    sidesteps = int(tolerance / THICKNESS)
    along = np.arange(-reach, reach + 1.0)
    faces = THICKNESS * np.arange(-sidesteps - 0.5, sidesteps + 1)
    inside = _sample(may_build, seed, angles, faces, along, order=1) >= INSIDE
    fits = _run_through_middle(inside[:, :-1] & inside[:, 1:])

    lanes = THICKNESS * np.arange(-2.0 * sidesteps, 2 * sidesteps + 1)
    wanted = _sample(unlined.view(np.uint8), seed, angles, lanes, along, order=0)
    # Nearer pixels count for more, so that of equally long panels the one on the wall's face wins.
    nearness = 2.0 - np.abs(np.linspace(-1, 1, 2 * sidesteps + 1))
    lined = ndimage.correlate1d(wanted, nearness, axis=1)[:, sidesteps:-sidesteps] * fits
    turn, lane = np.unravel_index(lined.sum(axis=2).argmax(), lined.shape[:2])

    useful = along[lined[turn, lane] > 0]
    # Running on a little past the last useful step closes the corners.
    span = along[fits[turn, lane] & (along >= useful[0] - tolerance) & (along <= useful[-1] + tolerance)]
    yaw, middle, side = float(angles[turn]), (span[0] + span[-1]) / 2, THICKNESS * (lane - sidesteps)
    x = seed[0] + middle * math.cos(yaw) - side * math.sin(yaw)
    y = seed[1] + middle * math.sin(yaw) + side * math.cos(yaw)
    return Wall(x, y, yaw, span[-1] - span[0] + THICKNESS, THICKNESS), max(-useful[0], useful[-1]) > reach / 2


def _sample(
    image: NDArray[np.uint8], seed: tuple[float, float], angles: Floats, sideways: Floats, along: Floats, order: int
) -> Floats:
    cos, sin, side = np.cos(angles)[:, None, None], np.sin(angles)[:, None, None], sideways[:, None]
    columns, rows = seed[0] - 0.5 + along * cos - side * sin, seed[1] - 0.5 + along * sin + side * cos
    return ndimage.map_coordinates(image, (rows, columns), output=float, order=order, mode="grid-constant")


def _run_through_middle(flags: Mask) -> Mask:
    middle = flags.shape[-1] // 2
    before = np.logical_and.accumulate(flags[..., middle::-1], axis=-1)[..., :0:-1]
    return np.concatenate([before, np.logical_and.accumulate(flags[..., middle:], axis=-1)], axis=-1)


def _clear_near(unlined: Mask, panel: Wall, tolerance: float) -> None:
    cos, sin = math.cos(panel.yaw), math.sin(panel.yaw)
    half = np.abs([sin, cos]) * panel.length / 2 + tolerance + 1
    centre = np.array([panel.y, panel.x])
    low, high = np.maximum(0, centre - half).astype(int), (centre + half).astype(int) + 1
    rows, columns = (np.argwhere(unlined[low[0] : high[0], low[1] : high[1]]) + low).T
    dx, dy = columns + 0.5 - panel.x, rows + 0.5 - panel.y
    beyond_end = np.maximum(0, np.abs(dx * cos + dy * sin) - panel.length / 2)
    beside = np.maximum(0, np.abs(dy * cos - dx * sin) - panel.width / 2)
    near = np.hypot(beyond_end, beside) <= tolerance
    unlined[rows[near], columns[near]] = False
