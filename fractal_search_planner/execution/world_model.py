"""What is known of the place: its map, where robots may not go, and where the target may be."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import astuple

import numpy as np

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.exploring.unmapped import UnmappedSpace
from fractal_search_planner.execution.obstacles.berths import Berths
from fractal_search_planner.execution.obstacles.sensed import SensedObstacles
from fractal_search_planner.maps.area import Polygon, pixels_inside, within_area
from fractal_search_planner.maps.bodies import traces_of, without_bodies
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Grid
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.maps.probability import HotSpot, weights_on
from fractal_search_planner.maps.unknown import chance_of_floor, walls_of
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
        self.unmapped: UnmappedSpace | None = None  # if the team may explore
        self.hoped_floor: Floor | None = None  # the floor, with the unknown space that may be floor too
        self.keeps_to_known = False
        self.belief: Belief | WalkingBelief | None = None
        self.probability: Grid | None = None
        self.hot_spots: tuple[HotSpot, ...] = ()
        self.obstacles, self.berths = SensedObstacles(), Berths()
        self.area: Polygon = ()
        self.problem = self.area_problem = ""
        self.on_look: Callable[[Look], None] = lambda _: None  # is told of each look of this planner's own robots
        self._bodies: list[Disc] = []  # where the map shows a robot that stands there, or stood there
        self._cleared: Grid | None = None  # the map without them
        self._drawn: dict[tuple[Floor, int], Floor] = {}  # by the floor and the obstacles' revision
        self._walls: Grid | None = None  # until they are asked for
        self._map: Grid | None = None
        self._keep_out: Grid | None = None
        self._free_threshold, self.walk = free_threshold, walk
        self._restored: Grid | WalkerMemory | None = None

    @property
    def sensed_floor(self) -> Floor | None:
        """The floor with the obstacles that the robots have sensed."""
        return self.floor and self._with_obstacles(self.floor)

    @property
    def has_obstacles(self) -> bool:
        """Whether plans keep off anything that the map does not show."""
        return bool(len(self.obstacles.points) or self.berths)

    @property
    def planning_floor(self) -> Floor | None:
        """Likewise, and with the unknown space that plans may count on."""
        floor = self.floor if self.keeps_to_known else self.hoped_floor
        return floor and self._with_obstacles(floor)

    @property
    def grid(self) -> Grid | None:
        """The map from which the floor was made."""
        return self._cleared

    @property
    def walls(self) -> Grid | None:
        """True where the map shows an obstacle, which unknown space is not."""
        grid = self._cleared
        if grid and self._walls is None:
            self._walls = Grid(grid.frame, walls_of(grid, self._free_threshold))
        return self._walls

    @property
    def _whole_floor(self) -> Floor | None:
        """The floor, unless the map is still growing. Only then can an input be refused for not fitting it."""
        return None if self.unmapped else self.floor

    def set_map(self, grid: Grid, bodies: Sequence[Disc] = ()) -> bool:
        """What the map says of the ground under the robots' `bodies` is not believed."""
        if self._map and grid.same_as(self._map):
            return False
        if self.unmapped:
            self.unmapped.bodies = bodies
        return self._lay_floor(grid, self._keep_out, self._free_threshold, bodies)

    def set_exploring(self, mapping_range: float | None, bodies: Sequence[Disc]) -> bool:
        if mapping_range == (self.unmapped and self.unmapped.mapping_range):
            return False
        self.unmapped = UnmappedSpace(mapping_range, bodies) if mapping_range else None
        return self._lay_floor_again()

    def put_off_near(self, place: tuple[float, float], tried: float | None) -> bool:
        """What is still unknown in sight of this place is taken for a wall."""
        if not (self.unmapped and self.floor and self.hoped_floor):
            return False
        return self.unmapped.put_off_near(place, tried, self.floor, self.hoped_floor) and self._lay_floor_again()

    def take_up_again(self) -> None:
        """The unknown space that was put off, and never tried."""
        if self.unmapped and self.unmapped.take_up_again():
            self._lay_floor_again()

    def clear_under(self, bodies: Sequence[Disc]) -> bool:
        grid, threshold = self._cleared, self._free_threshold
        drawn = [body for body in bodies if grid and traces_of(body, grid, threshold)[1].any()]
        return bool(drawn) and self._lay_floor(self._map, self._keep_out, threshold, drawn)

    def set_area(self, area: Polygon) -> bool:
        if area == self.area:
            return False
        if floor := self._whole_floor:
            within_area(self._with_hot_spots(floor, self._base_weights(floor, floor)), floor.frame, area)
        self.area = area
        self._weigh_again()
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
        weights_on(self._whole_floor or Floor.open(weights.frame), weights)
        self.probability, self.problem = weights, ""
        self._weigh_again()
        return True

    def add_hot_spot(self, spot: HotSpot) -> None:
        """Someone knows better, so the place counts as unsearched again."""
        if self.belief is None:
            raise InputError("there is no map yet")
        limits.check_limit(len(self.hot_spots) + 1, limits.MAX_HOT_SPOTS, "hot spots")
        floor = self._whole_floor
        if floor and not floor.frame.contains((spot.x, spot.y)):
            raise InputError(f"({spot.x:.2f}, {spot.y:.2f}) is off the map ({floor.frame.describe_bounds()})")
        if self.area and not pixels_inside(Frame(1, 1, 1e-3, (spot.x, spot.y, 0.0)), self.area).any():
            raise InputError(f"({spot.x:.2f}, {spot.y:.2f}) is outside the search area; widen that first")
        self.hot_spots += (spot,)
        self._weigh_again()
        self.belief.forget_around(spot.x, spot.y, FORGOTTEN_SIGMAS * spot.sigma)

    def restore(self, searched: Grid | WalkerMemory | None, hot_spots: tuple[HotSpot, ...]) -> None:
        """Replace all that was learnt during the search."""
        self._restored, self.hot_spots, self.belief = searched, hot_spots, None
        self.keeps_to_known = False
        self._weigh_again()

    def memory(self) -> Memory | WalkerMemory | None:
        """What was restored stands until the first look, so that a restarted planner's inputs may come one by one."""
        is_untouched = self.belief is None or (isinstance(self.belief, WalkingBelief) and not self.belief.has_looked)
        if self._restored and is_untouched:
            return Memory(None, self._restored) if isinstance(self._restored, Grid) else self._restored
        self._restored = None
        return self.belief.memory() if self.belief else None

    def _lay_floor(
        self, grid: Grid | None, keep_out: Grid | None, free_threshold: float, bodies: Sequence[Disc] = ()
    ) -> bool:
        is_new = False
        if grid:
            usable = self.unmapped.prepared(grid, free_threshold, self._places_of_interest()) if self.unmapped else grid
            cleared, drawn = without_bodies(usable, [*self._bodies[-limits.MAX_ROBOTS :], *bodies], free_threshold)
            floor = Floor.from_grid(cleared, free_threshold, keep_out)
            hoped = self.unmapped.hoped(cleared, floor, free_threshold, keep_out) if self.unmapped else floor
            if is_new := not (
                self.floor and floor.same_as(self.floor) and self.hoped_floor and hoped.same_as(self.hoped_floor)
            ):
                self._set_prior(hoped, self._base_weights(floor, hoped))
                self.floor, self.hoped_floor = floor, hoped
            self._cleared, self._bodies, self._walls = cleared, drawn, None
        self._map, self._keep_out, self._free_threshold = grid, keep_out, free_threshold
        return is_new

    def _lay_floor_again(self) -> bool:
        return self._lay_floor(self._map, self._keep_out, self._free_threshold)

    def _weigh_again(self) -> None:
        if self.unmapped and self._lay_floor_again():  # The map may have to reach further, to where the weight is.
            return
        if self.floor and self.hoped_floor:
            self._set_prior(self.hoped_floor, self._base_weights(self.floor, self.hoped_floor))

    def _with_obstacles(self, floor: Floor) -> Floor:
        key = floor, self.obstacles.revision + self.berths.revision
        if key not in self._drawn:
            current = {(each, key[1]) for each in (self.floor, self.hoped_floor)}
            self._drawn = {old: drawn for old, drawn in self._drawn.items() if old in current}
            self._drawn[key] = self.berths.drawn_on(self.obstacles.drawn_on(floor))
        return self._drawn[key]

    def _places_of_interest(self) -> Floats:
        """Which a map that is still growing may not reach yet."""
        corners: Sequence[Sequence[float]] = self.area or (
            self.probability.frame.corners().tolist() if self.probability else []
        )
        spots = [
            (x + side * sigma, y + side * sigma) for x, y, sigma, _ in map(astuple, self.hot_spots) for side in (-2, 2)
        ]
        return np.reshape([*corners, *spots], (-1, 2))

    def _base_weights(self, known: Floor, floor: Floor) -> Floats:
        """A good map is never refused for the sake of a probability map that does not fit it."""
        try:
            weights, problem = weights_on(floor, self.probability), ""
        except InputError as error:
            weights, problem = weights_on(floor, None), f"{error}, so every place counts alike"
        if floor is not known:
            weights *= np.where(floor.free, chance_of_floor(known, floor), 1.0)  # The rest is out of sight.
            weights /= weights.sum()
        if problem and not self.problem:
            log.error(problem)
        self.problem = problem
        return weights

    def _with_hot_spots(self, floor: Floor, weights: Floats) -> Floats:
        """A hot spot that a later map does not reach waits for one that does."""
        spots = [spot for spot in self.hot_spots if spot.is_on(floor.frame)]
        share = sum(spot.weight for spot in spots)
        return (weights + share * weights_on(floor, spots)) / (1 + share) if share else weights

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
