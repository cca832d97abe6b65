"""All that an operator can ask of a search, as a mapping such as {do: hot_spot, x: 1, y: 2}."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal, NamedTuple

from fractal_search_planner.core.errors import InputError, concerning, quoted, refuse_unknown_keys
from fractal_search_planner.core.files import as_count, as_name, as_number
from fractal_search_planner.execution.account.deeds import undoing
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.record.events import Place
from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.maps.area import as_polygon
from fractal_search_planner.maps.building import Storey
from fractal_search_planner.maps.last_seen import as_last_seen

Given = Mapping[str, Any]
HALTS = ("stop", "pause")


class Command(NamedTuple):
    """`run` may return more to say than the `answer`."""

    run: Callable[[Coordinator, Given], str | None]
    answer: str
    needs: tuple[str, ...] = ()
    may_have: tuple[str, ...] = ()


def carry_out(coordinator: Coordinator, given: Given) -> str:
    """Returns the answer. Raises `InputError`, and changes nothing, if it cannot be done."""
    command = command_in(given)
    return ": ".join(filter(None, (command.answer, command.run(coordinator, given))))


def command_in(given: Given) -> Command:
    if not isinstance(name := given.get("do"), str) or name not in COMMANDS:
        raise InputError(f"do must be one of {', '.join(COMMANDS)}, not {quoted(name)}")
    command = COMMANDS[name]
    with concerning(name):
        refuse_unknown_keys(given, ("do", *command.needs, *command.may_have))
        if missing := [key for key in command.needs if given.get(key) is None]:
            raise InputError(f"it needs {' and '.join(missing)}")
    return command


def _storey(coordinator: Coordinator, given: Given) -> Storey | None:
    name, building = as_name(given["floor"], "floor") if given.get("floor") else "", coordinator.world.building
    if coordinator.world.floor is None:
        raise InputError("there is no map yet")
    if name and not building:
        raise InputError(f"there is no floor {quoted(name)}, since the search has one map")
    return building.storey(name) if building else None


def _place(coordinator: Coordinator, given: Given) -> Place:
    x, y = (as_number(given[key], key, -1e9, 1e9) for key in "xy")
    if storey := _storey(coordinator, given):
        storey.check_holds(x, y)
        x, y, _ = storey.place(x, y)
    coordinator.world.check_place(x, y)
    return x, y


def _draw(purpose: Literal["area", "keep_out"], coordinator: Coordinator, given: Given) -> None:
    outline, storey = as_polygon(given["polygon"], "polygon"), _storey(coordinator, given)
    for corner in outline:
        as_number(max(map(abs, corner)), "a corner", 0, 1e9)
    if not (outline and (area := storey.clipped(((outline,),)) if storey else ((outline,),))):
        raise InputError("there is no free space in that shape")
    coordinator.editor.draw(purpose, area[0][0])


def _last_seen(coordinator: Coordinator, given: Given) -> None:
    x, y = _place(coordinator, given)
    last_seen = as_last_seen({"x": x, "y": y} | {key: given[key] for key in ("ago", "speed") if key in given})
    assert last_seen
    coordinator.editor.take_witness(last_seen)


def _sighting(coordinator: Coordinator, given: Given) -> Place:
    number = as_count(given["sighting"], "sighting")
    for each in (each for each in coordinator.ledger.sightings.all if each.number == number):
        return each.place
    raise InputError(f"there is no sighting {number}")


def _lift_done(coordinator: Coordinator, given: Given) -> str:
    ticket = as_count(given["number"], "number") if "number" in given else None
    return coordinator.lifts.by_hand.answer(coordinator.clock(), str(given.get("robot", "")), ticket)


def _undo(coordinator: Coordinator, given: Given) -> str:
    return undoing(coordinator.editor.undo(str(given.get("edit", ""))), coordinator.world.building)


COMMANDS = {
    "start": Command(lambda search, _: search.control.start(), "the search is started"),
    "pause": Command(
        lambda search, _: search.control.halt(Order.PAUSE), "the robots and budgets wait for search/resume"
    ),
    "stop": Command(lambda search, _: search.control.halt(Order.STOP), "stopped; search/resume goes on"),
    "resume": Command(lambda search, _: search.control.resume(), "the search goes on"),
    "return": Command(lambda search, _: search.control.recall(), "the search is over, and the robots come home"),
    "replan": Command(lambda search, _: search.replan(), "a new plan will follow"),
    "reset": Command(lambda search, _: search.reset(), "budgets refilled, and the search forgotten"),
    "area": Command(partial(_draw, "area"), "the team searches only what is drawn", ("polygon",), ("floor",)),
    "keep_out": Command(partial(_draw, "keep_out"), "the robots keep out of there", ("polygon",), ("floor",)),
    "hot_spot": Command(
        lambda search, given: search.add_hot_spot(*_place(search, given)), "a hot spot is added", ("x", "y"), ("floor",)
    ),
    "last_seen": Command(_last_seen, "the search spreads from there", ("x", "y"), ("floor", "ago", "speed")),
    "check": Command(
        lambda search, given: search.editor.check_room(str(given["room"]).strip()), "the room is checked", ("room",)
    ),
    "found": Command(
        lambda search, given: search.control.confirm(_place(search, given)), "that is a find", ("x", "y"), ("floor",)
    ),
    "confirm": Command(
        lambda search, given: search.control.confirm(_sighting(search, given)), "that is a find", ("sighting",)
    ),
    "dismiss": Command(
        lambda search, given: search.control.dismiss(_sighting(search, given)), "it is dismissed", ("sighting",)
    ),
    "take_out": Command(
        lambda search, given: search.editor.take_out(str(given["robot"])), "the others do its share", ("robot",)
    ),
    "put_back": Command(lambda search, given: search.editor.put_back(str(given["robot"])), "it is back", ("robot",)),
    "lift_done": Command(_lift_done, "done", (), ("robot", "number")),
    "undo": Command(_undo, "", (), ("edit",)),
}
