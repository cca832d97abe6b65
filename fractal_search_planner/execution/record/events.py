"""The facts that make up a search. Planners send them to each other and save them, as JSON arrays.

Any change to these tuples needs a new version of the messages, and a migration of the state file.
What a person has done has its time `at` on its author's clock. Where that is None, the planner did it by itself.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from fractal_search_planner.core.files import as_number
from fractal_search_planner.core.limits import MAX_AREA_CORNERS
from fractal_search_planner.core.lists import Pairs
from fractal_search_planner.core.typed_json import Text
from fractal_search_planner.maps.probability import HotSpot
from fractal_search_planner.sensing.sensor import Look, Sensor
from fractal_search_planner.sensing.sensor_keys import as_curve, as_headings

Place = tuple[float, float]
SensorRow = tuple[float, float, float, float, Pairs, tuple[float, ...]]
Author = tuple[str, int]  # A planner's name, and the life that it draws each time that it starts.


class Span(NamedTuple):
    """One author's events from the number `first` up to, but without, `end`."""

    name: str
    life: int
    first: int
    end: int


class Looked(NamedTuple):
    """`spread` is the metres by which the pose may be off. Unless that `is_sound`, the look counts for nothing."""

    kind: Literal["look"]
    at: float  # on its author's clock
    robot: str
    pose: tuple[float, float, float]
    sensor: SensorRow
    spread: float = 0.0
    is_sound: bool = True

    def as_look(self, time: float = 0.0) -> Look:
        return Look(Sensor(*self.sensor), *self.pose, time)


class Doubted(NamedTuple):
    """These `looks` of a `robot`, or of all if it is empty, keep only this share of their chance."""

    kind: Literal["doubt"]
    robot: str
    looks: tuple[Span, ...]
    credit: float


class Clicked(NamedTuple):
    """A hot spot. Near it, the looks that its author had `seen` no longer count."""

    kind: Literal["spot"]
    spot: tuple[float, float, float, float]
    seen: tuple[Span, ...]
    at: float | None = None


class Blocked(NamedTuple):
    """`guesses` are (x, y, radius) of what stopped a robot unseen."""

    kind: Literal["blocked"]
    at: float
    eye: Place
    points: tuple[Place, ...]
    guesses: tuple[tuple[float, float, float], ...]


class Unblocked(NamedTuple):
    kind: Literal["open"]
    points: tuple[Place, ...]


class Ordered(NamedTuple):
    """`place` is that of a target that was found."""

    kind: Literal["order"]
    order: Literal["returning", "stopped", "paused", "target found"]
    place: Place | None = None
    at: float | None = None


class Resumed(NamedTuple):
    """It ends only the orders that its author had `seen`."""

    kind: Literal["resume"]
    seen: tuple[Span, ...]
    at: float | None = None


class Sighted(NamedTuple):
    """A report of something at a `place`, seen from the `eye`. It adds `odds`, and then multiplies them by the `ratio`.

    Its sighting was `near` there until now. A `serial` is above those of all the events on sightings that were known.
    """

    kind: Literal["sighting"]
    serial: int
    number: int
    at: float
    robot: str
    near: Place
    place: Place
    spread: float
    eye: Place
    odds: float
    ratio: float


class Missed(NamedTuple):
    """A look at a sighting that reported nothing."""

    kind: Literal["miss"]
    serial: int
    at: float
    near: Place
    eye: Place
    ratio: float


class Judged(NamedTuple):
    """A sighting is "confirmed" by its chance. The other verdicts are a person's."""

    kind: Literal["verdict"]
    serial: int
    number: int
    place: Place
    verdict: Literal["confirmed", "found", "dismissed"]
    at: float | None = None


class LiftHeld(NamedTuple):
    """A person holds the lift open at this floor, as a robot's planner of that `life` asked with that `ticket`."""

    kind: Literal["lift"]
    robot: str
    life: int
    ticket: int
    lift: str
    floor: str
    at: float | None = None


class Started(NamedTuple):
    """It is only for the report. A planner that restarts waits for another start."""

    kind: Literal["start"]
    at: float | None = None


class Drawn(NamedTuple):
    """An area to search, or a zone to keep out of."""

    kind: Literal["drawn"]
    purpose: Literal["area", "keep_out"]
    outline: tuple[Place, ...]
    at: float | None = None


class Witnessed(NamedTuple):
    """The target was `last_seen` at x and y, seconds ago and at a speed. The highest `serial` counts.

    Within `reach` of there, the looks from `before` then no longer count.
    """

    kind: Literal["witness"]
    serial: int
    last_seen: tuple[float, float, float, float]
    reach: float
    before: tuple[Span, ...]
    at: float | None = None


class Checked(NamedTuple):
    """A person has looked all over this room."""

    kind: Literal["checked"]
    room: Text
    at: float | None = None


class TakenOut(NamedTuple):
    kind: Literal["out"]
    robot: str
    at: float | None = None


class Undone(NamedTuple):
    kind: Literal["undo"]
    edits: tuple[Span, ...]
    at: float | None = None


Edit = Clicked | Drawn | Witnessed | Checked | TakenOut  # These can be undone.
Deed = Edit | Undone | Started | Ordered | Resumed | Judged | LiftHeld
Fact = Looked | Doubted | Blocked | Unblocked | Sighted | Missed | Deed


class Event(NamedTuple):
    author: Author
    number: int
    fact: Fact

    @property
    def span(self) -> Span:
        return Span(*self.author, self.number, self.number + 1)

    def is_among(self, spans: Iterable[Span]) -> bool:
        return any(each[:2] == self.author and each.first <= self.number < each.end for each in spans)


class Batch(NamedTuple):
    """What is still kept of a `span`, each fact after its number. `clock` is what its author's clock now reads."""

    span: Span
    clock: float
    facts: tuple[tuple[int, Fact], ...]


def check(fact: Fact) -> None:
    """Raise `InputError` for values that no planner writes."""
    if isinstance(fact, Looked):
        as_number(fact.sensor[0], "sensor_range", 1e-3)
        as_number(fact.sensor[1], "field_of_view", 0)
        as_number(fact.sensor[2], "detection_probability", 1e-3, 1)
        as_curve(fact.sensor[4], "detection_curve")
        as_headings(fact.sensor[5], "sensor_headings")
    elif isinstance(fact, Doubted):
        as_number(fact.credit, "credit", 0, 1)
    elif isinstance(fact, Clicked):
        HotSpot(*fact.spot)
    elif isinstance(fact, Drawn):
        as_number(len(fact.outline), "the count of corners", 3, MAX_AREA_CORNERS)
    elif isinstance(fact, Witnessed):
        as_number(min(*fact.last_seen[2:], fact.reach), "the seconds, speed or reach of last_seen", 0)
    elif isinstance(fact, Sighted):
        as_number(min(fact.spread, fact.odds, fact.ratio), "a sighting's spread, odds or ratio", 0)
    elif isinstance(fact, Missed):
        as_number(fact.ratio, "ratio", 0, 1)
