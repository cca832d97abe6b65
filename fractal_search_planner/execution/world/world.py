"""What is known of the place: its map, where robots may not go, and where the target was thought to be."""

import math
from collections.abc import Sequence
from dataclasses import replace

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.world.berths import Berths
from fractal_search_planner.execution.world.costmap import RANGE as COSTMAP_RANGE
from fractal_search_planner.execution.world.presumed import PresumedObstacles
from fractal_search_planner.execution.world.sensed import SensedObstacles
from fractal_search_planner.execution.world.unmapped import UnmappedSpace
from fractal_search_planner.execution.world.weighting import Weighting
from fractal_search_planner.maps.area import Area
from fractal_search_planner.maps.bodies import traces_of, without_bodies
from fractal_search_planner.maps.building import Building
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.last_seen import LastSeen
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.maps.probability import HotSpot, weights_on
from fractal_search_planner.maps.rooms import Room
from fractal_search_planner.maps.unknown import walls_of


class World:
    """Inputs may come in any order. One that raises `InputError` has changed nothing.

    Each setter returns whether it changed anything, since maps are often merely sent again.
    """

    def __init__(self, free_threshold: float) -> None:
        self.floor: Floor | None = None
        self.unmapped: UnmappedSpace | None = None  # if the team may explore
        self.hoped_floor: Floor | None = None  # the floor, with the unknown space that may be floor too
        self.keeps_to_known = False
        self.building: Building | None = None  # Set it before the map.
        self.floor_names: tuple[str, ...] = ()  # which are known before their maps are
        self.closed_lifts: frozenset[str] = frozenset()
        self.weighting = Weighting()
        self.obstacles, self.berths, self.presumed = SensedObstacles(), Berths(), PresumedObstacles()
        self.grid: Grid | None = None  # the map from which the floor was made
        self._bodies: list[Disc] = []  # where the map shows a robot that stands there, or stood there
        self._drawn: dict[tuple[Floor, object], Floor] = {}  # by the floor and by what is drawn on it
        self._walls: Grid | None = None  # until they are asked for
        self._map: Grid | None = None
        self._keep_out: Grid | None = None
        self._zones: Area = ()  # that the operator has drawn
        self._free_threshold = free_threshold

    @property
    def sensed_floor(self) -> Floor | None:
        """The floor with the obstacles that the robots have sensed."""
        return self.floor and self._with_obstacles(self.floor)

    @property
    def has_obstacles(self) -> bool:
        """Whether plans keep off anything that the map does not show, or do without a lift."""
        return bool(len(self.obstacles.points) or self.berths or self.closed_lifts)

    @property
    def planning_floor(self) -> Floor | None:
        """Likewise, and with the unknown space that plans may count on."""
        floor = self.floor if self.keeps_to_known else self.hoped_floor
        return floor and self._with_obstacles(floor)

    @property
    def walls(self) -> Grid | None:
        """True where the map shows an obstacle, which unknown space is not."""
        grid = self.grid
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

    def set_building(self, building: Building | None) -> None:
        self.building, self.floor_names = building, tuple(building.names if building else ())

    def lifts_near(self, place: Sequence[float]) -> list[Disc]:
        """What a robot senses there is most likely a lift's shut door."""
        stops = [(lift, stop) for lift in self.building.lifts for stop in lift.stops] if self.building else []
        discs = [Disc(*stop.point, lift.size / math.sqrt(2)) for lift, stop in stops]
        return [each for each in discs if math.dist(each[:2], place[:2]) < each.radius + 2 * COSTMAP_RANGE]

    def set_emphasis(self, rooms: tuple[Room, ...], last_seen: LastSeen | None) -> bool:
        if (rooms, last_seen) == (self.weighting.rooms, self.weighting.last_seen):
            return False
        if floor := self._whole_floor:
            self.weighting.check_emphasis(rooms, last_seen, floor)
        self.weighting.rooms, self.weighting.last_seen = rooms, last_seen
        self._weigh_again()
        return True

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

    def is_tight(self, body: Disc) -> bool:
        radius = max(body.radius, 1e-6)
        return self.floor is not None and self.floor.without_zones.clearance(body[:2], radius) < radius

    def clear_under(self, bodies: Sequence[Disc]) -> bool:
        grid, threshold = self.grid, self._free_threshold
        drawn = [body for body in bodies if grid and traces_of(body, grid, threshold)[1].any()]
        return bool(drawn) and self._lay_floor(self._map, self._keep_out, threshold, drawn)

    def set_area(self, area: Area) -> bool:
        if area == self.weighting.area:
            return False
        if floor := self._whole_floor:
            self.weighting.check_area(area, floor)
        self.weighting.area = area
        self._weigh_again()
        return True

    def set_keep_out(self, mask: Grid) -> bool:
        if self._keep_out and mask.same_as(self._keep_out):
            return False
        return self._lay_floor(self._map, mask, self._free_threshold)

    def set_zones(self, zones: Area) -> bool:
        is_new, self._zones = zones != self._zones, zones
        return is_new and self._lay_floor_again()

    def set_operators_weights(self, area: Area, last_seen: LastSeen | None) -> bool:
        if (area, last_seen) == (self.weighting.drawn_area, self.weighting.witnessed):
            return False
        self.weighting.drawn_area, self.weighting.witnessed = area, last_seen
        self._weigh_again()
        return True

    def set_free_threshold(self, threshold: float) -> bool:
        return threshold != self._free_threshold and self._lay_floor(self._map, self._keep_out, threshold)

    def set_probability(self, weights: Grid) -> bool:
        if self.weighting.probability and weights.same_as(self.weighting.probability):
            return False
        # Until there is a map, the weights are checked on open ground.
        weights_on(self._whole_floor or Floor.open(weights.frame), weights)
        self.weighting.probability, self.weighting.problem = weights, ""
        self._weigh_again()
        return True

    def is_off_the_map(self, x: float, y: float) -> bool:
        floor, is_far = self._whole_floor, max(abs(x), abs(y)) > 1e9
        return floor is not None and (is_far or not HotSpot(x, y).is_on(floor.frame))

    def check_place(self, x: float, y: float) -> None:
        if self.floor and self.is_off_the_map(x, y):
            raise InputError(f"({x:.2f}, {y:.2f}) is off the map ({self.floor.frame.describe_bounds()})")

    def forget_obstacles(self) -> None:
        self.obstacles.clear()
        self.presumed.forget_guesses()
        self.berths.forget_guesses()

    def forget_ground(self) -> None:
        """Only what is free on the present map has weight."""
        if self.weighting.ground:
            self.weighting.ground = None
            self._weigh_again()

    def set_hot_spots(self, hot_spots: tuple[HotSpot, ...]) -> None:
        self.weighting.hot_spots = hot_spots
        self._weigh_again()

    def _lay_floor(
        self, grid: Grid | None, keep_out: Grid | None, free_threshold: float, bodies: Sequence[Disc] = ()
    ) -> bool:
        is_new = False
        if grid:
            places = self.weighting.places_of_interest()
            usable = self.unmapped.prepared(grid, free_threshold, places) if self.unmapped else grid
            cleared, drawn = without_bodies(usable, [*self._bodies[-limits.MAX_ROBOTS :], *bodies], free_threshold)
            floor = replace(Floor.from_grid(cleared, free_threshold, keep_out), building=self.building)
            hoped = self.unmapped.hoped(cleared, floor, free_threshold, keep_out) if self.unmapped else floor
            is_all_mapped, floor = hoped is floor, floor.kept_out_of(self._zones)
            hoped = floor if is_all_mapped else hoped.kept_out_of(self._zones)
            is_new = not all(old and new.same_as(old) for old, new in ((self.floor, floor), (self.hoped_floor, hoped)))
            if is_new:
                self.weighting.lay_on(floor, hoped)
                self.floor, self.hoped_floor = floor, hoped
            self.grid, self._bodies, self._walls = cleared, drawn, None
        self._map, self._keep_out, self._free_threshold = grid, keep_out, free_threshold
        return is_new

    def _lay_floor_again(self) -> bool:
        return self._lay_floor(self._map, self._keep_out, self._free_threshold)

    def _weigh_again(self) -> None:
        if self.unmapped and self._lay_floor_again():  # The map may have to reach further, to where the weight is.
            return
        if self.floor and self.hoped_floor:
            self.weighting.lay_on(self.floor, self.hoped_floor)

    def _with_obstacles(self, floor: Floor) -> Floor:
        key = floor, (self.obstacles.revision + self.berths.revision, self.closed_lifts)
        if key not in self._drawn:
            current = {(each, key[1]) for each in (self.floor, self.hoped_floor)}
            self._drawn = {old: drawn for old, drawn in self._drawn.items() if old in current}
            drawn = self.berths.drawn_on(self.obstacles.drawn_on(floor))
            if drawn.building and self.closed_lifts:
                drawn = replace(drawn, building=drawn.building.without(self.closed_lifts))
            self._drawn[key] = drawn
        return self._drawn[key]
