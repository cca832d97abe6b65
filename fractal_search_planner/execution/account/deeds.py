"""What the operator has done, and what has come of each sighting, in words."""

from fractal_search_planner.execution.account.places import Places
from fractal_search_planner.execution.account.rows import DeedRow, SightingRow
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.record.events import (
    Checked,
    Clicked,
    Deed,
    Drawn,
    Edit,
    Judged,
    LiftHeld,
    Ordered,
    Resumed,
    Started,
    TakenOut,
    Undone,
    Witnessed,
)
from fractal_search_planner.execution.record.sightings import Sighting, State
from fractal_search_planner.maps.area import corners_of
from fractal_search_planner.maps.building import Building, describe_place

SAME_DEED = 3.0  # seconds within which planners that tell of the same thing have heard one order
_ORDERS = {
    "returning": "Sent the robots home",
    "stopped": "Stopped the robots",
    "paused": "Paused the search",
    "target found": "Ended the search, since the target was found",
}
_OUTCOMES = {
    "found": "confirmed by a person",
    "dismissed": "dismissed by a person",
    "confirmed": "confirmed by further looks",
    State.DISMISSED: "not seen again by further looks",
    State.OPEN: "still to be checked",
}


def deed_rows(coordinator: Coordinator) -> tuple[DeedRow, ...]:
    record, building = coordinator.ledger.record, coordinator.world.building
    edits = {each.span: each.fact for each in record.lasting if isinstance(each.fact, Edit)}
    told = []
    for author, _, fact in record.lasting:
        if isinstance(fact, Deed) and fact.at is not None:
            undone = [edits[each] for each in fact.edits if each in edits] if isinstance(fact, Undone) else []
            what = "; ".join(dict.fromkeys(undoing(each, building) for each in undone)) or in_words(fact, building)
            told.append((record.time_of(author, fact.at), author, what))
    rows, latest = [], {what: (time, author) for time, author, what in reversed(told)}
    for time, author, what in sorted(told, key=lambda each: each[0]):
        if latest[what][1] == author or abs(time - latest[what][0]) > SAME_DEED:
            rows.append(DeedRow(coordinator.ledger.logbook.seconds_at(time), what))
            latest[what] = time, author
    return tuple(rows)


def in_words(deed: Deed, building: Building | None) -> str:
    if isinstance(deed, Edit):
        return _edit_in_words(deed, building)
    match deed:
        case Started():
            return "Started the search"
        case Ordered():
            return _ORDERS[deed.order]
        case Resumed():
            return "Resumed the search"
        case Judged():
            return f"{'Dismissed' if deed.verdict == 'dismissed' else 'Confirmed'} sighting {deed.number}"
        case LiftHeld():
            return f"Held the lift {deed.lift} at {deed.floor} for {deed.robot}"
    return "Undid an edit"


def undoing(edit: Edit, building: Building | None) -> str:
    return f"Put {edit.robot} back" if isinstance(edit, TakenOut) else f"Undid: {in_words(edit, building)}"


def _edit_in_words(edit: Edit, building: Building | None) -> str:
    match edit:
        case Clicked():
            return f"Added a hot spot at {describe_place(building, *edit.spot[:2])}"
        case Drawn():
            where = describe_place(building, *corners_of(((edit.outline,),)).mean(axis=0))
            return f"Drew {'a search area' if edit.purpose == 'area' else 'a keep-out zone'} round {where}"
        case Witnessed():
            x, y, ago, _ = edit.last_seen
            return f"Said that the target was at {describe_place(building, x, y)}, {ago / 60:.3g} min earlier"
        case Checked():
            return f"Marked {edit.room} as checked by a person"
    return f"Took {edit.robot} out"


def sighting_rows(coordinator: Coordinator) -> tuple[SightingRow, ...]:
    ledger, places = coordinator.ledger, Places(coordinator.world.building)
    chances = ledger.sightings.chances(coordinator.settings.targets)

    def row(each: Sighting) -> SightingRow:
        seconds = ledger.logbook.seconds_at(each.tries[0].at) if each.tries else None
        outcome = _OUTCOMES[each.verdict.verdict if each.verdict else each.state]
        figures = each.state.value, round(chances[each.number], 4), tuple(each.seen_by), seconds, outcome
        floor, x, y, _ = places.locate(*each.place)
        return SightingRow(each.number, floor, x, y, *figures)

    return tuple(map(row, sorted(ledger.sightings.all, key=lambda each: each.number)))
