"""The news that a planner tells and hears, and what it does to that planner's search."""

import logging
from collections.abc import Iterable
from dataclasses import astuple

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.coordinator import HALTS, Coordinator
from fractal_search_planner.execution.peers.messages import (
    Batch,
    Blocked,
    Clicked,
    Halted,
    Looked,
    News,
    Resumed,
    Unblocked,
)
from fractal_search_planner.execution.peers.news_log import Entry, NewsLog, Teller
from fractal_search_planner.execution.peers.shared_belief import SharedBelief
from fractal_search_planner.execution.peers.shared_obstacles import SharedObstacles
from fractal_search_planner.maps.probability import HotSpot
from fractal_search_planner.sensing.sensor import Look

log = logging.getLogger(__name__)


class SharedNews:
    """The `earlier` news has had its effect on the coordinator already, as that in a state file has."""

    def __init__(self, coordinator: Coordinator, teller: Teller, earlier: Iterable[Batch] = ()) -> None:
        self.log, self._coordinator, self._teller = NewsLog(), coordinator, teller
        for batch in earlier:
            for item in self.log.unheard(batch, coordinator.clock()):
                self.log.append((batch.name, batch.life), item)
        self.obstacles = SharedObstacles(coordinator.world, coordinator.team, coordinator.detours)
        self._belief = SharedBelief(coordinator.world, self.log)
        self._halts = [entry for entry in self.log if isinstance(entry.item, Halted | Resumed)]
        self._halted = self._halt_in_force()

    def tell(self, item: News) -> None:
        entry = self.log.append(self._teller, item)
        if isinstance(item, Halted | Resumed):
            self._halts.append(entry)

    def tell_look(self, look: Look) -> None:
        pose, sensor = (float(look.x), float(look.y), float(look.yaw)), astuple(look.sensor)
        self.tell(Looked("look", round(self._coordinator.clock(), 1), pose, sensor))

    def add_hot_spot(self, spot: HotSpot) -> None:
        click = Clicked("spot", astuple(spot), self.log.counts())
        self._belief.take_hot_spot(self._teller, click)
        self.tell(click)

    def tell_changes(self) -> None:
        """Of the halts and the obstacles, which the coordinator keeps by itself."""
        coordinator = self._coordinator
        if HALTS.index(coordinator.halted) < HALTS.index(self._halted):
            self.tell(Resumed("resume", self.log.counts()))
        if coordinator.halted and coordinator.halted != self._halted:
            self.tell(Halted("halt", coordinator.halted))
        self._halted = coordinator.halted
        for eye in filter(None, (member.pose for member in coordinator.team)):
            for item in self.obstacles.news(eye, coordinator.clock()):
                self.tell(item)

    def hear(self, batches: Iterable[Batch]) -> None:
        self.tell_changes()
        for batch in batches:
            for item in self.log.unheard(batch, self._coordinator.clock()):
                try:
                    self._take(self.log.append((batch.name, batch.life), item))
                except InputError as error:  # It is still passed on, since it may suit a teammate's map.
                    log.warning(f"news from {batch.name or 'an operator'} is left out: {error}")

    def _take(self, entry: Entry) -> None:
        coordinator, item, now = self._coordinator, entry.item, self._coordinator.clock()
        queue, min_gain, teller = (
            coordinator.replan_queue,
            coordinator.policy.min_gain,
            entry.teller[0] or "an operator",
        )
        match item:
            case Looked():
                self._belief.take_look(entry, item, self.log.age(entry.teller, item.at, now))
            case Clicked():
                self._belief.take_hot_spot(entry.teller, item)
                queue.suggest(f"{teller} tells of a hot spot", min_gain)
            case Blocked():
                self.obstacles.take_blocked(item, self.log.age(entry.teller, item.at, now), now)
            case Unblocked():
                if self.obstacles.take_unblocked(item):
                    queue.suggest(f"{teller} says that an obstacle has gone", min_gain)
            case Halted() | Resumed():
                self._halts.append(entry)
                self._obey_halts()

    def _obey_halts(self) -> None:
        coordinator, self._halted = self._coordinator, self._halt_in_force()
        if HALTS.index(self._halted) < HALTS.index(coordinator.halted):
            coordinator.resume()
        if self._halted and self._halted != coordinator.halted:
            coordinator.halt(self._halted)

    def _halt_in_force(self) -> str:
        seen = [count for entry in self._halts if isinstance(entry.item, Resumed) for count in entry.item.seen]
        halts = [each.item.why for each in self._halts if isinstance(each.item, Halted) and not each.is_among(seen)]
        return max((why for why in halts if why in HALTS), key=HALTS.index, default="")
