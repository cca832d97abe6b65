"""What the diagnostics say of rooms and lifts."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.figures import room_figures


class Remark(NamedTuple):
    subject: str
    message: str
    values: dict[str, str]
    is_warning: bool = False


class RoomRemarks:
    """They take a pass over the whole map, so they get little of the processor's time."""

    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator, self._remarks = coordinator, list[Remark]()
        self._made_from: object = None
        self._due = -math.inf

    def current(self) -> list[Remark]:
        belief, rooms, started = self._coordinator.belief, self._coordinator.world.weighting.rooms, time.monotonic()
        if belief and started >= self._due and self._made_from != (belief, belief.revision, rooms):
            self._remarks = [
                Remark(f"room {room.full_name}", f"{pod:.0%} searched", {"poa": f"{poa:.4f}", "pod": f"{pod:.4f}"})
                for room, poa, pod in room_figures(self._coordinator)
            ]
            self._made_from, self._due = (belief, belief.revision, rooms), started + 20 * (time.monotonic() - started)
        return self._remarks


def lift_remarks(coordinator: Coordinator) -> Iterator[Remark]:
    lifts, building = coordinator.lifts, coordinator.world.building
    holders = {each.riding.lift: each.name for each in coordinator.team if each.riding and each.riding.holds_lift}
    for name in (each.name for each in building.lifts) if building else ():
        why = lifts.outages.why.get(name)
        yield Remark(
            f"lift {name}", why or (f"held for {holders[name]}" if name in holders else "in service"), {}, bool(why)
        )
    if building and building.lifts and lifts.driver is lifts.by_hand:
        if (asked := lifts.by_hand.question) is None:
            yield Remark("lift request", "none", {})
        else:
            values = {"lift": asked.lift, "robot": asked.robot, "floor": asked.floor, "number": str(asked.ticket)}
            yield Remark("lift request", f"{asked}; then call search/lift_done", values, is_warning=True)
