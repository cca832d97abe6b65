"""What is really around a simulated robot, and the local costmap that its laser makes of that."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fractal_search_planner.execution.obstacles.costmap import LETHAL, holds_at, within
from fractal_search_planner.execution.team.passage import Disc
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Grid
from fractal_search_planner.mission.settings import Pose

RESOLUTION, WIDTH = 0.05, 60
BEAMS = 360


class Surroundings(NamedTuple):
    floor: Floor
    teammates: Sequence[Disc]

    def clearance(self, points: Floats, limit: float) -> float:
        gaps = [np.hypot(*(points - (x, y)).T).min() - radius for x, y, radius in self.teammates]
        return min([self.floor.clearance(points, limit), *gaps])


class LocalCostmap:
    """A window that moves with the robot. A mark stays until a beam passes through it, or the window leaves it."""

    def __init__(self) -> None:
        self._marks: Floats = np.zeros((0, 2))
        angles = np.linspace(0, math.tau, BEAMS, endpoint=False)
        steps = np.arange(0.5, WIDTH / math.sqrt(2), 0.5) * RESOLUTION
        self._beams = np.column_stack([np.cos(angles), np.sin(angles)])[:, None] * steps[:, None]

    def scan(self, pose: Pose, surroundings: Surroundings) -> Grid:
        left, bottom = (np.floor(np.divide(pose[:2], RESOLUTION) - WIDTH / 2) * RESOLUTION).tolist()
        frame, floor = Frame(WIDTH, WIDTH, RESOLUTION, (left, bottom, 0.0)), surroundings.floor
        points = (self._beams + pose[:2]).reshape(-1, 2)
        nearby = [each for each in surroundings.teammates if math.dist(each[:2], pose[:2]) < WIDTH * RESOLUTION]
        is_open = (holds_at(floor.free, floor.frame, points) & ~within(points, nearby)).reshape(BEAMS, -1)
        passed = np.logical_and.accumulate(is_open, axis=1)
        hit = ~passed & np.roll(passed, 1, axis=1)
        values = np.zeros(frame.shape, np.int8)
        for places, value in ((self._marks, LETHAL), (points[passed.ravel()], 0), (points[hit.ravel()], LETHAL)):
            pixels = np.floor(frame.to_pixels(places)).astype(int)
            columns, rows = pixels[((pixels >= 0) & (pixels < WIDTH)).all(axis=1)].T
            values[rows, columns] = value
        self._marks = frame.to_world(np.argwhere(values)[:, ::-1] + 0.5)
        return Grid(frame, values)
