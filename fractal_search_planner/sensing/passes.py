"""For robots that sense while driving: a pass by a place is one look, at the best chance that it reaches."""

from collections import deque
from collections.abc import Hashable

import numpy as np

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Frame
from fractal_search_planner.sensing.sensor import Cover, Look, added_in_pass

VIEWS_REMEMBERED = 3  # A place that was in one of these has not left the view.


class Passes:
    def __init__(self) -> None:
        self._latest: dict[Hashable, tuple[Frame, deque[tuple[Look, Cover]]]] = {}  # each with the best so far

    def added_by(self, robot: Hashable, look: Look, cover: Cover, floor: Floor) -> Cover:
        """What this `cover` of a look adds to the robot's passes."""
        frame, earlier = self._latest.get(robot) or (floor.frame, deque(maxlen=VIEWS_REMEMBERED))
        if frame != floor.frame:
            earlier = deque(((each, each.cover(floor)) for each, _ in earlier), VIEWS_REMEMBERED)
        everywhere = np.zeros(floor.free.size)
        for _, (pixels, chances) in earlier:
            everywhere[pixels] = chances
        best = everywhere[cover.pixels]
        earlier.append((look, Cover(cover.pixels, np.maximum(best, cover.chances))))
        self._latest[robot] = floor.frame, earlier
        if not look.sensor.curve:
            return cover.where(best == 0)
        return Cover(cover.pixels, added_in_pass(cover.chances, best)).where(cover.chances > best)

    def end(self, robot: Hashable) -> None:
        self._latest.pop(robot, None)
