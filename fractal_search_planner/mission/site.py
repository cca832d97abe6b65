"""A building's floors put together, as the one map, mask and probability that everything else works on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fractal_search_planner.core.errors import InputError, concerning, quoted
from fractal_search_planner.maps.area import Area, as_area, moved, named_area
from fractal_search_planner.maps.building import Building, Lift, LiftStop, Storey
from fractal_search_planner.maps.cabins import cabin_pixels
from fractal_search_planner.maps.floor import LETHAL, Floor, outside_zones
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.map_file import UNKNOWN
from fractal_search_planner.maps.points import holds_at
from fractal_search_planner.maps.probability import weights_on
from fractal_search_planner.maps.rooms import Room, areas_by_name, check_rooms, weighted_by
from fractal_search_planner.mission.levels import Level, Levels
from fractal_search_planner.mission.settings import Pose, Robot


class Site:
    """Every floor must have its map. A `building` that is given keeps its layout, whatever the maps' frames now are."""

    def __init__(self, levels: Levels, free_threshold: float, building: Building | None = None) -> None:
        self._levels, self._free_threshold = levels, free_threshold
        self.building = building or _laid_out(levels)
        self._pairs = list(zip(levels.floors, self.building.storeys, strict=True))

    @property
    def rooms(self) -> tuple[Room, ...]:
        """Their weights are in the `prior` already."""
        placed = [(room, storey) for level, storey in self._pairs for room in level.rooms]
        return tuple(replace(room, area=moved(room.area, storey.place_all), weight=1.0) for room, storey in placed)

    def grid(self) -> Grid:
        values = np.full(self.building.frame.shape, UNKNOWN, np.int8)
        for level, storey in self._pairs:
            if (grid := _map_of(level)).frame.resolution < 0.999 * storey.slot.resolution:
                raise InputError(f"the map of {level.name} is finer than any that the search began with; restart it")
            values[storey.window] = storey.fitted(grid, UNKNOWN)
        return Grid(self.building.frame, values)

    def keep_out(self) -> Grid | None:
        if not any(level.keep_out for level in self._levels.floors):
            return None
        values = np.zeros(self.building.frame.shape, np.int8)
        for level, storey in self._pairs:
            values[storey.window] = ~outside_zones(level.keep_out, self._free_threshold, storey.fine) * LETHAL
        return Grid(self.building.frame, values)

    def prior(self, is_mapped: bool = True) -> Grid:
        """It sums to 1. A lift's cabin has none, since the cabin that a robot sees is gone a moment later.

        Unless the building `is_mapped`, it takes no notice of walls.
        """
        values = np.zeros(self.building.frame.shape)
        for number, (level, storey) in enumerate(self._pairs):
            with concerning(f"floor {level.name}"):
                floor = self._own_floor(level, storey) if is_mapped else Floor.open(storey.fine)
                weights = weights_on(floor, level.prior)
                for lift in self._levels.lifts:
                    if stop := lift.stop_on(number):
                        weights.ravel()[cabin_pixels(floor, lift, stop)] = 0
                weights = weighted_by(level.rooms, weights, floor.frame)
            area = np.count_nonzero(floor.free) * floor.frame.resolution**2
            values[storey.window] = weights * ((area if level.weight is None else level.weight) / (weights.sum() or 1))
        if not (total := values.sum()):
            raise InputError("every floor has a weight of 0")
        values /= total
        return Grid(self.building.frame, values)

    def check(self, with_lifts: bool = True) -> None:
        """Raise `InputError` for a room or a lift's stop that is not on its floor's free space."""
        for number, (level, storey) in enumerate(self._pairs):
            with concerning(f"floor {level.name}"):
                floor = self._own_floor(level, storey)
                check_rooms(level.rooms, floor)
                for lift in self._levels.lifts if with_lifts else ():
                    if stop := lift.stop_on(number):
                        _check_stop(floor, lift, stop)

    def _own_floor(self, level: Level, storey: Storey) -> Floor:
        return Floor.from_grid(Grid(storey.fine, storey.fitted(_map_of(level), UNKNOWN)), self._free_threshold)


def area_in(building: Building | None, value: Any, rooms: Sequence[Room]) -> Area:
    """From the key `area`. In a building it may name floors too, and a polygon holds on every floor."""
    storeys = building.storeys if building else ()
    floors = {each.name: moved(((tuple(map(tuple, each.slot.corners())),),), np.asarray) for each in storeys}
    if (named := named_area(value, floors | areas_by_name(rooms))) is not None:
        return named
    area = as_area(value, "area")
    return tuple(shape for each in storeys for shape in each.clipped(area)) if storeys else area


def placed_in(building: Building | None, robot: Robot) -> Robot:
    """With its start and its home in the building's coordinates, in place of their floors' own."""
    with concerning(robot.name):
        if building is None:
            if name := robot.floor or robot.home_floor:
                raise InputError(f"there is no floor {quoted(name)}, since the mission has no floors")
            return robot
        for name in filter(None, (robot.floor, robot.home_floor)):
            building.level_of(name)
        start = robot.start and _placed(building.storey(robot.floor), robot.start)
        home = robot.home and _placed(building.storey(robot.home_floor or robot.floor), robot.home)
        return replace(robot, start=start, home=home)


def on_own_floors(building: Building | None, robot: Robot) -> Robot:
    """The reverse of `placed_in`."""
    if building and robot.start:
        name, *pose = building.locate(*robot.start)
        robot = replace(robot, floor=name, start=Pose(*pose))
    if building and robot.home:
        name, *pose = building.locate(*robot.home)
        robot = replace(robot, home_floor=name, home=Pose(*pose))
    return robot


def _placed(storey: Storey, pose: Pose) -> Pose:
    storey.check_holds(pose.x, pose.y)
    return Pose(*storey.place(*pose))


def _map_of(level: Level) -> Grid:
    if level.grid is None:
        raise InputError(f"floor {level.name}: missing map, the name of a map_server YAML")
    return level.grid


def _laid_out(levels: Levels) -> Building:
    building = Building.of({level.name: _map_of(level).frame for level in levels.floors})

    def placed(stop: LiftStop) -> LiftStop:
        return LiftStop(stop.level, *building.storeys[stop.level].place(*stop[1:]))

    lifts = tuple(replace(lift, stops=tuple(map(placed, lift.stops))) for lift in levels.lifts)
    return replace(building, lifts=lifts)


def _check_stop(floor: Floor, lift: Lift, stop: LiftStop) -> None:
    if not holds_at(floor.free, floor.frame, np.array([stop.point]))[0]:
        where = "in a wall or in unknown space" if floor.frame.contains(stop.point) else "off the map"
        raise InputError(
            f"the lift {quoted(lift.name)} stops at {floor.describe(*stop.point)}, {where}; draw its cabin as free "
            f"space, and give the middle of that. The map covers {floor.frame.describe_bounds()}"
        )
