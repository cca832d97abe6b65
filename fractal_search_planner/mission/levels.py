"""A building's floors and lifts as a mission gives them, each floor in its own coordinates."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning, quoted, refuse_unknown_keys
from fractal_search_planner.core.files import as_name, as_number
from fractal_search_planner.maps.building import Lift, LiftStop
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.probability import HotSpot, Prior
from fractal_search_planner.maps.rmf_building import read_rmf_building
from fractal_search_planner.maps.rooms import Room, as_rooms, distinct
from fractal_search_planner.mission.layer_files import as_hot_spots, read_layers
from fractal_search_planner.mission.settings import Settings

BUILDING_KEYS = ("floors", "lifts", "building")
FLOOR_KEYS = ("name", "map", "probability", "probability_scale", "keep_out", "weight", "rooms")
_LIFT_NUMBERS = {"ride_time": (0.1, 1e5), "time_per_floor": (0.0, 1e5), "size": (0.2, 25.0)}


@dataclass(frozen=True, eq=False)
class Level:
    """Without a `grid`, its map has yet to come. Without a `weight`, that is its free area."""

    name: str
    weight: float | None = None
    grid: Grid | None = None
    prior: Prior = None
    keep_out: Grid | None = None
    rooms: tuple[Room, ...] = ()
    map_file: Path | None = None


class Levels(NamedTuple):
    """The stops of the `lifts` are in each floor's own coordinates too."""

    floors: tuple[Level, ...]
    lifts: tuple[Lift, ...]


def read_levels(keys: Mapping[str, Any], settings: Settings) -> Levels | None:
    """None for a mission that has no building. Beside `building`, `floors` and `lifts` add to what that says."""
    if not keys.keys() & {"floors", "building"}:
        if "lifts" in keys:
            raise InputError("lifts need floors, in place of map")
        return None
    _refuse_keys_of_one_map(keys)
    floors, lifts = _by_name(keys.get("floors", []), "floor"), _by_name(keys.get("lifts", []), "lift")
    maps: Mapping[str, Grid] = {}
    if "building" in keys:
        maps, drawn = read_rmf_building(keys["building"])
        floors = _added_to({name: {} for name in maps}, floors, "floor")
        lifts = _added_to(_by_name(drawn, "lift"), lifts, "lift")
    if not floors:
        raise InputError("floors is empty")
    if settings.explore and len(floors) > 1:
        raise InputError("explore works on one floor only; give the map of each floor, and leave explore out")
    spots = _spots_by_floor(keys.get("probability") or [], list(floors))
    levels = [_level(name, entry, maps.get(name), settings) for name, entry in floors.items()]
    levels = [_with_spots(each, spots[each.name]) for each in levels] if spots else levels
    limits.check_limit(
        sum(len(each.get("stops") or ()) for each in lifts.values()), limits.MAX_LIFT_STOPS, "lift stops"
    )
    return Levels(tuple(levels), tuple(_lift(name, entry, list(floors)) for name, entry in lifts.items()))


def with_rooms(levels: Levels, value: Any) -> Levels:
    """With the rooms of a list for the whole building, each of which names its floor."""
    added: defaultdict[int, list[Room]] = defaultdict(list)
    for room in as_rooms(value):
        with concerning(f"the room {quoted(room.name)}"):
            level = _level_of(room.floor, [each.name for each in levels.floors])
        added[level].append(replace(room, floor=levels.floors[level].name))
    floors = (replace(each, rooms=distinct([*each.rooms, *added[level]])) for level, each in enumerate(levels.floors))
    return levels._replace(floors=tuple(floors))


def _refuse_keys_of_one_map(keys: Mapping[str, Any]) -> None:
    if "map" in keys:
        raise InputError("give either map or a building's floors, not both")
    for key in ("keep_out", "probability"):
        if isinstance(keys.get(key), Path):
            raise InputError(f"in a building, each floor has its own {key}; put it under floors")


