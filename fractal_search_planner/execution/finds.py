"""When a sighting is a find, by Bayes' rule or by the operator's word, and when finds halt the team."""

import logging
import math
from collections.abc import Callable
from copy import copy

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.limits import MAX_FINDS
from fractal_search_planner.execution.planning.parts import Parts
from fractal_search_planner.execution.planning.requests import Reason
from fractal_search_planner.execution.record.events import Ordered, Place, Resumed, Span
from fractal_search_planner.execution.record.false_alarms import RepeatedFind
from fractal_search_planner.execution.record.orders import Order, orders_in_force
from fractal_search_planner.execution.record.sightings import SAME_PLACE, State
from fractal_search_planner.maps.building import describe_place
from fractal_search_planner.mission.settings import Settings

log = logging.getLogger(__name__)

FURTHEST_DISMISSED = 3.0  # metres from a click. A stray one must not dismiss a person in another room.


class Finds:
    """It only writes in the record. Whoever calls it must then obey the orders there."""

    def __init__(self, parts: Parts, clock: Callable[[], float]) -> None:
        self._world, self._ledger, self._requests, self._clock = parts.world, parts.ledger, parts.requests, clock
        self.settings = Settings()
        self.places: tuple[Place, ...] = ()  # Another thread may read these.
        self.repeated = RepeatedFind()
        self._settled: object = None

    def would_halt_for(self, x: float, y: float, is_in_map_frame: bool) -> bool:
        """Whether `report` most likely would. This changes nothing, so another thread may ask."""
        is_usable = math.isfinite(x + y) and not (is_in_map_frame and self._world.is_off_the_map(x, y))
        is_another = all(math.dist((x, y), each) > SAME_PLACE for each in self.places)
        is_enough = self._are_enough(len(self.places) + is_another)
        return is_usable and is_enough and copy(self.repeated).is_news(x, y, self._clock())

    def report(self, x: float, y: float, place: Place | None) -> bool:
        """Someone is sure. True if the team must halt, as it does for a find whose `place` on the map is not known."""
        if place:
            self._world.check_place(*place)
        if not self.repeated.is_news(x, y, self._clock()):
            return False
        return place is None or self.confirm(place)

    def confirm(self, place: Place) -> bool:
        """True if the team must halt."""
        known = self._ledger.sightings.near(place)
        is_known = known and known.verdict and known.verdict.verdict == "found"
        if not is_known and len(self._ledger.sightings.finds) < MAX_FINDS:
            self._ledger.write_deed(self._ledger.sightings.verdict_on(place, "found"))
            self._requests.ask(Reason.SIGHTING_CLOSED)
        return self._are_enough(len(self._ledger.sightings.finds))

    def dismiss(self, place: Place) -> None:
        self._world.check_place(*place)
        if (sighting := self._ledger.sightings.near(place, FURTHEST_DISMISSED)) is None:
            where = describe_place(self._world.building, *place)
            raise InputError(f"there is no sighting within {FURTHEST_DISMISSED:g} m of {where}")
        if not (sighting.verdict and sighting.state is State.DISMISSED):
            self._ledger.write_deed(self._ledger.sightings.verdict_on(sighting.place, "dismissed"))
            self._requests.ask(Reason.SIGHTING_CLOSED)

    def dismiss_the_last(self) -> None:
        """For when the operator goes on after a halt: the find that made enough, and any after it."""
        for find in self._ledger.sightings.finds[self.settings.targets - 1 :] if self.settings.targets else ():
            self._ledger.write_deed(self._ledger.sightings.verdict_on(find.place, "dismissed"))

    def settle(self) -> None:
        """Confirm what is likely enough, and halt for it. End a halt whose finds have been dismissed."""
        ledger, settings = self._ledger, self.settings
        if self._settled == (ledger.sightings, settings):
            return
        chances = ledger.sightings.chances(settings.targets)
        for each in ledger.sightings.having(State.OPEN) if settings.confirm_at < 1 else ():
            if chances[each.number] >= settings.confirm_at and len(ledger.sightings.finds) < MAX_FINDS:
                log.info(f"sighting {each.number} at {describe_place(self._world.building, *each.place)} is confirmed")
                ledger.write(ledger.sightings.verdict_on(each.place, "confirmed"))
                self._requests.ask(Reason.SIGHTING_CLOSED)
                if self._are_enough(len(ledger.sightings.finds)):
                    ledger.write(Ordered("order", Order.FOUND.value, each.place))
        places = tuple(each.place for each in ledger.sightings.finds)
        if not self._are_enough(len(places)) and any(each.verdict for each in ledger.sightings.having(State.DISMISSED)):
            self._end_halts_for_sightings()
        self.places, self._settled = places, (ledger.sightings, settings)

    def _are_enough(self, count: int) -> bool:
        return 0 < self.settings.targets <= count

    def _end_halts_for_sightings(self) -> None:
        halts = [
            Span(*author, number, number + 1)
            for author, number, fact in orders_in_force(self._ledger.record)
            if fact.place and self._ledger.sightings.near(fact.place)
        ]
        if halts:
            self._ledger.write(Resumed("resume", tuple(halts)))
