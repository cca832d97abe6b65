"""What a report holds. As JSON objects, these are its format: docs/console.md describes it."""

from typing import NamedTuple

from fractal_search_planner.core.typed_json import Text
from fractal_search_planner.execution.record.events import Place
from fractal_search_planner.execution.record.logbook import Curve, Row

REPORT_FORMAT = 1
Rings = tuple[tuple[Place, ...], ...]  # outlines and holes


class Picture(NamedTuple):
    """A PNG in base64. `origin` is the x, y and yaw of its lower left corner, and `size` is in metres."""

    floor: str
    origin: tuple[float, float, float]
    size: tuple[float, float]
    png: Text


class Shape(NamedTuple):
    floor: str
    purpose: str
    rings: Rings


class Gap(NamedTuple):
    """The `share` of the whole probability that is left for this reason."""

    why: Text
    share: float


class RoomRow(NamedTuple):
    """`left` is the chance that the target is in it and has not been found."""

    name: str
    floor: str
    poa: float
    pod: float
    left: float
    is_checked: bool = False
    why: Text = ""
    rings: Rings = ()


class SightingRow(NamedTuple):
    number: int
    floor: str
    x: float
    y: float
    state: str
    chance: float
    seen_by: tuple[str, ...]
    seconds: float | None
    outcome: Text


class DeedRow(NamedTuple):
    seconds: float
    what: Text


class Piece(NamedTuple):
    """Of a track, or of a robot's looks."""

    floor: str
    rows: tuple[Row, ...]


class TrackRow(NamedTuple):
    name: str
    state: Text
    metres: float
    track: tuple[Piece, ...]
    looks: tuple[Piece, ...] = ()


class Account(NamedTuple):
    """`searched` is the chance that the target would have been found by now."""

    format: int
    searched: float | None
    robots: tuple[TrackRow, ...]
    state: Text = ""
    seconds: float = 0.0
    began: Text = ""
    notes: tuple[Text, ...] = ()
    rooms: tuple[RoomRow, ...] = ()
    gaps: tuple[Gap, ...] = ()
    sightings: tuple[SightingRow, ...] = ()
    deeds: tuple[DeedRow, ...] = ()
    curve: Curve = ()
    shapes: tuple[Shape, ...] = ()
    maps: tuple[Picture, ...] = ()
    coverage: tuple[Picture, ...] = ()
