"""A `SearchState` as JSON.

- `format`: 2
- `robots`: For each name: `spent`, in seconds since its first move; its last `pose`; `home`, where it began;
  `last_logged`, the stamp of the latest of its follower's `looks`. Each may be null. `is_home_sure`; and
  `possible_places`, to which it may have driven unheard; `riding`, its dealings with a lift.
- `area`, `given_area`: The search area in force, and that of the parameter, each nested as a GeoJSON MultiPolygon.
- `floors`: The floors' names. In a building, every place in the file is in the frame `building`.
- `search`, `events`: The count of resets, and the record: all edits, doubts, orders and verdicts, the latest 10,000
  looks and obstacles, and the latest 500 reports and misses of sightings. `execution/record/events.py` lists the
  fields.
- `logbook`, `report`: The tracks and the chance over time, and the report.
- `open_looks`: The looks that can still be corrected. `look` is its author, number, robot, sensor, pose with time,
  chance, and the probability that it took. `view` is a mask of what it covers. For a sensor with a curve it has
  `shares` of that chance in place of `data`, in little-endian float16.
- `maps`: For each map that was searched, with the present one last: its `chart`, masks of its free space and its
  walls; and `missed` or `walkers`.
- `team`, `permissions`: For a robot's own planner: each teammate's last status and route and its own path, as in its
  messages; and the ground that it holds of each silent teammate and has given to it, as in
  `execution/traffic/dealings.py`.

A grid has `width`, `height`, `resolution`, `origin` and `data`, which is bottom row first, in zlib and then base64. A
mask has a bit for each pixel. `missed` is null, or the chance that the looks which are no longer open would have
missed the target, in little-endian uint16 with 65535 for 1. For a walking target, `walkers` holds the effect of all
the looks. Its `prior` is such a grid of the fourth root of the probability, as a share of its `peak`. Its `data` has
`count` samples of six little-endian float32: x, y and heading, the x and y where it began, and its weight. Places are
in that grid's pixels.
"""

import zlib
from dataclasses import astuple
from pathlib import Path
from typing import Any

from fractal_search_planner.core.errors import InputError, concerning, quoted
from fractal_search_planner.core.files import as_number, read_json, write_json
from fractal_search_planner.core.typed_json import from_json
from fractal_search_planner.execution.record.events import Author, Batch, Looked, SensorRow, check
from fractal_search_planner.execution.record.ledger import Books, Sheet
from fractal_search_planner.execution.record.logbook import Pages
from fractal_search_planner.execution.record.open_looks import OpenLook
from fractal_search_planner.execution.saving.format_1 import from_format_1
from fractal_search_planner.execution.saving.packing import (
    mask_from_json,
    mask_to_json,
    memory_from_json,
    memory_to_json,
    patch_from_json,
    patch_to_json,
)
from fractal_search_planner.execution.saving.state import SavedRobot, SavedTeam, SearchState
from fractal_search_planner.execution.traffic.dealings import SavedDealings
from fractal_search_planner.maps.area import Area
from fractal_search_planner.maps.chart import Chart
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.sensing.sensor import Look, Sensor
from fractal_search_planner.sensing.view import View

STATE_FORMAT = 2

_Numbers = tuple[float, float, float, float]
_LookRow = tuple[Author, int, str, SensorRow, _Numbers, float, float]  # then its pose and time, chance and find


def write_state(path: Path, state: SearchState) -> None:
    books = state.books
    document = {
        "format": STATE_FORMAT,
        "robots": {name: robot._asdict() for name, robot in state.robots.items()},
        "area": state.area,
        "given_area": state.given_area,
        "search": books.search,
        "events": books.events,
        "open_looks": [_look_to_json(each) for each in books.open_looks],
        "maps": [_sheet_to_json(each) for each in (*books.other_sheets, books.sheet)],
        "team": state.team,
        "permissions": state.permissions,
        "floors": state.floors,
        "logbook": books.logbook,
        "report": state.report,
    }
    write_json(path, document)


def read_state(path: Path) -> SearchState:
    document = read_json(path)
    with concerning(path):
        if not isinstance(document, dict) or "format" not in document:
            raise InputError("not a state file")
        if document["format"] not in (1, STATE_FORMAT):
            raise InputError(f"its format is {quoted(document['format'])}, and this version reads 1 and {STATE_FORMAT}")
        try:
            return _state_from(from_format_1(document) if document["format"] == 1 else document)
        except InputError:
            raise
        except (AttributeError, LookupError, TypeError, ValueError, zlib.error) as error:
            raise InputError(f"it is damaged ({type(error).__name__}: {error})") from error


def _state_from(document: dict[str, Any]) -> SearchState:
    *other_sheets, sheet = map(_sheet_from, document["maps"])
    events = from_json(tuple[Batch, ...], document["events"])
    for _, fact in (each for batch in events for each in batch.facts):
        check(fact)
    looks = tuple(map(_look_from, document["open_looks"]))
    logbook = from_json(Pages, document.get("logbook", []))
    if not all(piece for _, pieces in logbook.tracks for piece in pieces):
        raise InputError("its logbook has a track without points")
    return SearchState(
        Books(from_json(int, document["search"]), events, sheet, looks, tuple(other_sheets), logbook),
        {name: _robot_from(robot) for name, robot in document["robots"].items()},
        _area_from(document["area"]),
        _area_from(document["given_area"]),
        from_json(SavedTeam, document["team"]),
        tuple(each.check() for each in from_json(tuple[SavedDealings, ...], document["permissions"])),
        from_json(tuple[str, ...], document["floors"]),
        document.get("report"),
    )


def _area_from(saved: Any) -> Area:
    area: Area = from_json(Area, saved)
    if not all(shape and all(len(ring) > 2 for ring in shape) for shape in area):
        raise InputError("its area has a polygon of fewer than 3 corners")
    return area


def _robot_from(saved: dict[str, Any]) -> SavedRobot:
    robot: SavedRobot = from_json(SavedRobot, [saved[key] for key in SavedRobot._fields])
    as_number(robot.spent or 0.0, "spent", 0)
    return robot


def _look_to_json(each: OpenLook) -> dict[str, Any]:
    look, view = each.view.look, each.view
    row = each.author, each.number, each.robot, astuple(look.sensor), look[1:], view.chance, view.found
    return {"look": row, "view": patch_to_json(view.patch)}


def _look_from(saved: dict[str, Any]) -> OpenLook:
    author, number, robot, sensor, pose, chance, found = from_json(_LookRow, saved["look"])
    check(Looked("look", 0.0, robot, pose[:3], sensor))
    chance, found = as_number(chance, "chance", 1e-9, 1), as_number(found, "found", 0, 1)
    return OpenLook(
        author, number, robot, View(Look(Sensor(*sensor), *pose), patch_from_json(saved["view"]), chance, found)
    )


def _sheet_to_json(sheet: Sheet) -> dict[str, Any]:
    return {"chart": sheet.chart and [*map(mask_to_json, sheet.chart.masks)]} | memory_to_json(sheet.memory)


def _sheet_from(saved: dict[str, Any]) -> Sheet:
    if saved["chart"] is None:
        return Sheet(None, memory_from_json(saved))
    free, walls = map(mask_from_json, saved["chart"])
    return Sheet(Chart(free.frame, free.values, Grid(free.frame, walls.values).values), memory_from_json(saved))
