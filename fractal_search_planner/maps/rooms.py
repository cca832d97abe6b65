"""Named rooms, and how well each has been searched."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning, quoted, refuse_unknown_keys
from fractal_search_planner.core.files import as_name, as_number, read_yaml
from fractal_search_planner.maps.area import Area, Patch, as_area, describe_extent, patch_inside
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame


@dataclass(frozen=True)
class Room:
    """Its `weight` multiplies the probability in it."""

    name: str
    area: Area
    weight: float = 1.0
    floor: str = ""

    @property
    def full_name(self) -> str:
        return f"{self.floor}/{self.name}" if self.floor else self.name

    def patch(self, frame: Frame) -> Patch:
        return patch_inside(frame, self.area)


class RoomFigures(NamedTuple):
    """`poa` is the room's share of the probability, and `pod` the chance that the looks find a target that is in it."""

    room: Room
    poa: float
    pod: float

    def to_json(self) -> dict[str, Any]:
        floor = {"floor": self.room.floor} if self.room.floor else {}
        return {"name": self.room.name} | floor | {"poa": self.poa, "pod": self.pod}


def as_rooms(value: Any, floor: str = "") -> tuple[Room, ...]:
    """From a list of `{name, polygon, weight, floor}`, or a file of one."""
    if isinstance(value, Path):
        entries = read_yaml(value)
        with concerning(value):
            if entries is None:
                raise InputError("it is empty; list the rooms in it, or leave out rooms")
            return as_rooms(entries["rooms"] if isinstance(entries, dict) and "rooms" in entries else entries, floor)
    if value is not None and not isinstance(value, list):
        raise InputError(f"rooms must be a list of {{name, polygon}}, or a file of one, not {quoted(value)}")
    limits.check_limit(len(value or ()), limits.MAX_ROOMS, "rooms")
    return distinct(_room(entry, number, floor) for number, entry in enumerate(value or (), start=1))


def rooms_of_one_map(value: Any) -> tuple[Room, ...]:
    rooms = as_rooms(value)
    for room in (each for each in rooms if each.floor):
        raise InputError(f"the room {quoted(room.name)} is on the floor {quoted(room.floor)}, but there are no floors")
    return rooms


def distinct(given: Iterable[Room]) -> tuple[Room, ...]:
    rooms = tuple(given)
    limits.check_limit(len(rooms), limits.MAX_ROOMS, "rooms")
    for name, count in Counter(each.full_name for each in rooms).items():
        if count > 1:
            raise InputError(f"{count} rooms are called {quoted(name)}")
    return rooms


def areas_by_name(rooms: Sequence[Room]) -> dict[str, Area]:
    """A name without a floor stands for the rooms of that name on every floor."""
    named: dict[str, Area] = {}
    for room in rooms:
        for name in {room.name, room.full_name}:
            named[name] = named.get(name, ()) + room.area
    return named


def check_rooms(rooms: Sequence[Room], floor: Floor) -> None:
    for room in rooms:
        window, inside = room.patch(floor.frame)
        if not floor.free[window].any(where=inside):
            raise InputError(
                f"the room {quoted(room.name)} ({describe_extent(room.area)}) has no free space; its corners are in "
                f"metres, and the map covers {floor.frame.describe_bounds()}"
            )


def weighted_by(rooms: Sequence[Room], weights: Floats, frame: Frame) -> Floats:
    """With the same sum. The weights of rooms that overlap are multiplied."""
    if all(room.weight == 1 for room in rooms):
        return weights
    weighted = weights.copy()
    for room in (each for each in rooms if each.weight != 1):
        window, inside = room.patch(frame)
        weighted[window][inside] *= room.weight
    if not 0 < (total := weighted.sum()) < float("inf"):
        raise InputError("the rooms' weights leave no probability anywhere")
    weighted *= weights.sum() / total
    return weighted


def _room(entry: Any, number: int, floor: str) -> Room:
    with concerning(f"room {number}"):
        if not isinstance(entry, dict):
            raise InputError(f"must be like {{name: hall, polygon: [[0, 0], [4, 0], [4, 3]]}}, not {quoted(entry)}")
        refuse_unknown_keys(entry, ("name", "polygon", "weight", "floor"))
        name = as_name(entry.get("name"), "name")
    with concerning(f"the room {quoted(name)}"):
        if not (area := as_area(entry.get("polygon"), "polygon")):
            raise InputError("needs a polygon")
        own_floor = as_name(entry["floor"], "floor") if "floor" in entry else floor
        if floor and own_floor != floor:
            raise InputError(f"is listed under {floor}, and says that it is on {quoted(own_floor)}")
        return Room(name, area, as_number(entry.get("weight", 1.0), "weight", 0, 1e9), own_floor)
