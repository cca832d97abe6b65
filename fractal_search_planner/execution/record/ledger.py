"""The belief that follows from the record, on the present map.

A look counts only for what the robot could see, on the map that it was taken on, and as far as its pose is trusted.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from fractal_search_planner.execution.record.edits import Edits
from fractal_search_planner.execution.record.events import (
    Author,
    Batch,
    Checked,
    Clicked,
    Deed,
    Doubted,
    Edit,
    Event,
    Fact,
    Judged,
    Looked,
    Missed,
    Ordered,
    Resumed,
    Sighted,
    Span,
    Undone,
    Witnessed,
)
from fractal_search_planner.execution.record.logbook import Logbook, Pages
from fractal_search_planner.execution.record.open_looks import PERSON, OpenLook, OpenLooks
from fractal_search_planner.execution.record.orders import Orders
from fractal_search_planner.execution.record.record import Record
from fractal_search_planner.execution.record.sightings import Sightings
from fractal_search_planner.execution.world.world import World
from fractal_search_planner.maps.chart import Chart
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Grid
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.sensing.belief import Belief, Memory, new_belief
from fractal_search_planner.sensing.passes import Passes
from fractal_search_planner.sensing.still_belief import with_settled
from fractal_search_planner.sensing.view import View, shifted
from fractal_search_planner.sensing.walk import Walk
from fractal_search_planner.sensing.walking_belief import WalkerMemory

log = logging.getLogger(__name__)

FORGOTTEN_SIGMAS = 2  # Within so many of a hot spot, the ground counts as unsearched again.
OTHER_MAPS_KEPT = 8


class Sheet(NamedTuple):
    """What was searched on one map."""

    chart: Chart | None
    memory: Memory


class Books(NamedTuple):
    """A snapshot of a ledger, which another thread may read. The looks' times are seconds after it was taken."""

    search: int = 0
    events: tuple[Batch, ...] = ()
    sheet: Sheet = Sheet(None, None)
    open_looks: tuple[OpenLook, ...] = ()
    other_sheets: tuple[Sheet, ...] = ()
    logbook: Pages = Pages()


