"""Mission files: a map, a probability, the team and its settings."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning, quoted, refuse_unknown_keys
from fractal_search_planner.core.files import as_count, locate, read_yaml
from fractal_search_planner.maps.area import Polygon, as_polygon, within_area
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame, Grid
from fractal_search_planner.maps.keep_out_file import read_keep_out
from fractal_search_planner.maps.map_file import read_floor_map
from fractal_search_planner.maps.priors.pictures import as_scale
from fractal_search_planner.maps.priors.reader import MapImage
from fractal_search_planner.maps.probability import HotSpot, Prior, hot_spot_grid, load_probability, weights_on
from fractal_search_planner.mission.settings import (
    ROBOT_OVERRIDES,
    SETTING_DESCRIPTIONS,
    Robot,
    Settings,
    check_robot_names,
    make_robot,
    with_home,
)
from fractal_search_planner.mission.starts import check_home

MISSION_KEYS = ("map", "probability", "probability_scale", "keep_out", "area", "robots", "home", *SETTING_DESCRIPTIONS)
_MAY_BE_EMPTY = ("probability", "probability_scale", "keep_out", "area", "home")


@dataclass(frozen=True, eq=False)
class Mission:
    """A loaded mission. `weights` is the probability of each pixel of the floor, and sums to 1.

    With an `area`, `weights` is zero outside it, and `weights_everywhere` is the probability before that cut.
    """

    settings: Settings
    robots: tuple[Robot, ...]
    grid: Grid
    keep_out: Grid | None
    floor: Floor
    weights: Floats
    path: Path
    area: Polygon = ()
    weights_everywhere: Floats | None = None
    prior: Prior = None
    has_unknown_grey: bool = False  # which a map server would publish as free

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
    keys |= _with_files_located(overrides, Path())
    if "map" not in keys:
        raise InputError(f"{path}: missing map, the name of a map_server YAML")
    settings, robots = _settings_and_team(keys)
    area = as_polygon(keys.get("area"), "area")
    saved = read_floor_map(keys["map"])
    grid = saved.occupancy()
    with concerning(keys["map"]):
        floor, keep_out = Floor.from_grid(grid, settings.free_threshold), None
    if "keep_out" in keys:
        keep_out = read_keep_out(keys["keep_out"], settings.free_threshold, None if settings.explore else floor)
        with concerning(keys["keep_out"]):
            floor = floor.with_zones(keep_out, settings.free_threshold)
    for robot in () if settings.explore else robots:
        check_home(floor, robot)
    prior = _prior(keys, grid.frame, MapImage(saved.image.grey, floor.free))
    weights = weights_on(floor, prior)
    inside = within_area(weights, grid.frame, area)
    everywhere = weights if area else None
    return Mission(
        settings, robots, grid, keep_out, floor, inside, path, area, everywhere, prior, saved.has_unknown_grey
    )


def load_team(path: str | Path) -> tuple[Settings, tuple[Robot, ...], frozenset[str]]:
    """A mission's settings, its robots and the keys that it sets, for a team whose map comes from elsewhere."""
    keys = _read_keys(locate(path))
    return *_settings_and_team(keys), frozenset(keys)


def load_area(path: str | Path) -> Polygon:
    """A mission's `area`, without reading its map. No corners means everywhere."""
    return as_polygon(_read_keys(locate(path)).get("area"), "area")


def load_layers(path: str | Path) -> tuple[Grid | None, Grid | None]:
    """The probability and the keep-out mask of a mission that has no map, each on a frame of its own."""
    keys = _read_keys(locate(path))
    given, probability = keys.get("probability"), None
    if isinstance(given, Path):
        if given.suffix.lower() not in (".yaml", ".yml"):
            raise InputError(f"{path}: without a map, probability must be a list of hot spots or a map_server YAML")
        probability = load_probability(given, Frame(1, 1, 1.0), None, as_scale(keys.get("probability_scale")))
    elif given:
        probability = hot_spot_grid(_hot_spots(given))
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
        if keys.keys() >= {"image", "resolution"} or ("map" not in keys and keys.keys() & {"image", "resolution"}):
            if misplaced := [key for key in keys if key in MISSION_KEYS]:
                raise InputError(
                    f"{misplaced[0]} has no effect in a map's YAML; put it in a mission that names the map"
                )
            return {"map": path}
        refuse_unknown_keys(keys, MISSION_KEYS)
        if empty := [key for key, value in keys.items() if value is None and key not in _MAY_BE_EMPTY]:
            raise InputError(f"{empty[0]} has no value")
        return _with_files_located(keys, path.parent)


def _with_files_located(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
    located = {key: value for key, value in keys.items() if value is not None}
    for key in located.keys() & {"map", "probability", "keep_out"}:
        if isinstance(located[key], str | Path):
            located[key] = locate(located[key], folder)
        elif key != "probability" or not isinstance(located[key], list):
            advice = " or a list of hot spots" if key == "probability" else ""
            raise InputError(f"{key} must be a file name{advice}, not {quoted(located[key])}")
    return located


def _prior(keys: dict[str, Any], frame: Frame, map_image: MapImage) -> Prior:
    value, scale = keys.get("probability"), keys.get("probability_scale")
    if value is None:
        return None
    if isinstance(value, Path):
        return load_probability(value, frame, map_image, as_scale(scale))
    return _hot_spots(value)


def _hot_spots(value: Any) -> list[HotSpot]:
    spots = []
    for number, spot in enumerate(value, start=1):
        with concerning(f"hot spot {number}"):
            if not isinstance(spot, dict):
                raise InputError(f"must be like {{x: 1, y: 2, sigma: 3, weight: 1}}, not {quoted(spot)}")
            refuse_unknown_keys(spot, ("x", "y", "sigma", "weight"))
            if not {"x", "y"} <= spot.keys():
                raise InputError("needs both x and y")
            spots.append(HotSpot(**spot))
    return spots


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
        refuse_unknown_keys(entry, ("name", "x", "y", "yaw", "home", *ROBOT_OVERRIDES))
        name = entry.get("name", f"robot{number}")
        if not isinstance(name, str):
            raise InputError(f"name must be a word, not {quoted(name)}")
        placed = bool(entry.keys() & {"x", "y", "yaw"})
        if placed and not {"x", "y"} <= entry.keys():
            raise InputError("a start needs both x and y")
    start = (entry["x"], entry["y"], entry.get("yaw", 0.0)) if placed else None
    return make_robot(name, start, settings, **{key: entry[key] for key in ("home", *ROBOT_OVERRIDES) if key in entry})
