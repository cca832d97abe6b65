"""The operator's edits: checking them, writing them in the record, and making the search follow those in force."""

from collections.abc import Callable
from typing import Literal

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.execution.control import Control
from fractal_search_planner.execution.planning.parts import Parts
from fractal_search_planner.execution.planning.replanner import Replanner
from fractal_search_planner.execution.planning.requests import Reason
from fractal_search_planner.execution.record.edits import EditInForce
from fractal_search_planner.execution.record.events import (
    Checked,
    Drawn,
    Edit,
    Looked,
    Span,
    TakenOut,
    Undone,
    Witnessed,
)
from fractal_search_planner.maps.area import Polygon, patch_of
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.last_seen import LastSeen

EVERYWHERE = 1e9  # metres


class Editor:
    """An edit that raises `InputError` has changed nothing."""

    def __init__(
        self,
        parts: Parts,
        control: Control,
        replanner: Replanner,
        on_new_floor: Callable[[], None],
        clock: Callable[[], float],
    ) -> None:
        self._world, self._ledger, self._team, self._roster = parts.world, parts.ledger, parts.team, parts.roster
        self._requests, self._control, self._replanner = parts.requests, control, replanner
        self._on_new_floor, self._clock = on_new_floor, clock
        self._obeyed = self._ledger.edits

    def draw(self, purpose: Literal["area", "keep_out"], outline: Polygon) -> None:
        floor, edits = self._floor(), self._ledger.edits
        limits.check_limit(len(outline), limits.MAX_DRAWN_CORNERS, "corners")
        limits.check_limit(len(edits.area + edits.zones) + 1, limits.MAX_DRAWN_SHAPES, "drawn shapes")
        window, inside = patch_of(floor.frame, ((outline,),))
        if not (self._world.unmapped or floor.free[window].any(where=inside)):
            raise InputError("there is no free space in that shape")
        if purpose == "area" and not self._world.unmapped:
            self._world.weighting.check_area(((outline,),), floor)
        if purpose == "keep_out" and not floor.kept_out_of(((outline,),)).passable.any():
            raise InputError("that zone would leave the robots nowhere to go")
        self._write(Drawn("drawn", purpose, tuple((round(x, 3), round(y, 3)) for x, y in outline)))

    def take_witness(self, last_seen: LastSeen) -> None:
        """It has been on the move, so a look from before it was seen says nothing of where it is now."""
        floor, record = self._floor(), self._ledger.record
        self._world.weighting.check_witness(last_seen, floor)
        ends, then = {each[:2]: each.end for each in record.spans()}, self._clock() - last_seen.ago
        for author, number, fact in record:
            if isinstance(fact, Looked | Checked) and record.time_of(author, fact.at or 0.0) > then + 0.1:
                ends[author] = min(ends[author], number)
        lifts = floor.building.lifts if floor.building else ()
        may_have_ridden = any(last_seen.speed * each.ride_time < last_seen.furthest for each in lifts)
        reach, serial = EVERYWHERE if may_have_ridden else last_seen.furthest, len(record.lasting)
        before = tuple(Span(*author, 0, end) for author, end in ends.items())
        self._write(Witnessed("witness", serial, (*last_seen,), reach, before))

    def check_room(self, name: str) -> None:
        self._floor()
        rooms = self._world.weighting.rooms
        named = [each for each in rooms if each.full_name == name] or [each for each in rooms if each.name == name]
        if len(named) != 1:
            choice = " or ".join(quoted(each.full_name) for each in named[:3])
            raise InputError(f"say which: {choice}" if named else f"there is no room {quoted(name)}")
        self._write(Checked("checked", named[0].full_name))

    def take_out(self, robot: str) -> None:
        self._check_robot(robot)
        if robot not in self._ledger.edits.taken_out:
            self._write(TakenOut("out", robot))

    def put_back(self, robot: str) -> None:
        self._check_robot(robot)
        self._undo_all(lambda edit: isinstance(edit, TakenOut) and edit.robot == robot)

    def undo(self, name: str = "") -> Edit:
        """Without a name, the latest."""
        edits = [each for each in self._ledger.edits.in_force if name in ("", each.name)]
        if not edits:
            raise InputError("that has been undone already" if name else "there is nothing to undo")
        if not self._can_undo(edits[-1]):
            raise InputError("that check has been merged with the other looks; add a hot spot to search there again")
        self._write(Undone("undo", edits[-1].events))
        return edits[-1].fact

    def give_way(self, is_replaced: Callable[[Edit], bool]) -> None:
        """To a later input of the same kind. Those that come before the first plan are only catching up."""
        if self._replanner.plans_adopted:
            self._undo_all(is_replaced)

    def obey(self) -> None:
        """Call when the edits in the record may have changed."""
        before, edits = self._obeyed, self._ledger.edits
        if edits is not before:
            if self._world.set_zones(edits.zones):
                self._on_new_floor()
            is_reweighed = self._world.set_operators_weights(edits.area, edits.last_seen)
            if is_reweighed or edits.checked != before.checked or set(before.hot_spots) - set(edits.hot_spots):
                self._replanner.void_job()
                self._requests.ask(Reason.EDITED)
            self._control.brief_robots()
            self._obeyed = edits
        for teammate in (each for each in self._roster if each.name in edits.taken_out):
            if not (teammate.is_lost or teammate.is_in_contact(self._clock())):  # It may never hear of that itself.
                teammate.is_lost = True
                self._requests.ask(Reason.TEAMMATE_GONE)

    def _write(self, edit: Edit | Undone) -> None:
        self._ledger.write_deed(edit)
        self.obey()

    def _can_undo(self, edit: EditInForce) -> bool:
        return not isinstance(edit.fact, Checked) or any(map(self._ledger.can_withdraw, edit.events))

    def _undo_all(self, is_meant: Callable[[Edit], bool]) -> None:
        if events := [span for each in self._ledger.edits.in_force if is_meant(each.fact) for span in each.events]:
            self._write(Undone("undo", tuple(events)))

    def _check_robot(self, name: str) -> None:
        if name not in (names := [*self._team.members, *self._roster.teammates]):
            raise InputError(f"there is no robot {quoted(name)}; the robots are {', '.join(names)}")

    def _floor(self) -> Floor:
        if self._world.hoped_floor is None:
            raise InputError("there is no map yet")
        return self._world.hoped_floor
