"""Mission files: a map, a probability, the team and its settings."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning, quoted, refuse_unknown_keys
from fractal_search_planner.core.files import as_count, locate, read_yaml
from fractal_search_planner.maps.area import Area, within_area
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Grid
from fractal_search_planner.maps.keep_out_file import read_keep_out
from fractal_search_planner.maps.last_seen import LastSeen, as_last_seen, emphasised
from fractal_search_planner.maps.priors.pictures import as_scale
from fractal_search_planner.maps.probability import Prior, hot_spot_grid, load_probability, weights_on
from fractal_search_planner.maps.rooms import Room, check_rooms, rooms_of_one_map
from fractal_search_planner.mission.layer_files import Layers, as_hot_spots, read_layers, with_files_located
from fractal_search_planner.mission.levels import BUILDING_KEYS, Levels, read_levels, with_rooms
from fractal_search_planner.mission.settings import (
    PLACE_KEYS,
    ROBOT_OVERRIDES,
    SETTING_DESCRIPTIONS,
    Robot,
    Settings,
    check_robot_names,
    make_robot,
    with_home,
)
from fractal_search_planner.mission.site import Site, area_in, placed_in
from fractal_search_planner.mission.starts import check_home

SITE_KEYS = (*BUILDING_KEYS, "rooms", "last_seen", "area")
_LAYER_KEYS = ("map", "probability", "probability_scale", "keep_out")
MISSION_KEYS = (*_LAYER_KEYS, *SITE_KEYS, "robots", "home", *SETTING_DESCRIPTIONS)
_MAY_BE_EMPTY = (*_LAYER_KEYS[1:], "area", "home", "lifts", "rooms", "last_seen")


@dataclass(frozen=True, eq=False)
class Mission:
    """A loaded mission. `weights` is the probability of each pixel of the floor, and sums to 1.

    It is the `prior`, weighted by the `rooms` and by `last_seen`, and zero outside any `area`.
    If `floor.building` is set, every place is in that building's coordinates.
    """

    settings: Settings
    robots: tuple[Robot, ...]
    grid: Grid
    keep_out: Grid | None
    floor: Floor
    weights: Floats
    path: Path
    area: Area = ()
    prior: Prior = None
    has_unknown_grey: bool = False  # which a map server would publish as free
    rooms: tuple[Room, ...] = ()
    last_seen: LastSeen | None = None

    @property
    def weights_as_given(self) -> Floats:
        """The probability on the map's frame before it is cut to the free space or the area, which tells of neither."""
        return weights_on(Floor.open(self.floor.frame), self.prior)


def load_mission(path: str | Path, **overrides: Any) -> Mission:
    """Read a mission file, or a map's own YAML with the default settings.

    Args:
        path: The file, as docs/files.md describes it.
        **overrides: Values in place of the file's keys. File names among them are relative to the working directory.

    Raises:
        InputError: A file cannot be read, or a key or its value cannot be used.
    """
    path = locate(path)
    keys = _read_keys(path)
    refuse_unknown_keys(overrides, MISSION_KEYS)
    keys |= with_files_located(overrides, Path())
    if not keys.keys() & {"map", "floors", "building"}:
        raise InputError(f"{path}: missing map, the name of a map_server YAML")
    settings, robots = _settings_and_team(keys)
    levels = read_levels(keys, settings)
    layers, rooms = (
        _of_building(with_rooms(levels, keys.get("rooms")), settings) if levels else _of_one_map(keys, settings)
    )
    grid, floor, prior, keep_out, has_unknown_grey = layers
    robots = tuple(placed_in(floor.building, robot) for robot in robots)
    for robot in () if settings.explore else robots:
        check_home(floor, robot)
    area, last_seen = (
        area_in(floor.building, keys.get("area"), rooms),
        as_last_seen(keys.get("last_seen"), floor.building),
    )
    weights = prior.values if levels and isinstance(prior, Grid) and not settings.explore else weights_on(floor, prior)
    weights = within_area(emphasised(weights, floor, rooms, last_seen), floor.frame, area)
    return Mission(
        settings, robots, grid, keep_out, floor, weights, path, area, prior, has_unknown_grey, rooms, last_seen
    )


def _of_one_map(keys: dict[str, Any], settings: Settings) -> tuple[Layers, tuple[Room, ...]]:
    layers, rooms = read_layers(keys, settings), rooms_of_one_map(keys.get("rooms"))
    check_rooms(rooms, layers.floor)
    return layers, rooms


def _of_building(levels: Levels, settings: Settings) -> tuple[Layers, tuple[Room, ...]]:
    site = Site(levels, settings.free_threshold)
    site.check()
    grid, keep_out = site.grid(), site.keep_out()
    floor = replace(Floor.from_grid(grid, settings.free_threshold, keep_out), building=site.building)
    return Layers(grid, floor, site.prior(not settings.explore), keep_out), site.rooms


