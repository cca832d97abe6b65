"""Sharing out the lifts: each ride takes the one that gets its robot there first, and may have to wait for it."""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import groupby, pairwise, takewhile
from typing import NamedTuple

from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.maps.rides import Option, Ride, Rides
from fractal_search_planner.mission.robot_group import NO_NODE, RobotGroup
from fractal_search_planner.mission.stops import Stop, Stops

WINDING = 1.1  # A leg between two stops is about so much longer than the straight line.


class Queueing(NamedTuple):
    """A robot's first ride can begin at its `slot`. If it comes later, that delays the `robots_behind` it."""

    slot: float = 0.0
    robots_behind: int = 0
    later_waits: float = 0.0  # in seconds, for its other rides


class Slot(NamedTuple):
    lift: str
    ready: float
    start: float


class Bookings:
    """The times at which each lift is taken."""

    def __init__(self) -> None:
        self._taken: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)

    def add(self, ride: Ride, start: float, end: float) -> None:
        self._taken[ride.start.lift.name].append((start, end + ride.seconds_to_return))

    def first_free(self, ride: Ride, earliest: float, seconds: float) -> float:
        for start, end in sorted(self._taken[ride.start.lift.name]):
            if earliest + seconds + ride.seconds_to_return > start:
                earliest = max(earliest, end)
        return earliest

    def last_free(self, ride: Ride, latest: float, seconds: float) -> float:
        for start, end in sorted(self._taken[ride.start.lift.name], reverse=True):
            if latest < end:
                latest = min(latest, start - seconds - ride.seconds_to_return)
        return latest


class Journey:
    """One robot's stops with the landings of its rides among them, by a rough clock. The rides are booked."""

    def __init__(self, group: RobotGroup, index: int, stops: Stops, finder: LegFinder, bookings: Bookings) -> None:
        self._group, self._times, self._pace = group, group.unit_times[index], group.robots[index].pace
        self._finder, self._bookings = finder, bookings
        self.stops, self.slots, self._now = stops, list[Slot](), 0.0
        if rides := group.roadmap.rides:
            start, home = group.starts[index], group.homes[index]
            whole = stops if stops and stops[0].node == start else [Stop(start), *stops]
            self._travel(rides, _without_rides(rides, whole, home))

    @property
    def first_ride_at(self) -> float:
        return self.slots[0].ready if self.slots else math.inf

    @property
    def wait(self) -> float:
        return sum(each.start - each.ready for each in self.slots) / self._pace

    def queueing(self, robots_behind: int) -> Queueing:
        first = self.slots[0]
        return Queueing(first.start / self._pace, robots_behind, self.wait - (first.start - first.ready) / self._pace)

    def _travel(self, rides: Rides, stops: Stops) -> None:
        self.stops, points = stops[:1], self._group.roadmap.points
        for here, there in pairwise(stops):
            looks = len(here.headings(self._group.sensor))
            self._now += self._pace * (looks * self._times.per_search + abs(here.sweep) * self._times.per_radian)
            for option in rides.way(self._finder, here.node, there.node, self._arrival):
                self._take(option)
            if rides.parts[last := self.stops[-1].node] == rides.parts[there.node]:
                self._now += self._pace * WINDING * math.dist(points[last], points[there.node]) * self._times.per_pixel
                self.stops += [there] if there.repeats or there.node != last else []

    def _arrival(self, option: Option) -> float:
        seconds = self._seconds(option.ride)
        return self._bookings.first_free(option.ride, self._at_landing(option), seconds) + seconds + option.after

    def _take(self, option: Option) -> None:
        ride, seconds, ready = option.ride, self._seconds(option.ride), self._at_landing(option)
        start = self._bookings.first_free(ride, ready, seconds)
        self._bookings.add(ride, start, start + seconds)
        self._now = start + seconds
        self.slots.append(Slot(ride.start.lift.name, ready, start))
        self.stops += [Stop(each.node) for each in (ride.start, ride.end) if each.node != self.stops[-1].node]

    def _at_landing(self, option: Option) -> float:
        return self._now + option.before * self._pace * self._times.per_pixel / self._group.unit_times[0].per_pixel

    def _seconds(self, ride: Ride) -> float:
        driving = ride.lengths.sum() * self._times.per_pixel + ride.turns.sum() * self._times.per_radian
        return ride.seconds + self._pace * float(driving)


def book_in_turn(tours: list[tuple[RobotGroup, int, Stops]]) -> dict[str, Journey]:
    """For each robot of a group, by its index there. Whoever gets to a lift first has the first choice."""
    finders, bookings = {group: LegFinder(group.roadmap) for group in {each[0] for each in tours}}, Bookings()

    def journey(tour: tuple[RobotGroup, int, Stops], bookings: Bookings) -> Journey:
        group, index, stops = tour
        return Journey(group, index, stops, finders[group], bookings)

    in_turn = sorted(tours, key=lambda each: journey(each, Bookings()).first_ride_at)
    return {each[0].robots[each[1]].name: journey(each, bookings) for each in in_turn}


def queues_of(journeys: Mapping[str, Journey]) -> dict[str, Queueing]:
    """A robot without a ride comes last in any queue, so that none jumps it by taking over another's ride."""
    slots = sorted((slot for each in journeys.values() for slot in each.slots), key=lambda each: each.start)
    last = max((each.start for each in slots if each.start > each.ready), default=0.0)

    def behind(slot: Slot) -> int:
        later = (each for each in slots if each.lift == slot.lift and each.start > slot.start)
        return len(list(takewhile(lambda each: each.start > each.ready, later)))

    return {
        name: each.queueing(behind(each.slots[0])) if each.slots else Queueing(last) for name, each in journeys.items()
    }


def _without_rides(rides: Rides, stops: Stops, home: int) -> Stops:
    """Without the places that are only passed on the way to another part, and with the home at the end if need be."""
    kept = stops[:1]
    runs = [list(run) for _, run in groupby(stops[1:], key=lambda stop: bool(stop.repeats))]
    for run, after in zip(runs, [*runs[1:], [Stop(home)] if home != NO_NODE else []], strict=False):
        parts = {rides.parts[each.node] for each in (kept[-1], *run, *after[:1])}
        kept += run if run[0].repeats or len(parts) == 1 else []
    return [*kept, Stop(home)] if home != NO_NODE and rides.parts[home] != rides.parts[kept[-1].node] else kept
