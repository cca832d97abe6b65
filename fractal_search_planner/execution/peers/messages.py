"""What planners say to each other, and its bytes: a mark, a version, and then JSON arrays under zlib.

Any change to these tuples needs a new `VERSION`, and a migration of the state files, which hold some of them too.
No time in a message is compared with the receiver's clock.
"""

import json
import zlib
from functools import lru_cache
from typing import Literal, NamedTuple

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.limits import MAX_INFLATED_MESSAGE_BYTES, MAX_MESSAGE_BYTES
from fractal_search_planner.core.typed_json import Text, from_json
from fractal_search_planner.execution.record.events import Batch, Place, Span
from fractal_search_planner.execution.robots.riding import Riding

MARK, VERSION = b"FS", 3

# A robot is "planning" only for the common first plan. It is "wishing" for a joint plan, and needs one if "blocked".
# One that is "confined" to its territory by a silent teammate plans for itself, since only it knows the border.
# One that is "ready" has its plan, and awaits the start.
State = Literal["planning", "ready", "busy", "wishing", "blocked", "confined", "idle", "out"]
Row = tuple[float, float, float, float, float, int]  # of a waypoint: t, leave, x, y, yaw, and 1 for a look + 2 * travel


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
    battery_seconds: float | None = None  # if it must be home after so many
    riding: Riding | None = None
    battery: float | None = None  # its share of a full charge
    is_unwell: bool = False
    says: tuple[Text, Text] | None = None  # what it does, and why it stands


class RouteRecord(NamedTuple):
    """A robot that stands has a route of one point. Routes of the same `plan` were timed together."""

    name: str
    life: int
    number: int
    plan: int
    starts_at: float  # the seconds of budget that were spent at the route's time 0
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
    has: tuple[Span, ...]
    lacks_routes: tuple[str, ...]
    statuses: tuple[tuple[float, Status], ...]  # each after its age in seconds
    routes: tuple[RouteRecord, ...] = ()
    offers: tuple[tuple[float, Offer], ...] = ()  # each after the seconds for which it is still of use
    events: tuple[Batch, ...] = ()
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
