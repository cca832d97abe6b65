"""What planners say to each other, and its bytes: a mark, a version, and then JSON arrays under zlib.

Any change to these tuples needs a new `VERSION`, and a migration of the state files, which hold some of them too.
No time in a message is compared with the receiver's clock.
"""

import json
import zlib
from collections.abc import Callable
from functools import cache, lru_cache
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.core.limits import MAX_INFLATED_MESSAGE_BYTES, MAX_MESSAGE_BYTES

MARK, VERSION = b"FS", 2
LARGEST_NUMBER, LONGEST_TEXT = 1e12, 64

Place = tuple[float, float]
# A robot is "planning" only for the common first plan. It is "wishing" for a joint plan, and needs one if "blocked".
# One that is "confined" to its territory by a silent teammate plans for itself, since only it knows the border.
# One that is "ready" has its plan, and awaits the start.
State = Literal["planning", "ready", "busy", "wishing", "blocked", "confined", "idle", "out"]
Row = tuple[float, float, float, float, float, int]  # of a waypoint: t, leave, x, y, yaw, and 1 for a look


class Count(NamedTuple):
    """How much of one planner's news somebody has. A planner draws a new `life` each time that it starts."""

    name: str
    life: int
    length: int


class Looked(NamedTuple):
    kind: Literal["look"]
    at: float  # on its teller's clock
    pose: tuple[float, float, float]
    sensor: tuple[float, float, float, float]


class Clicked(NamedTuple):
    """A hot spot. Near it, the looks that its teller had `seen` no longer count."""

    kind: Literal["spot"]
    spot: tuple[float, float, float, float]
    seen: tuple[Count, ...]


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


class Halted(NamedTuple):
    kind: Literal["halt"]
    why: str


class Resumed(NamedTuple):
    """It ends only the halts that its teller had `seen`."""

    kind: Literal["resume"]
    seen: tuple[Count, ...]


News = Looked | Clicked | Blocked | Unblocked | Halted | Resumed


class Batch(NamedTuple):
    """One planner's news in order, from the item `first` on. `clock` is what that planner's clock now reads."""

    name: str
    life: int
    first: int
    clock: float
    items: tuple[News, ...]


class Permission(NamedTuple):
    """The holder may drive its route from point `first` to `last`, and anywhere on its side of the giver's route."""

    serial: int
    route: int
    first: int
    last: int
    givers_route: int
    givers_first: int


class Terms(NamedTuple):
    """Between the robot whose status this is and one teammate: what it gives, and which permissions it keeps."""

    name: str
    life: int
    gives: Permission | None
    keeps: tuple[int, ...]


class Status(NamedTuple):
    name: str
    life: int
    tick: int
    pose: tuple[float, float, float] | None
    route: int
    reached: int
    searched: int
    limit: int
    spent: float | None
    pace: float
    state: State
    last_offer: int  # the plan of the latest offer that it has taken or turned down
    missing: tuple[str, ...]  # teammates that it takes for lost
    terms: tuple[Terms, ...]


class RouteRecord(NamedTuple):
    """A robot that stands has a route of one point. Routes of the same `plan` were timed together."""

    name: str
    life: int
    number: int
    plan: int
    starts_at: float  # the seconds of budget that were spent at the route's time 0
    chance: float
    home: tuple[float, float, float] | None
    rows: tuple[Row, ...]
    steps: tuple[int, ...]  # into which each leg is cut


class Offer(NamedTuple):
    """A robot's part of a joint plan. It begins `delay` into the plan, at the point `index` of the robot's `route`."""

    name: str
    life: int
    plan: int
    route: int
    index: int | None  # type: ignore[assignment]
    delay: float
    chance: float
    rows: tuple[Row, ...]


