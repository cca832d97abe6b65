"""What a robot's local costmap shows that the map and its teammates do not explain."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from fractal_search_planner.maps.floor import LETHAL, Floor
from fractal_search_planner.maps.grid import Floats, Grid, Mask
from fractal_search_planner.maps.points import Disc, flat_indices, holds_at, near, window_around, within
from fractal_search_planner.maps.unknown import grown
from fractal_search_planner.mission.settings import Pose

RANGE = 3.0  # Further from the robot, an error in its heading moves a mark too much.
WALL_TOLERANCE = 0.2  # A mark this near a wall may be that wall, seen by a robot that is not quite where it thinks.
HEADING_ERROR = 0.1  # radians, by which a far mark may be further from its wall or its teammate
JITTER = 0.08  # Metres by which a mark moves from one costmap to the next.
TEAMMATE_TOLERANCE = 0.25  # Metres round a teammate's body, for two robots' errors of localisation.
TURNING_ROOM = 0.3  # Metres short of an obstacle at which a route is ended.
PLAIN_WALL = 0.5  # Metres of the map's walls in sight, of which any laser shows something.
FEW = 1 / 3  # Walls that cross by chance mark about a quarter of each other.
BLIND = "its costmap shows none of the walls around it; check the topic of its laser in Nav2's parameters"


class Costmap:
    """The part of a costmap, in the map's frame, that is near the robot at `eye`.

    `marks` are the places of what it has sensed, but for those within the `bodies` of the team. A teammate's marks
    stay in a costmap while they are out of the robot's sight, and move with each correction of its pose. So the places
    that were a teammate's `before` are left out too, for as long as anything is marked there.

    A costmap `is_blind` from when it marks nothing in sight of the map's `walls` until it marks anything.
    It `fits` if it marks most of those walls. It does not if it marks few of them and mostly other things, as when the
    robot is not where it thinks. Otherwise that is None.
    """

    def __init__(self, grid: Grid, eye: Pose, bodies: Sequence[Disc], walls: Grid, before: "Costmap | None") -> None:
        self.eye, self._grid = eye, window_around(grid, eye, RANGE)
        marks = self._grid.frame.to_world(np.argwhere(self._grid.values >= LETHAL)[:, ::-1] + 0.5)
        bodies = [Disc(x, y, radius + HEADING_ERROR * math.dist((x, y), eye[:2])) for x, y, radius in bodies]
        of_team = within(marks, bodies)
        earlier = before._teammate_marks if before else np.zeros((0, 2))
        earlier = earlier[near(earlier, marks[~of_team], WALL_TOLERANCE) & ~within(earlier, bodies)]
        self._teammate_marks: Floats = np.vstack([earlier, marks[of_team]])
        self.marks: Floats = marks[~of_team & ~near(marks, earlier, WALL_TOLERANCE)]
        expected = self._walls_in_sight(walls)
        has_plain_wall = len(expected) * walls.frame.resolution >= PLAIN_WALL
        self.is_blind: bool = not len(marks) and (bool(before and before.is_blind) or has_plain_wall)
        self.fits = self._fit(expected, marks) if has_plain_wall and len(marks) else None

    def news(self, floor: Floor, before: "Costmap") -> Floats:
        """The marks that are not walls and were there `before` too, which those of a person walking by are not."""
        return self.off_the_walls(self.marks[near(self.marks, before.marks, JITTER)], floor, HEADING_ERROR)

    def off_the_walls(self, marks: Floats, floor: Floor, heading_error: float = 0.0) -> Floats:
        """Keep-out zones count as walls, since Nav2 may draw them into its costmap."""
        if not len(marks):
            return marks
        ground = window_around(Grid(floor.frame, floor.passable), self.eye, RANGE + WALL_TOLERANCE)
        room = ndimage.distance_transform_cdt(np.pad(ground.values, 1))[1:-1, 1:-1]
        tolerance = WALL_TOLERANCE + heading_error * np.hypot(*(marks - self.eye[:2]).T)
        pixels = flat_indices(ground.frame, marks)
        in_the_open = (pixels >= 0) & (room.ravel()[pixels] > np.ceil(tolerance / floor.frame.resolution - 1e-6))
        # Marks that go on from those are no wall either, like the ends of a closed door.
        goes_on = near(marks, marks[in_the_open], float(tolerance[in_the_open].max(initial=0.0)) + JITTER)
        on_floor = flat_indices(floor.frame, marks)
        return marks[goes_on & (floor.passable.ravel()[on_floor] | ~floor.free.ravel()[on_floor])]

    def shows_empty(self, points: Floats, floor: Floor) -> Mask:
        """A costmap calls free what the robot has not seen, so only places in its line of sight count."""
        if self.is_blind or not len(points):
            return np.zeros(len(points), bool)
        frame, values = self._grid.frame, self._grid.values
        width = 2 * math.ceil(JITTER / frame.resolution) + 1
        empty = ndimage.minimum_filter((values >= 0) & (values < LETHAL), width, mode="constant")
        shown = holds_at(empty, frame, points)
        for each in (Floor(frame, empty, empty), floor):
            if shown.any():
                shown &= np.isin(flat_indices(each.frame, points), each.visible(self.eye.x, self.eye.y, RANGE))
        return shown

    def _walls_in_sight(self, walls: Grid) -> Floats:
        """The places before them, well within the costmap, wherever in it the robot is."""
        frame = self._grid.frame
        column, row = frame.to_pixels(self.eye[:2])
        reach = min(column, row, frame.width - column, frame.height - row) * frame.resolution - WALL_TOLERANCE
        nearby = window_around(walls, self.eye, RANGE)
        if reach <= 0 or not nearby.values.any():
            return np.zeros((0, 2))
        in_sight = Floor(nearby.frame, ~nearby.values, ~nearby.values).visible(self.eye.x, self.eye.y, reach)
        pixels = in_sight[grown(nearby.values, 3).ravel()[in_sight]]
        return nearby.frame.to_world(np.column_stack(np.divmod(pixels, nearby.frame.width)[::-1]) + 0.5)

    def _fit(self, expected: Floats, marks: Floats) -> bool | None:
        tolerance, frame = 2 * WALL_TOLERANCE, self._grid.frame
        is_marked = near(expected, marks, tolerance)
        if is_marked.mean() > 0.5:
            return True
        clear = ~grown(self._grid.values >= LETHAL, 3)
        is_in_sight = np.isin(flat_indices(frame, expected), Floor(frame, clear, clear).visible(*self.eye[:2], RANGE))
        is_missing = is_in_sight.mean() > 0.5 and is_marked.mean() < FEW
        is_other = (
            len(self.marks) * frame.resolution >= PLAIN_WALL and near(self.marks, expected, tolerance).mean() < FEW
        )
        return False if is_missing and is_other else None
