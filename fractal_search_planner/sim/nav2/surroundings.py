"""What is really around a simulated robot, and the local costmap that its laser makes of that."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.floor import LETHAL, Floor
from fractal_search_planner.maps.grid import Floats, Frame, Grid
from fractal_search_planner.maps.points import Disc, flat_indices
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sim.localiser import ORIGIN, placed, relative

RESOLUTION, WIDTH = 0.05, 60
BEAMS = 360


class Surroundings(NamedTuple):
    """`misplacement` is where the map's origin would have to lie for the robot's pose to be true."""

    floor: Floor
    teammates: Sequence[Disc]
    misplacement: Pose = ORIGIN

    def clearance(self, points: Floats, limit: float) -> float:
        """Of places as the robot believes them to lie. Its laser shows what is really there."""
        if self.misplacement != ORIGIN:
            points = np.array([placed(self.misplacement, Pose(x, y))[:2] for x, y in points.tolist()])
        places = points.tolist()
        gaps = [min(math.dist(each, (x, y)) for each in places) - radius for x, y, radius in self.teammates]
        return min([self.floor.clearance(points, limit), *gaps])


class LocalCostmap:
    """A window that moves with the robot. A mark stays until a beam passes through it, or the window leaves it."""

    def __init__(self) -> None:
        self._marks: Floats = np.zeros((0, 2))
        angles = np.linspace(0, math.tau, BEAMS, endpoint=False)
        steps = np.arange(0.5, WIDTH / math.sqrt(2), 0.5) * RESOLUTION
        self._beams = np.array([np.cos(angles), np.sin(angles)])[:, :, None] * steps  # x and y, by beam and step

    def scan(self, pose: Pose, surroundings: Surroundings) -> Grid:
        """From the true `pose`. The grid lies where the robot believes it to."""
        left, bottom = (np.floor(np.divide(pose[:2], RESOLUTION) - WIDTH / 2) * RESOLUTION).tolist()
        frame, floor = Frame(WIDTH, WIDTH, RESOLUTION, (left, bottom, 0.0)), surroundings.floor
        pixels = self._pixels(floor.frame, pose)
        is_open = (pixels >= 0) & floor.free.ravel()[pixels]
        for x, y, radius in surroundings.teammates:
            if math.dist((x, y), pose[:2]) < WIDTH * RESOLUTION:
                is_open &= (self._beams[0] + (pose.x - x)) ** 2 + (self._beams[1] + (pose.y - y)) ** 2 >= radius**2
        passed = np.logical_and.accumulate(is_open, axis=1)
        hit = ~passed & np.roll(passed, 1, axis=1)
        cells = self._pixels(frame, pose)
        values = np.zeros(WIDTH * WIDTH + 1, np.int8)  # The last takes what is outside.
        values[flat_indices(frame, self._marks)] = LETHAL
        values[cells[passed]], values[cells[hit]] = 0, LETHAL
        values = values[:-1].reshape(frame.shape)
        self._marks = frame.to_world(np.argwhere(values)[:, ::-1] + 0.5)
        return Grid(replace(frame, origin=relative(surroundings.misplacement, Pose(*frame.origin))), values)

    def _pixels(self, frame: Frame, pose: Pose) -> NDArray[np.intp]:
        """The flat index of each step of each beam, or -1 off the frame."""
        (across, up), (column, row) = self._beams / frame.resolution, frame.to_pixels(pose[:2]).tolist()
        if yaw := frame.origin[2]:
            across, up = across * math.cos(yaw) + up * math.sin(yaw), up * math.cos(yaw) - across * math.sin(yaw)
        columns, rows = np.floor(across + column), np.floor(up + row)
        is_inside = (columns >= 0) & (columns < frame.width) & (rows >= 0) & (rows < frame.height)
        return np.where(is_inside, rows * frame.width + columns, -1).astype(np.intp)
