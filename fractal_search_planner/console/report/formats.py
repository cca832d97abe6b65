"""A report's bytes, by the suffix of its file."""

import csv
import io
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from fractal_search_planner.console.report.page import as_html
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.typed_json import with_names
from fractal_search_planner.execution.account.rows import Account

COLUMNS = ("kind", "name", "floor", "poa", "pod", "left", "chance", "seconds", "x", "y", "metres", "state", "remark")


class Format(NamedTuple):
    media_type: str
    write: Callable[[Account], bytes]


def as_csv(account: Account) -> bytes:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    writer = csv.DictWriter(file := io.StringIO(), COLUMNS, extrasaction="ignore")
    writer.writeheader()
    writer.writerows({key: _as_text(value) for key, value in row.items()} for row in _rows(account))
    return file.getvalue().encode("utf-8-sig", "replace")


def _rows(account: Account) -> Iterator[dict[str, object]]:
    yield account._asdict() | {"kind": "search", "chance": account.searched, "remark": " ".join(account.notes)}
    for room in account.rooms:
        yield room._asdict() | {"kind": "room", "state": "checked by a person" * room.is_checked, "remark": room.why}
    for gap in account.gaps:
        yield {"kind": "not searched", "left": round(gap.share, 5), "remark": gap.why}
    for each in account.sightings:
        yield each._asdict() | {"kind": "sighting", "name": each.number, "remark": each.outcome}
    for deed in account.deeds:
        yield {"kind": "operator", "seconds": deed.seconds, "remark": deed.what}
    for robot in account.robots:
        yield robot._asdict() | {"kind": "robot"}
    for robot in account.robots:
        for kind, pieces in (("track", robot.track), ("look", robot.looks)):
            for floor, (seconds, x, y) in ((piece.floor, row) for piece in pieces for row in piece.rows):
                yield {"kind": kind, "name": robot.name, "floor": floor, "seconds": seconds, "x": x, "y": y}


def _as_text(value: object) -> object:
    """A spreadsheet would take it for a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


FORMATS = {
    "html": Format("text/html", lambda account: as_html(account).encode(errors="replace")),
    "csv": Format("text/csv", as_csv),
    "json": Format("application/json", lambda account: json.dumps(with_names(account)).encode() + b"\n"),
}


def format_of(path: Path) -> Format:
    if (kind := path.suffix.lower().removeprefix(".")) not in FORMATS:
        raise InputError(f"the name of a report must end in one of {', '.join('.' + each for each in FORMATS)}")
    return FORMATS[kind]
