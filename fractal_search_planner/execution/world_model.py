"""What is known of the place: its map, where robots may not go, and where the target may be."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.obstacles.sensed import SensedObstacles
from fractal_search_planner.maps.area import Polygon, pixels_inside, within_area
from fractal_search_planner.maps.bodies import Body, traces_of, without_bodies
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Grid
from fractal_search_planner.maps.probability import HotSpot, weights_on
from fractal_search_planner.sensing.belief import Belief, Memory
from fractal_search_planner.sensing.sensor import Look
from fractal_search_planner.sensing.walk import Walk
from fractal_search_planner.sensing.walking_belief import WalkerMemory, WalkingBelief

log = logging.getLogger(__name__)

FORGOTTEN_SIGMAS = 2  # Within so many of a hot spot, the ground counts as unsearched again.


class WorldModel:
    """Inputs may come in any order. One that raises `InputError` has changed nothing.

    Each setter returns whether it changed anything, since maps are often merely sent again.
    """

    def __init__(self, free_threshold: float, walk: Walk | None = None) -> None:
        self.floor: Floor | None = None
        self.belief: Belief | WalkingBelief | None = None
        self.probability: Grid | None = None
        self.hot_spots: tuple[HotSpot, ...] = ()
        self.obstacles = SensedObstacles()
        self.area: Polygon = ()
        self.problem = self.area_problem = ""
        self.on_look: Callable[[Look], None] = lambda _: None  # is told of each look of this planner's own robots
        self._bodies: list[Body] = []  # where the map shows a robot that stands there, or stood there
        self._cleared: Grid | None = None  # the map without them
        self._drawn: tuple[Floor, int, Floor] | None = None  # the floor, the obstacles' revision, and both together
        self._walls: tuple[Floor, Grid] | None = None
        self._map: Grid | None = None
        self._keep_out: Grid | None = None
        self._free_threshold, self.walk = free_threshold, walk
        self._restored: Grid | WalkerMemory | None = None

    @property
    def sensed_floor(self) -> Floor | None:
        """The floor with the obstacles that the robots have sensed."""
        if self.floor is None:
            return None
        if self._drawn is None or self._drawn[:2] != (self.floor, self.obstacles.revision):
            self._drawn = self.floor, self.obstacles.revision, self.obstacles.drawn_on(self.floor)
        return self._drawn[2]

    @property
    def walls(self) -> Grid | None:
        """True where the map shows an obstacle, which unknown space is not."""
        if self.floor is None or self._cleared is None:
            return None
        if self._walls is None or self._walls[0] is not self.floor:
            self._walls = self.floor, Grid(self.floor.frame, self._cleared.values > self._free_threshold)
        return self._walls[1]

    def set_map(self, grid: Grid, bodies: Sequence[Body] = ()) -> bool:
        """What the map says of the ground under the robots' `bodies` is not believed."""
        if self._map and grid.same_as(self._map):
            return False
        return self._lay_floor(grid, self._keep_out, self._free_threshold, bodies)

    def clear_under(self, bodies: Sequence[Body]) -> bool:
        grid, threshold = self._cleared, self._free_threshold
        drawn = [body for body in bodies if grid and traces_of(body, grid, threshold)[1].any()]
        return bool(drawn) and self._lay_floor(self._map, self._keep_out, threshold, drawn)

    def set_area(self, area: Polygon) -> bool:
        if area == self.area:
            return False
        if self.floor:
            within_area(self._with_hot_spots(self.floor, self._base_weights(self.floor)), self.floor.frame, area)
        self.area = area
        if self.floor:
            self._set_prior(self.floor, self._base_weights(self.floor))
        return True

    def set_keep_out(self, mask: Grid) -> bool:
        if self._keep_out and mask.same_as(self._keep_out):
            return False
        return self._lay_floor(self._map, mask, self._free_threshold)

    def set_free_threshold(self, threshold: float) -> bool:
        return threshold != self._free_threshold and self._lay_floor(self._map, self._keep_out, threshold)

    def set_walk(self, walk: Walk | None) -> None:
        """What was searched stays searched, for as long as the new kind of target lets it."""
        if walk != self.walk:
            memory, self.walk = self.memory(), walk
            self.restore(memory.merged() if memory else None, self.hot_spots)

    def set_probability(self, weights: Grid) -> bool:
        if self.probability and weights.same_as(self.probability):
            return False
        # Until there is a map, the weights are checked on open ground.
        floor = self.floor or Floor.from_grid(Grid(weights.frame, np.zeros(weights.frame.shape, np.int8)))
        base = weights_on(floor, weights)
        if self.floor:
            self._set_prior(self.floor, base)
        self.probability, self.problem = weights, ""
        return True

    def add_hot_spot(self, spot: HotSpot) -> None:
        """Someone knows better, so the place counts as unsearched again."""
        if self.floor is None or self.belief is None:
            raise InputError("there is no map yet")
        limits.check_limit(len(self.hot_spots) + 1, limits.MAX_HOT_SPOTS, "hot spots")
        if not self.floor.frame.contains((spot.x, spot.y)):
            raise InputError(f"({spot.x:.2f}, {spot.y:.2f}) is off the map ({self.floor.frame.describe_bounds()})")
        if self.area and not pixels_inside(Frame(1, 1, 1e-3, (spot.x, spot.y, 0.0)), self.area).any():
            raise InputError(f"({spot.x:.2f}, {spot.y:.2f}) is outside the search area; widen that first")
        weights_on(self.floor, [spot])  # Refuses a spot with no free space near it.
        self.hot_spots += (spot,)
        self._set_prior(self.floor, self._base_weights(self.floor))
        self.belief.forget_around(spot.x, spot.y, FORGOTTEN_SIGMAS * spot.sigma)

    def restore(self, searched: Grid | WalkerMemory | None, hot_spots: tuple[HotSpot, ...]) -> None:
        """Replace all that was learnt during the search."""
        self._restored, self.hot_spots, self.belief = searched, hot_spots, None
        if self.floor:
            self._set_prior(self.floor, self._base_weights(self.floor))

    def memory(self) -> Memory | WalkerMemory | None:
        """What was restored stands until the first look, so that a restarted planner's inputs may come one by one."""
        is_untouched = self.belief is None or (isinstance(self.belief, WalkingBelief) and not self.belief.has_looked)
        if self._restored and is_untouched:
            return Memory(None, self._restored) if isinstance(self._restored, Grid) else self._restored
        self._restored = None
        return self.belief.memory() if self.belief else None

    def _lay_floor(
        self, grid: Grid | None, keep_out: Grid | None, free_threshold: float, bodies: Sequence[Body] = ()
    ) -> bool:
        is_new = False
        if grid:
            cleared, drawn = without_bodies(grid, [*self._bodies[-limits.MAX_ROBOTS :], *bodies], free_threshold)
            floor = Floor.from_grid(cleared, free_threshold, keep_out)
            if is_new := not (self.floor and floor.same_as(self.floor)):
                self._set_prior(floor, self._base_weights(floor))
                self.floor = floor
            self._cleared, self._bodies = cleared, drawn
        self._map, self._keep_out, self._free_threshold = grid, keep_out, free_threshold
        return is_new

    def _base_weights(self, floor: Floor) -> Floats:
        """A good map is never refused for the sake of a probability map that does not fit it."""
        try:
            weights, problem = weights_on(floor, self.probability), ""
        except InputError as error:
            weights, problem = weights_on(floor, None), f"{error}, so every place counts alike"
        if problem and not self.problem:
            log.error(problem)
        self.problem = problem
        return weights

    def _with_hot_spots(self, floor: Floor, weights: Floats) -> Floats:
        if share := sum(spot.weight for spot in self.hot_spots):
            try:
                return (weights + share * weights_on(floor, self.hot_spots)) / (1 + share)
            except InputError as error:
                log.warning(f"the hot spots are left out: {error}")
        return weights

    def _set_prior(self, floor: Floor, weights: Floats) -> None:
        """Under SLAM the map may not hold the area yet. Then nothing is planned."""
        with suppress(InputError):  # first, so that a hot spot is weighed against the area and not the whole map
            weights = within_area(weights, floor.frame, self.area if self.hot_spots else ())
        weights = self._with_hot_spots(floor, weights)
        try:
            weights, self.area_problem = within_area(weights, floor.frame, self.area), ""
        except InputError as error:
            self.area_problem = str(error)
        prior = Grid(floor.frame, np.ascontiguousarray(weights))
        if isinstance(self.belief, Belief):
            self.belief.set_prior(prior)
            return
        earlier = memory.merged() if (memory := self.memory()) else None
        if self.walk:
            self.belief = WalkingBelief(prior, floor, self.walk, earlier)
        else:
            self.belief = Belief(prior, earlier.missed() if isinstance(earlier, WalkerMemory) else earlier)
            self._restored = None