class Ledger:
    """All events pass through `write` or `merge`."""

    def __init__(self, world: World, author: Author, clock: Callable[[], float], walk: Walk | None = None) -> None:
        self._world, self._author, self._clock, self._walk = world, author, clock, walk
        self.open(Books())

    def open(self, books: Books) -> None:
        """In place of all that was known. The events have had their effect on the rest of the books already."""
        now, self.record = self._clock(), Record(self._author, books.search)
        for batch in books.events:
            self.record.merge(batch, now)
        self.orders, self.edits = Orders.of(self.record), Edits.of(self.record)
        self.logbook = Logbook(books.logbook, now)
        self._sightings: Sightings | None = None
        (self._chart, self._memory), self._other_sheets = books.sheet, list(books.other_sheets)
        self._open = OpenLooks(_later(each, now) for each in books.open_looks)
        self._belief: Belief | None = None
        self._floor: Floor | None = None
        self._obstacle_revision = 0
        self._passes = Passes()
        self._world.forget_ground()
        self._world.set_hot_spots(self.edits.hot_spots)

    def books(self) -> Books:
        now, belief = self._clock(), self.belief
        sheet = Sheet(self._chart, belief.memory() if belief else self._memory)
        looks = tuple(_later(each, -now) for each in self._open)
        events, others = self.record.beyond({}, now), tuple(self._other_sheets)
        return Books(self.record.search, events, sheet, looks, others, self.logbook.pages(now))

    @property
    def belief(self) -> Belief | None:
        """Up to date with the world. None until that has a map."""
        world, prior = self._world, self._world.weighting.prior
        if prior is None or world.floor is None or world.hoped_floor is None or world.walls is None:
            return None
        hiding = np.zeros((0, 2))
        if world.floor is not self._floor:
            self._floor = world.floor
            hiding = self._follow(Chart(world.floor.frame, world.floor.free, world.walls.values))
        if self._belief is None:
            self._belief = new_belief(prior, world.hoped_floor, self._walk, self._memory, self._open.views)
            if isinstance(self._memory, WalkerMemory) != bool(self._walk):  # Turning one into the other settles them.
                self._open = OpenLooks()
        elif self._belief.prior is not prior:
            self._belief = self._belief.on(prior, world.hoped_floor, self._open.views)
        if world.obstacles.revision != self._obstacle_revision:
            hiding = np.vstack([hiding, world.obstacles.added_since(self._obstacle_revision)])
            self._obstacle_revision = world.obstacles.revision
        if len(hiding):
            self._hide_behind(hiding)
        return self._belief

    @property
    def floor(self) -> Floor:
        """What looks are taken on, once there is a belief."""
        assert self._world.sensed_floor
        return self._world.sensed_floor

    @property
    def views(self) -> list[View]:
        """Of the latest looks."""
        return self._open.views

    @property
    def sightings(self) -> Sightings:
        """It is the same object until they change."""
        self._sightings = self._sightings or Sightings(self.record)
        return self._sightings

    def share_before(self, pixels: NDArray[np.intp], robot: str, seconds: float) -> float:
        """Of what was left to search before a robot's looks of the last seconds, the share in these pixels."""
        if (belief := self.belief) is None or not len(pixels):
            return 0.0
        views = [
            each.view for each in self._open if each.robot == robot and each.view.look.time >= self._clock() - seconds
        ]
        size, prior = belief.prior.values.size, float(belief.prior.values.take(pixels).sum())
        missed = np.prod([1 - view.cover_on(belief.frame).at(pixels, size) for view in views], axis=0).mean()
        weight = belief.weight_in(pixels) / missed if missed > 0.01 else prior
        return float(weight / max(1 - belief.searched + sum(view.found for view in views), 1e-9))

    def set_walk(self, walk: Walk | None) -> None:
        """What was searched stays searched, for as long as the new kind of target lets it."""
        if walk != self._walk:
            self._memory = belief.memory() if (belief := self.belief) else self._memory
            self._walk, self._belief = walk, None

    def write(self, fact: Fact) -> float:
        """Returns the probability that a look has covered."""
        return self._take(self.record.write(fact))

    def write_deed(self, deed: Deed) -> None:
        self.write(deed._replace(at=round(self._clock(), 1)))

    def can_withdraw(self, span: Span) -> bool:
        return any(each[:2] == (span[:2], span.first) for each in self._open)

    def merge(self, batch: Batch) -> Iterator[Event]:
        """Yields each new event once it has had its effect here."""
        for event in self.record.merge(batch, self._clock()):
            self._take(event)
            yield event

    def doubt(self, robot: str, place: Sequence[float], metres: float, credit: float) -> None:
        """The looks of the last so many metres before this place keep only this share of their chance."""
        if looks := self._open.of_the_last(metres, robot, place):
            self.write(Doubted("doubt", robot, looks, round(credit, 2)))

    def _take(self, event: Event) -> float:
        belief, fact = self.belief, event.fact
        if isinstance(fact, Looked) and belief:
            return self._count(event, fact, belief)
        if isinstance(fact, Checked) and belief:
            self._count_check(event, fact, belief)
        if isinstance(fact, Doubted | Clicked | Witnessed | Undone):
            self._recount(lambda look: _after(fact, look))
        if isinstance(fact, Doubted):
            self._passes.end((event.author, fact.robot))
        if isinstance(fact, Clicked | Witnessed) and belief:
            belief.forget(_forgotten(fact))
        if isinstance(fact, Edit | Undone):
            self.edits = Edits.of(self.record)
        if isinstance(fact, Clicked | Witnessed | Undone):
            self._world.set_hot_spots(self.edits.hot_spots)
        if isinstance(fact, Ordered | Resumed):
            self.orders = Orders.of(self.record)
        if isinstance(fact, Sighted | Missed | Judged):
            self._sightings = None
        return 0.0

    def _count(self, event: Event, fact: Looked, belief: Belief) -> float:
        floor, eyes = self._world.sensed_floor, (event.author, fact.robot)
        if floor is None or not fact.is_sound:
            self._passes.end(eyes)
            return 0.0
        look = fact.as_look(self.record.time_of(event.author, fact.at))
        self._world.weighting.hold_ground()
        cover = look.cover(floor)
        added = self._passes.added_by(eyes, look, cover, floor) if look.sensor.senses_while_driving else cover
        view, ago = self._as_it_stands(event, fact.robot, View.of(look, floor.frame, added))
        if not view.chance:
            return 0.0
        added = view.cover_on(floor.frame)
        if look.sensor.senses_while_driving:
            cover = cover._replace(chances=cover.chances * view.chance / look.sensor.detection_probability)
            found = belief.look_in_passing(eyes, cover, added, ago)
        else:
            found = belief.look(added, ago)
        self._keep_open(event, fact.robot, view, found, belief)
        return found

    def _count_check(self, event: Event, fact: Checked, belief: Belief) -> None:
        for room in (each for each in self._world.weighting.rooms if each.full_name == fact.room):
            self._world.weighting.hold_ground()
            seen = View.all_over(room.area, belief.frame, self.record.time_of(event.author, fact.at or 0.0))
            view, ago = self._as_it_stands(event, PERSON, seen)
            if view.chance:
                self._keep_open(event, PERSON, view, belief.look(view.cover_on(belief.frame), ago), belief)

    def _as_it_stands(self, event: Event, robot: str, view: View) -> tuple[View, float]:
        """And the seconds since it was taken. What takes away from another's look may have come first."""
        if event.author == self._author:
            return view, 0.0
        for _, _, earlier in self.record.lasting:
            view = _after(earlier, OpenLook(event.author, event.number, robot, view))
        return view, max(self._clock() - view.look.time, 0.0)

    def _keep_open(self, event: Event, robot: str, view: View, found: float, belief: Belief) -> None:
        if settled := self._open.add(OpenLook(*event[:2], robot, replace(view, found=min(max(found, 0.0), 1.0)))):
            belief.settle(settled)

    def _recount(self, revised: Callable[[OpenLook], View]) -> None:
        if (changes := self._open.revise(revised, self._clock())) and self._belief:
            self._belief.recount(changes)

    def _hide_behind(self, points: Floats) -> None:
        """For good: a door that has been found shut may have been shut all along."""
        floor, looks = self._world.sensed_floor, [each.view.look for each in self._open if each.robot != PERSON]
        if floor and looks:
            gaps = KDTree(points).query([look[1:3] for look in looks])[0]
            in_range = {look for look, gap in zip(looks, gaps, strict=True) if gap <= look.sensor.range}
            self._recount(lambda each: each.view.hidden_on(floor) if each.view.look in in_range else each.view)

    def _follow(self, chart: Chart) -> Floats:
        """Move on to a new map. Returns the places of what may hide a part of a view."""
        before, self._chart = self._chart, chart
        if before is None or not (self.record.spans() or self._memory or self._other_sheets):
            return np.zeros((0, 2))
        if (drift := before.drift_to(chart)) is None:
            self._change_sheet(before, chart)
            return np.zeros((0, 2))
        if not drift.shifts.any():
            return before.walls_new_in(chart)
        self._open.revise(lambda each: each.view.moved(*drift.at(*each.view.look[1:3])), self._clock())
        across, up = np.median(drift.shifts, axis=0).tolist()
        if self._belief:
            self._belief.move(across, up)
        elif isinstance(self._memory, Grid):
            self._memory = shifted(self._memory, across, up)
        return np.reshape([view.look[1:3] for view in self._open.views], (-1, 2))

    def _change_sheet(self, before: Chart, chart: Chart) -> None:
        log.warning("the map is of another place, so what was searched on the last one does not count on it")
        memory = self._belief.memory() if self._belief else self._memory
        if not isinstance(memory, WalkerMemory):
            memory = with_settled(memory, self._open.views, before.frame)
        known = next((each for each in self._other_sheets if each.chart and each.chart.drift_to(chart)), None)
        others = [each for each in self._other_sheets if each is not known]
        self._other_sheets = [*others[1 - OTHER_MAPS_KEPT :], Sheet(before, memory)]
        self._memory, self._belief, self._open = known and known.memory, None, OpenLooks()
        self._passes = Passes()
        self._world.forget_ground()
        self.record.write(Doubted("doubt", "", self.record.spans(), 0.0))  # for planners that have yet to hear of them


def _after(fact: Fact, look: OpenLook) -> View:
    """What a doubt, an undo, a hot spot or a witness leaves of a look."""
    event, view = Event(look.author, look.number, fact), look.view
    if isinstance(fact, Doubted) and fact.robot in ("", look.robot) and view.chance and event.is_among(fact.looks):
        return view.discounted(fact.credit)
    if isinstance(fact, Undone) and look.robot == PERSON and view.chance and event.is_among(fact.edits):
        return view.discounted(0.0)
    if isinstance(fact, Clicked | Witnessed) and event.is_among(
        fact.seen if isinstance(fact, Clicked) else fact.before
    ):
        return view.without(_forgotten(fact))
    return view


def _forgotten(fact: Clicked | Witnessed) -> Disc:
    if isinstance(fact, Witnessed):
        return Disc(*fact.last_seen[:2], fact.reach)
    x, y, sigma, _ = fact.spot
    return Disc(x, y, FORGOTTEN_SIGMAS * sigma)


def _later(each: OpenLook, seconds: float) -> OpenLook:
    look = each.view.look
    return each._replace(view=replace(each.view, look=look._replace(time=look.time + seconds)))