class Message(NamedTuple):
    name: str  # empty for an operator
    life: int
    tick: int
    search: int  # counts the resets
    clock: float  # only to tell people of clocks that differ
    by_sight: bool
    map_digest: int
    map_sample: tuple[Place, ...] | None
    has: tuple[Count, ...]
    lacks_routes: tuple[str, ...]
    statuses: tuple[tuple[float, Status], ...]  # each after its age in seconds
    routes: tuple[RouteRecord, ...] = ()
    offers: tuple[tuple[float, Offer], ...] = ()  # each after the seconds for which it is still of use
    news: tuple[Batch, ...] = ()
    is_started: bool = False  # by `search/start`, here or elsewhere


class MessageError(InputError):
    """`kind` names the fault in diagnostics."""

    def __init__(self, kind: str, text: str) -> None:
        super().__init__(text)
        self.kind = kind


def encode(message: Message) -> bytes:
    return MARK + bytes([VERSION]) + zlib.compress(json.dumps(message, separators=(",", ":")).encode())


@lru_cache(1)  # In the simulator, every robot in range gets the same bytes in turn.
def decode(data: bytes) -> Message:
    if len(data) > MAX_MESSAGE_BYTES:
        raise MessageError("oversized", f"it has {len(data):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}")
    if len(data) <= len(MARK) or not data.startswith(MARK):
        raise MessageError("corrupt", "it is not from a search planner")
    if (version := data[len(MARK)]) != VERSION:
        raise MessageError("version", f"it is of version {version}, not {VERSION}; run one release on every robot")
    inflater = zlib.decompressobj()
    try:
        text = inflater.decompress(data[len(MARK) + 1 :], MAX_INFLATED_MESSAGE_BYTES)
        if inflater.eof:
            message: Message = from_json(Message, json.loads(text))
            return message
    except (zlib.error, ValueError, RecursionError) as error:
        raise MessageError("corrupt", f"it is damaged ({error})") from error
    if inflater.unconsumed_tail:
        raise MessageError("oversized", f"it unpacks to more than {MAX_INFLATED_MESSAGE_BYTES:,} bytes")
    raise MessageError("corrupt", "it is cut short")


def from_json(kind: Any, value: Any) -> Any:
    """Nested lists as the tuples of type `kind`. Raises `InputError` if they do not fit it."""
    return _reader(kind)(value)


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Literal:
        return _checking(parts.__contains__, " or ".join(parts))
    if origin in (Union, UnionType) and NoneType in parts:
        read = _reader(parts[0])
        return lambda value: None if value is None else read(value)
    if origin in (Union, UnionType):
        readers = {get_args(get_type_hints(each)["kind"])[0]: _reader(each) for each in parts}
        check = _checking(lambda value: type(value) is list and value[:1] in [[tag] for tag in readers], "news")
        return lambda value: readers[check(value)[0]](value)
    if origin is tuple and parts[-1] is ...:
        check, read = _checking(lambda value: type(value) is list, "a list"), _reader(parts[0])
        return lambda value: tuple(map(read, check(value)))
    if origin is tuple or issubclass(kind, tuple):
        fields = [_reader(each) for each in parts or get_type_hints(kind).values()]
        check = _checking(lambda value: type(value) is list and len(value) == len(fields), f"{len(fields)} values")
        make = tuple if origin else kind._make
        return lambda value: make([read(each) for read, each in zip(fields, check(value), strict=True)])
    if kind is str:
        return _checking(lambda value: type(value) is str and len(value) <= LONGEST_TEXT, "a name")
    types = (int, float) if kind is float else (kind,)

    def read_number(value: Any) -> Any:
        if type(value) in types and -LARGEST_NUMBER <= value <= LARGEST_NUMBER:
            return value
        raise InputError(f"{quoted(value)} is not a {kind.__name__}")

    return read_number


def _checking(fits: Callable[[Any], bool], expected: str) -> Callable[[Any], Any]:
    def check(value: Any) -> Any:
        if not fits(value):
            raise InputError(f"{quoted(value)} is not {expected}")
        return value

    return check
