"""The rides that join the parts of a roadmap. Each leads from one landing, through the cabin, to another."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_matrix

from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.landings import Doors, Landing
from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.maps.roadmap import Roadmap


@dataclass(frozen=True, eq=False)
class Ride:
    start: Landing
    end: Landing

    @property
    def seconds(self) -> float:
        """In the cabin."""
        return self.start.lift.seconds(self.start.stop, self.end.stop)

    @property
    def seconds_to_return(self) -> float:
        """For which the lift is taken to be busy afterwards, on its way to the next robot."""
        return self.start.lift.seconds_to_come(self.end.stop, self.start.stop)

    @cached_property
    def corners(self) -> Floats:
        """With the middle of the cabin on both floors."""
        return np.vstack([self.start.way, self.end.way[::-1]])

    @property
    def in_cabin(self) -> int:
        """The number of the leg between those two."""
        return len(self.start.way) - 1

    @cached_property
    def lengths(self) -> Floats:
        """The pixels that are driven on each leg."""
        return np.hypot(*np.diff(self.corners, axis=0).T) * (np.arange(len(self.corners) - 1) != self.in_cabin)

    @cached_property
    def headings(self) -> Floats:
        """At the end of each leg."""
        headings = np.arctan2(*np.diff(self.corners, axis=0).T[::-1])
        turned = headings[self.in_cabin - 1] + self.end.stop.yaw - self.start.stop.yaw
        headings[self.in_cabin] = math.remainder(turned, math.tau)
        return headings

    @cached_property
    def turns(self) -> Floats:
        """The radians that the robot turns at the end of each leg."""
        turns = np.abs((np.diff(self.headings, append=self.headings[-1]) + math.pi) % math.tau - math.pi)
        turns[self.in_cabin - 1] = 0.0
        return turns


class Option(NamedTuple):
    """A first ride towards somewhere, with the seconds before it and after it."""

    ride: Ride
    before: float
    after: float


class Rides:
    """Robots drive within a part, and ride between parts. `per_pixel` is a usual robot's seconds."""

    def __init__(self, roadmap: Roadmap, doors: Doors, per_pixel: float) -> None:
        self.landings, self.in_cabin, self._per_pixel = doors.landings, doors.in_cabin, per_pixel
        self.parts = csgraph.connected_components(roadmap.links, directed=False)[1].astype(np.intc)
        self._nodes = np.array([each.node for each in self.landings], np.intc)
        self.landing_at = np.full(len(roadmap.points), -1, np.intc)
        self.landing_at[self._nodes] = np.arange(len(self._nodes))
        self._points, self._rides = roadmap.points, dict[tuple[int, int], Ride]()
        self.table = np.full((len(self._nodes), len(self._nodes), 5), math.inf, np.float32)  # rows of a kernel's Leg
        seconds, finder = np.zeros(self.table.shape[:2]), LegFinder(roadmap)
        for (one, start), (other, end) in permutations(enumerate(self.landings), 2):
            if self.parts[start.node] == self.parts[end.node]:
                seconds[one, other] = finder.lengths(self._nodes[[one]], self._nodes[[other]])[0] * per_pixel
            elif start.lift is end.lift:
                ride = self._rides[start.node, end.node] = Ride(start, end)
                self.table[one, other] = ride.lengths.sum(), ride.turns.sum(), *ride.headings[[0, -1]], ride.seconds
                seconds[one, other] = self.usual_seconds(ride)
        self._between = csgraph.shortest_path(seconds)

    def __iter__(self) -> Iterator[Ride]:
        return iter(self._rides.values())

    @property
    def links(self) -> csr_matrix:
        starts, ends = np.reshape(list(self._rides), (-1, 2)).astype(int).T
        return csr_matrix((np.ones(len(starts), np.uint8), (starts, ends)), (len(self.parts), len(self.parts)))

    def between(self, start: int, end: int) -> Ride | None:
        return self._rides.get((start, end))

    def usual_seconds(self, ride: Ride) -> float:
        return ride.seconds + float(ride.lengths.sum()) * self._per_pixel

    def way_out(self, node: int) -> int:
        """The landing of the cabin that this node is in. Any other node is its own way out."""
        own = [each for each in self.landings if self.in_cabin[node] and self.parts[each.node] == self.parts[node]]
        return min(own, key=lambda each: math.dist(each.way[-1], self._points[node])).node if own else node

    def options(self, finder: LegFinder, start: int, end: int) -> list[Option]:
        """The rides from the part of `start` that bring a robot nearer to `end`, in another."""
        here, there = (np.flatnonzero(self.parts[self._nodes] == self.parts[each]) for each in (start, end))
        last_walks = self._walks(finder, self._nodes[there], np.full_like(self._nodes[there], end))
        after = (self._between[:, there] + last_walks).min(axis=1, initial=math.inf)
        walks = self._walks(finder, np.full_like(self._nodes[here], start), self._nodes[here])
        return [
            Option(self._rides[self._nodes[one], self._nodes[other]], walk, after[other])
            for one, walk in zip(here, walks.tolist(), strict=True)
            for other in np.flatnonzero((self.table[one, :, 0] < math.inf) & (after < after[here].min()))
            if walk < math.inf
        ]

    def way(
        self, finder: LegFinder, start: int, end: int, cost: Callable[[Option], float] | None = None
    ) -> Iterator[Option]:
        """The rides to another part, each the one of least `cost`. They end early if there is no way."""
        while self.parts[start] != self.parts[end] and (options := self.options(finder, start, end)):
            best = min(options, key=cost or (lambda each: each.before + self.usual_seconds(each.ride) + each.after))
            start = best.ride.end.node
            yield best

    def leg(self, finder: LegFinder, start: int, end: int) -> list[int]:
        """As `LegFinder.leg`, for two nodes in different parts."""
        if self.between(start, end):
            return [start, end]
        nodes = [start]
        for option in self.way(finder, start, end):
            nodes += [*finder.leg(nodes[-1], option.ride.start.node)[1:], option.ride.end.node]
        return nodes + finder.leg(nodes[-1], end)[1:] if self.parts[nodes[-1]] == self.parts[end] else []

    def length(self, finder: LegFinder, start: int, end: int) -> float:
        """The pixels that a usual robot drives in the time of that leg."""
        times = (each.before + self.usual_seconds(each.ride) + each.after for each in self.options(finder, start, end))
        return min(times, default=math.inf) / self._per_pixel

    def _walks(self, finder: LegFinder, starts: NDArray[np.intc], ends: NDArray[np.intc]) -> Floats:
        return finder.lengths(starts, ends) * self._per_pixel