def load_team(path: str | Path) -> tuple[Settings, tuple[Robot, ...], frozenset[str]]:
    """A mission's settings, its robots and the keys that it sets, for a team whose map comes from elsewhere."""
    keys = _read_keys(locate(path))
    return *_settings_and_team(keys), frozenset(keys)


def has_maps(path: str | Path) -> bool:
    """Whether a mission names its map, or that of every floor. Otherwise they come on topics."""
    keys = _read_keys(locate(path))
    floors = keys.get("floors") if isinstance(keys.get("floors"), list) else []
    is_mapped = floors and all(isinstance(each, dict) and "map" in each for each in floors)
    return bool(keys.keys() & {"map", "building"} or is_mapped)


def load_area(path: str | Path) -> Area:
    """That of a mission without floors, without reading its map."""
    keys = _read_keys(locate(path))
    return area_in(None, keys.get("area"), rooms_of_one_map(keys.get("rooms")))


def load_site_keys(path: str | Path) -> dict[str, Any]:
    """Those of `SITE_KEYS` that a mission sets, with its files located, and a building's own hot spots."""
    keys = _read_keys(locate(path))
    wanted = (*SITE_KEYS, "probability") if keys.keys() & {"floors", "building"} else SITE_KEYS
    return {key: keys[key] for key in wanted if key in keys}


def load_layers(path: str | Path) -> tuple[Grid | None, Grid | None]:
    """The probability and the keep-out mask of a mission that has no map, each on a frame of its own."""
    keys = _read_keys(locate(path))
    given, probability = keys.get("probability"), None
    if isinstance(given, Path):
        if given.suffix.lower() not in (".yaml", ".yml"):
            raise InputError(f"{path}: without a map, probability must be a list of hot spots or a map_server YAML")
        probability = load_probability(given, Frame(1, 1, 1.0), None, as_scale(keys.get("probability_scale")))
    elif given:
        probability = hot_spot_grid(as_hot_spots(given))
    free_threshold = _settings_and_team(keys)[0].free_threshold
    return probability, read_keep_out(keys["keep_out"], free_threshold) if "keep_out" in keys else None


def _settings_and_team(keys: dict[str, Any]) -> tuple[Settings, tuple[Robot, ...]]:
    settings = Settings(**{key: value for key, value in keys.items() if key in SETTING_DESCRIPTIONS})
    return settings, with_home(_team(keys.get("robots", 1), settings), keys.get("home"))


def _read_keys(path: Path) -> dict[str, Any]:
    keys = read_yaml(path)
    with concerning(path):
        if not isinstance(keys, dict):
            raise InputError("neither a mission nor a map's YAML: it has no keys")
        if "levels" in keys:
            return {"building": path}
        if keys.keys() >= {"image", "resolution"} or ("map" not in keys and keys.keys() & {"image", "resolution"}):
            if misplaced := [key for key in keys if key in MISSION_KEYS]:
                raise InputError(
                    f"{misplaced[0]} has no effect in a map's YAML; put it in a mission that names the map"
                )
            return {"map": path}
        refuse_unknown_keys(keys, MISSION_KEYS)
        if empty := [key for key, value in keys.items() if value is None and key not in _MAY_BE_EMPTY]:
            raise InputError(f"{empty[0]} has no value")
        return with_files_located(keys, path.parent)


def _team(value: Any, settings: Settings) -> tuple[Robot, ...]:
    if isinstance(value, dict):
        raise InputError("robots must be a count or a list; start each robot's line with '- '")
    entries = value if isinstance(value, list) else [{}] * as_count(value, "robots", 1, limits.MAX_ROBOTS)
    if not entries:
        raise InputError("robots is empty")
    robots = tuple(_robot(entry, number, settings) for number, entry in enumerate(entries, start=1))
    check_robot_names([robot.name for robot in robots])
    return robots


def _robot(entry: Any, number: int, settings: Settings) -> Robot:
    if isinstance(entry, str):
        entry = {"name": entry}
    with concerning(f"robot {number}"):
        if not isinstance(entry, dict):
            raise InputError(f"must be like {{name: robot1, x: 1, y: 2}}, not {quoted(entry)}")
        refuse_unknown_keys(entry, ("name", "x", "y", "yaw", *PLACE_KEYS, *ROBOT_OVERRIDES))
        name = entry.get("name", f"robot{number}")
        if not isinstance(name, str):
            raise InputError(f"name must be a word, not {quoted(name)}")
        placed = bool(entry.keys() & {"x", "y", "yaw"})
        if placed and not {"x", "y"} <= entry.keys():
            raise InputError("a start needs both x and y")
    start = (entry["x"], entry["y"], entry.get("yaw", 0.0)) if placed else None
    own = {key: entry[key] for key in (*PLACE_KEYS, *ROBOT_OVERRIDES) if key in entry}
    return make_robot(name, start, settings, **own)
