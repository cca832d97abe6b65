"""What the operator has asked for, by the record."""

from enum import Enum
from typing import NamedTuple

from fractal_search_planner.execution.record.events import Author, Ordered, Place, Resumed
from fractal_search_planner.execution.record.record import Record


class Order(Enum):
    """None replaces one that comes later here."""

    RETURN = "returning"
    STOP = "stopped"
    PAUSE = "paused"
    FOUND = "target found"


class Orders(NamedTuple):
    """Those in force. A team that `is_recalled` still stands while there is a `halt`."""

    halt: Order | None = None
    is_recalled: bool = False
    target: Place | None = None

    @classmethod
    def of(cls, record: Record) -> "Orders":
        facts = [fact for *_, fact in orders_in_force(record)]
        given = {Order(each.order) for each in facts}
        halts = [each for each in Order if each in given - {Order.RETURN}]
        place = min(filter(None, (each.place for each in facts)), default=None)
        return cls(halts[-1] if halts else None, Order.RETURN in given, place)


def orders_in_force(record: Record) -> list[tuple[Author, int, Ordered]]:
    ended = [span for each in record.lasting if isinstance(each.fact, Resumed) for span in each.fact.seen]
    return [
        (*each[:2], each.fact) for each in record.lasting if isinstance(each.fact, Ordered) and not each.is_among(ended)
    ]
