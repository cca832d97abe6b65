"""What the operator has changed and not undone, by the record."""

from collections import Counter
from typing import NamedTuple

from fractal_search_planner.execution.record.events import (
    Checked,
    Clicked,
    Drawn,
    Edit,
    Span,
    TakenOut,
    Undone,
    Witnessed,
)
from fractal_search_planner.execution.record.record import Record
from fractal_search_planner.maps.area import Area
from fractal_search_planner.maps.last_seen import LastSeen
from fractal_search_planner.maps.probability import HotSpot


class EditInForce(NamedTuple):
    """Every planner in reach hears the same click, so one edit may be several events."""

    fact: Edit
    events: tuple[Span, ...]

    @property
    def name(self) -> str:
        return "{}.{}.{}".format(*self.events[0])


class Edits(NamedTuple):
    """`in_force` has them in the order in which they became known. The rest follows from that."""

    in_force: tuple[EditInForce, ...]
    hot_spots: tuple[HotSpot, ...]
    area: Area
    zones: Area
    last_seen: LastSeen | None
    checked: frozenset[str]
    taken_out: frozenset[str]

    @classmethod
    def of(cls, record: Record) -> "Edits":
        in_force = _in_force(record)
        facts = [each.fact for each in in_force]
        witness = max((each[1:3] for each in facts if isinstance(each, Witnessed)), default=None)
        drawn = sorted(each[1:3] for each in facts if isinstance(each, Drawn))
        return cls(
            in_force,
            tuple(HotSpot(*each.spot) for each in facts if isinstance(each, Clicked)),
            tuple((outline,) for purpose, outline in drawn if purpose == "area"),
            tuple((outline,) for purpose, outline in drawn if purpose == "keep_out"),
            witness and LastSeen(*witness[1]),
            frozenset(each.room for each in facts if isinstance(each, Checked)),
            frozenset(each.robot for each in facts if isinstance(each, TakenOut)),
        )


def _in_force(record: Record) -> tuple[EditInForce, ...]:
    """An edit counts as often as any one planner tells of it."""
    undone = {span for each in record.lasting if isinstance(each.fact, Undone) for span in each.fact.edits}
    told: Counter[object] = Counter()
    edits: dict[object, EditInForce] = {}
    for event in record.lasting:
        if isinstance(fact := event.fact, Edit) and event.span not in undone:
            content = fact[:2] if isinstance(fact, Clicked) else fact[:-1]
            told[event.author[0], content] += 1
            known = edits.get(key := (content, told[event.author[0], content]), EditInForce(fact, ()))
            edits[key] = known._replace(events=(*known.events, event.span))
    return tuple(edits.values())