def _by_name(entries: Any, what: str) -> dict[str, dict[str, Any]]:
    if not isinstance(entries, list):
        raise InputError(f"{what}s must be a list; start each {what}'s line with '- '")
    limits.check_limit(len(entries), limits.MAX_FLOORS if what == "floor" else limits.MAX_LIFTS, f"{what}s")
    entries = [each if isinstance(each, dict) else {"name": each} for each in entries]
    for number, entry in enumerate(entries, start=1):
        with concerning(f"{what} {number}"):
            refuse_unknown_keys(entry, FLOOR_KEYS if what == "floor" else ("name", "stops", *_LIFT_NUMBERS))
    names = [as_name(each.get("name"), f"the name of {what} {number}") for number, each in enumerate(entries, start=1)]
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} {what}s are called {quoted(name)}")
    return dict(zip(names, entries, strict=True))


def _added_to(drawn: dict[str, dict[str, Any]], given: Mapping[str, Any], what: str) -> dict[str, dict[str, Any]]:
    for name in given.keys() - drawn.keys():
        raise InputError(f"the building has no {what} {quoted(name)}; its {what}s are {', '.join(drawn) or 'none'}")
    return {name: entry | given.get(name, {}) for name, entry in drawn.items()}


def _level_of(name: str, names: list[str]) -> int:
    if name in names or (not name and len(names) == 1):
        return names.index(name) if name else 0
    cause = f"there is no floor {quoted(name)}" if name else "needs a floor"
    raise InputError(f"{cause}; the floors are {', '.join(names)}")


def _level(name: str, entry: Mapping[str, Any], grid: Grid | None, settings: Settings) -> Level:
    with concerning(f"floor {name}"):
        weight = None if entry.get("weight") is None else as_number(entry["weight"], "weight", 0, 1e12)
        own_rooms = as_rooms(entry.get("rooms"), name)
        if grid is None and "map" not in entry:
            if entry.keys() & {"probability", "keep_out"}:
                raise InputError("probability and keep_out need a map to lie on")
            return Level(name, weight, rooms=own_rooms)
        layers = read_layers(entry, settings, grid)
        return Level(name, weight, layers.grid, layers.prior, layers.keep_out, own_rooms, entry.get("map"))


def _spots_by_floor(entries: list[Any], names: list[str]) -> defaultdict[str, list[HotSpot]]:
    spots = defaultdict(list)
    for number, (entry, spot) in enumerate(zip(entries, as_hot_spots(entries, ("floor",)), strict=True), start=1):
        with concerning(f"hot spot {number}"):
            spots[names[_level_of(as_name(entry["floor"], "floor") if "floor" in entry else "", names)]].append(spot)
    return spots


def _with_spots(level: Level, spots: list[HotSpot]) -> Level:
    if level.prior is not None or level.weight is not None:
        raise InputError(f"floor {level.name}: the building's hot spots leave no room for a probability or a weight")
    weight = sum(each.weight for each in spots)
    return replace(level, weight=weight, prior=spots if weight else None)


def _lift(name: str, entry: Mapping[str, Any], floors: list[str]) -> Lift:
    with concerning(f"the lift {quoted(name)}"):
        if not isinstance(given := entry.get("stops"), dict) or len(given) < 2:
            raise InputError("needs stops on two floors or more, as in stops: {L1: [0, 2], L2: [0, 2]}")
        stops = [_stop(as_name(floor, "a floor"), place, floors) for floor, place in given.items()]
        numbers = {key: as_number(entry[key], key, *span) for key, span in _LIFT_NUMBERS.items() if key in entry}
        return Lift(name, tuple(sorted(stops)), **numbers)


def _stop(floor: str, place: Any, floors: list[str]) -> LiftStop:
    if isinstance(place, dict) and {"x", "y"} <= place.keys() <= {"x", "y", "yaw"}:
        place = [place["x"], place["y"], place.get("yaw", 0.0)]
    if np.shape(np.array(place, object)) not in ((2,), (3,)):
        raise InputError(f"its stop on {floor} must be [x, y] or [x, y, yaw], not {quoted(place)}")
    numbers = [as_number(each, f"its stop on {floor}", -1e9, 1e9) for each in place]
    if abs(numbers[-1]) > 7 and len(numbers) == 3:
        raise InputError(f"its stop on {floor} has a yaw of {numbers[2]:g} radians; is that a decimal comma?")
    return LiftStop(_level_of(floor, floors), *numbers)
