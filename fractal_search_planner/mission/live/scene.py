"""What is known of the place: its map, where robots may not go, and where the target may be."""

import logging

import numpy as np

from fractal_search_planner import limits
from fractal_search_planner.errors import InputError
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Grid
from fractal_search_planner.maps.probability import HotSpot, weights_on
from fractal_search_planner.mission.live.belief import Belief, Memory
from fractal_search_planner.mission.live.obstacles import SensedObstacles

log = logging.getLogger(__name__)


class Scene:
    """Inputs may come in any order. One that raises `InputError` has changed nothing.

    Each setter returns whether it changed anything, since maps are often merely sent again.
    """

    def __init__(self, free_threshold: float) -> None:
        self.floor: Floor | None = None
        self.belief: Belief | None = None
        self.probability: Grid | None = None
        self.hot_spots: tuple[HotSpot, ...] = ()
        self.obstacles = SensedObstacles()
        self.problem = ""
        self._drawn: tuple[Floor, int, Floor] | None = None  # the floor, the obstacles' revision, and both together
        self._map: Grid | None = None
        self._keep_out: Grid | None = None
        self._free_threshold = free_threshold
        self._restored: Grid | None = None

    @property
    def sensed_floor(self) -> Floor | None:
        """The floor with the obstacles that the robots have sensed."""
        if self.floor is None:
            return None
        if self._drawn is None or self._drawn[:2] != (self.floor, self.obstacles.revision):
            self._drawn = self.floor, self.obstacles.revision, self.obstacles.drawn_on(self.floor)
        return self._drawn[2]

    def set_map(self, grid: Grid) -> bool:
        if self._map and grid.same_as(self._map):
            return False
        return self._lay_floor(grid, self._keep_out, self._free_threshold)

    def set_keep_out(self, mask: Grid) -> bool:
        if self._keep_out and mask.same_as(self._keep_out):
            return False
        return self._lay_floor(self._map, mask, self._free_threshold)

    def set_free_threshold(self, threshold: float) -> bool:
        return threshold != self._free_threshold and self._lay_floor(self._map, self._keep_out, threshold)

    def set_probability(self, weights: Grid) -> bool:
        if self.probability and weights.same_as(self.probability):
            return False
        # Until there is a map, the weights are checked on open ground.
        floor = self.floor or Floor.from_grid(Grid(weights.frame, np.zeros(weights.frame.shape, np.int8)))
        base = weights_on(floor, weights)
        self.probability, self.problem = weights, ""
        if self.floor:
            self._set_prior(self.floor, base)
        return True

    def add_hot_spot(self, spot: HotSpot) -> None:
        """Someone knows better, so the place counts as unsearched again."""
        if self.floor is None or self.belief is None:
            raise InputError("there is no map yet")
        limits.check_limit(len(self.hot_spots) + 1, limits.MAX_HOT_SPOTS, "hot spots")
        if not self.floor.frame.contains((spot.x, spot.y)):
            raise InputError(f"({spot.x:.2f}, {spot.y:.2f}) is off the map ({self.floor.frame.describe_bounds()})")
        weights_on(self.floor, [spot])  # Refuses a spot with no free space near it.
        self.hot_spots += (spot,)
        self._set_prior(self.floor, self._base_weights(self.floor))
        self.belief.forget_around(spot.x, spot.y, 2 * spot.sigma)

    def restore(self, missed: Grid | None, hot_spots: tuple[HotSpot, ...]) -> None:
        """Replace all that was learnt during the search."""
        self._restored, self.hot_spots, self.belief = missed, hot_spots, None
        if self.floor:
            self._set_prior(self.floor, self._base_weights(self.floor))

    def memory(self) -> Memory | None:
        if self.belief:
            return self.belief.memory()
        return Memory(None, self._restored) if self._restored else None

    def _lay_floor(self, grid: Grid | None, keep_out: Grid | None, free_threshold: float) -> bool:
        floor = Floor.from_grid(grid, free_threshold, keep_out) if grid else None
        self._map, self._keep_out, self._free_threshold = grid, keep_out, free_threshold
        if floor is None or (self.floor and floor.same_as(self.floor)):
            return False
        self.floor = floor
        self._set_prior(floor, self._base_weights(floor))
        return True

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

    def _set_prior(self, floor: Floor, weights: Floats) -> None:
        if share := sum(spot.weight for spot in self.hot_spots):
            try:
                weights = (weights + share * weights_on(floor, self.hot_spots)) / (1 + share)
            except InputError as error:
                log.warning(f"the hot spots are left out: {error}")
        prior = Grid(floor.frame, np.ascontiguousarray(weights))
        if self.belief:
            self.belief.set_prior(prior)
        else:
            self.belief, self._restored = Belief(prior, self._restored), None
