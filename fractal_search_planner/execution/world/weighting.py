"""Where the target was thought to be before anybody looked: the probability map, and all that adds to it."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple

import numpy as np

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.area import Area, corners_of, pixels_inside, within_area
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Grid
from fractal_search_planner.maps.last_seen import LastSeen, emphasised
from fractal_search_planner.maps.probability import HotSpot, weights_on
from fractal_search_planner.maps.rooms import Room, check_rooms
from fractal_search_planner.maps.unknown import chance_of_floor

log = logging.getLogger(__name__)

MOST_WALLED_OVER = 0.2  # of the floor. A map that has lost more is taken for a correction, or for another place.


class Weighting:
    """`prior` is their sum on the current map. Apart from the hot spots, its highest value is `usual_peak`."""

    def __init__(self) -> None:
        self.probability: Grid | None = None
        self.hot_spots: tuple[HotSpot, ...] = ()
        self.area: Area = ()
        self.rooms: tuple[Room, ...] = ()
        self.last_seen: LastSeen | None = None
        self.drawn_area: Area = ()  # These two are the operator's, and take the place of the mission's.
        self.witnessed: LastSeen | None = None
        self.prior: Grid | None = None
        self.usual_peak = 0.0
        self.problem = self.area_problem = ""
        self._laid_on: Floor | None = None
        self.ground: Floor | None = None

    @property
    def area_in_force(self) -> Area:
        return self.drawn_area or self.area

    def hold_ground(self) -> None:
        """From now on, ground that a map walls over keeps its weight. Else `searched` would rise with nothing seen."""
        self.ground = self.ground or self._laid_on

    def check_area(self, area: Area, floor: Floor) -> None:
        within_area(self._with_hot_spots(floor, self._base_weights(floor, floor)), floor.frame, area)

    def check_emphasis(self, rooms: Sequence[Room], last_seen: LastSeen | None, floor: Floor) -> None:
        check_rooms(rooms, floor)
        emphasised(weights_on(floor, None), floor, rooms, last_seen)

    def check_witness(self, last_seen: LastSeen, floor: Floor) -> None:
        emphasised(weights_on(floor, None if self.problem else self.probability), floor, self.rooms, last_seen)

    def check_hot_spot(self, spot: HotSpot) -> None:
        if self._laid_on is None:
            raise InputError("there is no map yet")
        limits.check_limit(len(self.hot_spots) + 1, limits.MAX_HOT_SPOTS, "hot spots")
        if (area := self.area_in_force) and not pixels_inside(Frame(1, 1, 1e-3, (spot.x, spot.y, 0.0)), area).any():
            raise InputError(f"{self._laid_on.describe(spot.x, spot.y)} is outside the search area; widen that first")

    def lay_on(self, known: Floor, floor: Floor) -> None:
        """Under SLAM the map may not hold the area yet. Then nothing is planned."""
        self._laid_on, ground = floor, self.ground
        if ground and floor is known and ground.frame == floor.frame:
            if np.count_nonzero(ground.free & ~floor.free) <= MOST_WALLED_OVER * np.count_nonzero(ground.free):
                known = floor = Floor(floor.frame, ground.free | floor.free, floor.passable, building=floor.building)
        else:
            self.ground = None
        usual = self._base_weights(known, floor)
        with suppress(InputError):  # first, so that a hot spot is weighed against the area and not the whole map
            usual = within_area(usual, floor.frame, self.area_in_force if self.hot_spots else ())
        weights = self._with_hot_spots(floor, usual)
        try:
            weights, self.area_problem = within_area(weights, floor.frame, self.area_in_force), ""
        except InputError as error:
            self.area_problem = str(error)
        self.prior, share = (
            Grid(floor.frame, np.ascontiguousarray(weights)),
            sum(s.weight for s in self._spots_on(floor)),
        )
        self.usual_peak = float(usual.max() / (1 + share) if share else weights.max())

    def places_of_interest(self) -> Floats:
        """Which a map that is still growing may not reach yet."""
        area = self.area_in_force
        corners = self.probability.frame.corners() if self.probability and not area else corners_of(area)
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
        try:
            weights = emphasised(weights, floor, self.rooms, self.witnessed or self.last_seen)
        except InputError as error:
            problem = f"{error}, so that is left out"
        if floor is not known:
            weights *= np.where(floor.free, chance_of_floor(known, floor), 1.0)  # The rest is out of sight.
            weights /= weights.sum()
        if problem and not self.problem:
            log.error(problem)
        self.problem = problem
        return weights

    def _spots_on(self, floor: Floor) -> list[HotSpot]:
        """A hot spot that a later map does not reach waits for one that does."""
        return [spot for spot in self.hot_spots if spot.is_on(floor.frame)]

    def _with_hot_spots(self, floor: Floor, weights: Floats) -> Floats:
        spots = self._spots_on(floor)
        share = sum(spot.weight for spot in spots)
        return (weights + share * weights_on(floor, spots)) / (1 + share) if share else weights
