"""What a robot's local costmap shows that the map and its teammates do not explain."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from fractal_search_planner.maps.floor import LETHAL, Floor
from fractal_search_planner.maps.grid import Floats, Grid, Mask
from fractal_search_planner.maps.points import Disc, flat_indices, holds_at, near, window_around, within
from fractal_search_planner.mission.settings import Pose

RANGE = 3.0  # Further from the robot, an error in its heading moves a mark too much.
WALL_TOLERANCE = 0.2  # A mark this near a wall may be that wall, seen by a robot that is not quite where it thinks.
JITTER = 0.08  # Metres by which a mark moves from one costmap to the next.


class Costmap:
    """The part of a costmap, in the map's frame, that is near the robot at `eye`.

    `marks` are the places of what it has sensed, but for those within the `bodies` of the team. A teammate's marks
    stay in a costmap while they are out of the robot's sight, so those that were its `before` are left out too.
    """

    def __init__(self, grid: Grid, eye: Pose, bodies: Sequence[Disc], before: "Costmap | None") -> None:
        self.eye, self._grid = eye, window_around(grid, eye, RANGE)
        marks = self._grid.frame.to_world(np.argwhere(self._grid.values >= LETHAL)[:, ::-1] + 0.5)
        of_team = within(marks, bodies)
        if before:
            of_team |= near(marks, before._teammate_marks, grid.frame.resolution / 2)
        self.marks: Floats = marks[~of_team]
        self._teammate_marks: Floats = marks[of_team]

    def news(self, floor: Floor, before: "Costmap") -> Floats:
        """The marks that are not walls and were there `before` too, which those of a person walking by are not."""
        return self.off_the_walls(self.marks[near(self.marks, before.marks, JITTER)], floor)

    def off_the_walls(self, marks: Floats, floor: Floor) -> Floats:
        if not len(marks):
            return marks
        walls = window_around(Grid(floor.frame, floor.free), self.eye, RANGE + WALL_TOLERANCE)
        width = 2 * math.ceil(WALL_TOLERANCE / floor.frame.resolution) + 1
        in_the_open = holds_at(ndimage.minimum_filter(walls.values, width, mode="constant"), walls.frame, marks)
        # Marks that go on from those are no wall either, like the ends of a closed door.
        return marks[near(marks, marks[in_the_open], WALL_TOLERANCE + JITTER)]

    def shows_empty(self, points: Floats, floor: Floor) -> Mask:
        """A costmap calls free what the robot has not seen, so only places in its line of sight count."""
        frame, values = self._grid.frame, self._grid.values
        width = 2 * math.ceil(JITTER / frame.resolution) + 1
        empty = ndimage.minimum_filter((values >= 0) & (values < LETHAL), width, mode="constant")
        shown = holds_at(empty, frame, points)
        for each in (Floor(frame, empty, empty), floor):
            if shown.any():
                shown &= np.isin(flat_indices(each.frame, points), each.visible(self.eye.x, self.eye.y, RANGE))
        return shown
