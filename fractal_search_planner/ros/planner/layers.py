"""The inputs that lie on the map: the probability, the keep-out masks and the area."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.following.route import wrapped
from fractal_search_planner.execution.start_gate import AREA, KEEP_OUT, PROBABILITY
from fractal_search_planner.maps.area import as_polygon
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.joined_masks import joined
from fractal_search_planner.maps.probability import weights_from_occupancy
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import frame_of, grid_from_ros
from fractal_search_planner.ros.common.poses import TF_GRACE_SECONDS
from fractal_search_planner.ros.common.problems import Problems
from fractal_search_planner.ros.common.tf_poses import NoTransformError

NAV2_MASK = "keepout_filter_mask"
MASKS = (KEEP_OUT, NAV2_MASK)
LAYERS = (PROBABILITY, *MASKS, AREA)
MOVED = 0.05  # metres at a mask's origin, or at REACH from it
REACH = 20.0


class Layers:
    """Keeps each one's latest message, since TF or the map may come later. A mask that is not in force stops the team.

    `into_map` takes a pose and its frame. `accepts` says whether a topic's grid is from the publisher to be heeded.
    """

    def __init__(
        self,
        coordinator: Coordinator,
        problems: Problems,
        into_map: Callable[[Pose, str], Pose],
        accepts: Callable[[str, Grid], bool],
    ) -> None:
        self._coordinator, self._problems, self._into_map, self._accepts = coordinator, problems, into_map, accepts
        self._awaits_mask = KEEP_OUT in coordinator.control.gate.missing
        self.messages: dict[str, Any] = {}
        self._due: set[str] = set()  # to be tried at the next `apply`
        self._refused: set[str] = set()
        self._unplaced: dict[str, float] = {}  # since when
        self._masks: dict[str, Grid] = {}
        self._laid_at: dict[str, Pose] = {}  # the origin of each mask's frame

    def take(self, topic: str, message: Any) -> None:
        self.messages[topic] = message
        self._due.add(topic)

    def note_new_map(self) -> None:
        """What did not fit the last one may fit this."""
        self._due |= self._refused

    def apply(self) -> None:
        """Call often, once there is a map."""
        for topic in LAYERS:
            if topic in self._due or topic in self._unplaced or self._has_moved(topic):
                self._try(topic)
                self._due.discard(topic)  # Not before, so that an unexpected error leads to another try.

    def _try(self, topic: str) -> None:
        problem, is_in_force = "", False
        try:
            self._use(topic, self.messages[topic])
            self._unplaced.pop(topic, None)
            is_in_force = True
        except NoTransformError as error:
            since = self._unplaced.setdefault(topic, time.monotonic())
            problem = str(error) if time.monotonic() > since + TF_GRACE_SECONDS else ""
        except InputError as error:
            self._unplaced.pop(topic, None)
            problem = str(error)
        self._problems.set(topic, problem)
        (self._refused.discard if is_in_force else self._refused.add)(topic)
        if topic in MASKS:
            is_lacking = self._awaits_mask and KEEP_OUT not in self._masks
            self._coordinator.control.note_input(KEEP_OUT, not is_lacking and self._refused.isdisjoint(MASKS))
        elif is_in_force:
            self._coordinator.control.note_input(topic, is_in_force=True)

    def _use(self, topic: str, message: Any) -> None:
        frame = frame_of(message.header)
        if topic == AREA:
            corners = as_polygon([(each.x, each.y) for each in message.polygon.points], "the polygon")
            outline = tuple(self._into_map(Pose(*each), frame)[:2] for each in corners)
            self._coordinator.set_area(((outline,),) if outline else ())
            return
        self._laid_at[topic], grid = self._into_map(Pose(0.0, 0.0), frame), grid_from_ros(message)
        grid = Grid(replace(grid.frame, origin=self._into_map(Pose(*grid.frame.origin), frame)), grid.values)
        if not self._accepts(topic, grid):
            return
        if topic == PROBABILITY:
            self._coordinator.set_probability(weights_from_occupancy(grid))
        else:
            self._coordinator.set_keep_out(joined(list((self._masks | {topic: grid}).values())))
            self._masks[topic] = grid

    def _has_moved(self, topic: str) -> bool:
        """A zone keeps its place in its own frame, which SLAM may shift against the map's."""
        with suppress(InputError):
            if topic in MASKS and (before := self._laid_at.get(topic)):
                now = self._into_map(Pose(0.0, 0.0), frame_of(self.messages[topic].header))
                return math.dist(now[:2], before[:2]) + REACH * abs(wrapped(now.yaw - before.yaw)) > MOVED
        return False
