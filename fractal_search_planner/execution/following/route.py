"""A path as it is published: close-set points, whose indices measure a robot's progress."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.plan import RobotPath, Travel, Waypoint
from fractal_search_planner.mission.settings import Pose, Robot, Settings

MAX_POINTS = 20_000


def wrapped(angle: float) -> float:
    """The same direction, between -pi and pi."""
    return math.remainder(angle, math.tau)


@dataclass(frozen=True, eq=False)
class Route:
    """At least one point. `stops` are the indices at which to look, in order, each along its yaw.

    A point is repeated for each further look from it, and for the turn to the first.
    """

    points: Floats
    yaws: Floats
    stops: tuple[int, ...] = ()
    frame_id: str = ""

    @property
    def last(self) -> int:
        return len(self.points) - 1

    @cached_property
    def distances(self) -> Floats:
        """Metres along the route to each point."""
        return np.concatenate([[0.0], np.hypot(*np.diff(self.points, axis=0).T).cumsum()])

    def pose(self, index: int) -> Pose:
        x, y = self.points[index].tolist()
        return Pose(x, y, float(self.yaws[index]))

    def index_at(self, distance: float) -> int:
        """The first point at least `distance` along the route, or else the last."""
        return min(int(self.distances.searchsorted(distance)), self.last)

    def nearest(self, x: float, y: float, around: int, behind: float, ahead: float) -> tuple[int, float]:
        """The point nearest to (x, y) within so many metres along the route from `around`, and its distance.

        Where the route covers the same ground twice, the pass nearer to `around` wins.
        """
        here = self.distances[around]
        window = slice(self.index_at(here - behind), self.index_at(here + ahead) + 1)
        gaps = np.hypot(self.points[window, 0] - x, self.points[window, 1] - y)
        best = int((gaps + 0.1 * np.abs(self.distances[window] - here)).argmin())
        return window.start + best, float(gaps[best])


class RouteRide(NamedTuple):
    """Points of a route. The robot waits at the `gate`, rides from `cabin` to the next, and is well clear at `out`."""

    gate: int
    cabin: int
    out: int


@dataclass(frozen=True, eq=False, kw_only=True)
class TimedRoute(Route):
    """A route with its schedule. `work` is when a robot that never had to wait would reach each point.

    It reaches a repeated point before it has turned there, as its follower counts. `work_done` is when it would have
    ended its look at each point, or else have arrived.
    """

    path: RobotPath
    corners: tuple[int, ...]  # the index of each of the path's waypoints
    arrive: Floats
    leave: Floats
    work: Floats
    work_done: Floats
    total_work: float

    @classmethod
    def from_path(cls, path: RobotPath, robot: Robot, settings: Settings, resolution: float) -> "TimedRoute":
        spacing = max(min(3 * resolution, max(0.1, robot.robot_radius / 2)), path.length / MAX_POINTS)
        steps = np.ceil(path.leg_lengths / spacing).clip(min=1).astype(int)
        return cls.in_steps(path, robot, settings, steps)

    @classmethod
    def in_steps(cls, path: RobotPath, robot: Robot, settings: Settings, steps: NDArray[np.intp]) -> "TimedRoute":
        """With each leg of the path cut into so many."""
        unhindered = without_waits(path.waypoints, robot.speed, settings)
        table, corners = _subdivided(path.waypoints, steps)
        stops = tuple(index for index, each in zip(corners, path.waypoints, strict=True) if each.search)
        arrivals = _subdivided(unhindered, steps)[0][:, 3]
        done = arrivals + settings.search_time * np.isin(np.arange(len(table)), stops)
        is_repeated = np.append(False, ~np.diff(table[:, :2], axis=0).any(axis=1))
        return cls(
            points=np.ascontiguousarray(table[:, :2]),
            yaws=table[:, 2],
            stops=stops,
            path=path,
            corners=corners,
            arrive=table[:, 3],
            leave=table[:, 4],
            work=np.where(is_repeated, np.roll(done, 1), arrivals),
            work_done=done,
            total_work=unhindered[-1].leave,
        )

    @cached_property
    def rides(self) -> tuple[RouteRide, ...]:
        travels, rides = [each.travel for each in self.path.waypoints[1:]], []
        for leg in (leg for leg, each in enumerate(travels) if each is Travel.RIDE):
            boarding = len(list(takewhile(Travel.BOARD.__eq__, travels[:leg][::-1])))
            leaving = len(list(takewhile(Travel.LEAVE.__eq__, travels[leg + 1 :])))
            rides.append(RouteRide(*(self.corners[each] for each in (leg - boarding, leg, leg + 1 + leaving))))
        return tuple(rides)

    @cached_property
    def step_starts(self) -> Floats:
        """From where each step is driven. A ride drives nowhere, so it starts where it ends."""
        starts, cabins = self.points[:-1].copy(), np.array([each.cabin for each in self.rides], int)
        starts[cabins] = self.points[cabins + 1]
        return starts

    @cached_property
    def distances(self) -> Floats:
        return np.concatenate([[0.0], np.hypot(*(self.points[1:] - self.step_starts).T).cumsum()])

    def corners_from(self, first: int, last: int) -> list[int]:
        """These two points and the corners between them, in the order of driving."""
        between = [index for index in self.corners if min(first, last) < index < max(first, last)]
        return sorted({first, last, *between}, reverse=last < first)

    def part(self, first: int, last: int, searched: int) -> list[Waypoint]:
        """The way from one point to another, or back, with the stops after `searched`. It keeps the old times."""
        indices = self.corners_from(first, last)
        stops = {index for index in self.stops if index > searched and first <= last}
        rows = np.column_stack([self.arrive[indices], self.leave[indices], self.points[indices], self.yaws[indices]])
        ahead = [self.path.waypoints[each] for each in np.searchsorted(self.corners, indices).tolist()]
        return [
            Waypoint(t, leave, x, y, yaw, index in stops, corner.travel)
            for index, (t, leave, x, y, yaw), corner in zip(indices, rows.tolist(), ahead, strict=True)
        ]


def timed_from(start: float, name: str, waypoints: Sequence[Waypoint]) -> RobotPath:
    """A path on which the time `start` is 0."""
    return RobotPath(name, tuple(replace(each, t=each.t - start, leave=each.leave - start) for each in waypoints))


def without_waits(waypoints: Sequence[Waypoint], speed: float, settings: Settings) -> list[Waypoint]:
    """The same way from time 0, with time for driving, riding, searching and turning only."""
    timed, now, yaw = [], 0.0, waypoints[0].yaw
    for here, there in zip(waypoints, [*waypoints[1:], waypoints[-1]], strict=True):
        heading = math.atan2(there.y - here.y, there.x - here.x)
        if (here.x, here.y) == (there.x, there.y):
            heading = there.yaw if there is not here and settings.sensor.is_directional else yaw
        turning = abs(wrapped(heading - yaw)) / settings.turn_rate if settings.turn_rate else 0.0
        seconds = math.hypot(there.x - here.x, there.y - here.y) / speed
        if there.travel is Travel.RIDE and there is not here:
            heading, turning, seconds = there.yaw, 0.0, there.t - here.leave
        leave = now + here.search * settings.search_time + turning
        faces_a_look = here.search and settings.sensor.is_directional
        timed.append(Waypoint(now, leave, here.x, here.y, here.yaw if faces_a_look else yaw, here.search, here.travel))
        now, yaw = leave + seconds, heading
    return timed


def _subdivided(waypoints: Sequence[Waypoint], steps: NDArray[np.intp]) -> tuple[Floats, tuple[int, ...]]:
    """Rows of x, y, yaw, arrival and departure, and the row of each waypoint."""
    given = np.array([(each.x, each.y, each.yaw, each.t, each.leave) for each in waypoints])
    corners, leg = np.append(0, np.cumsum(steps)), np.repeat(np.arange(len(steps)), steps)
    start, end = given[leg][:, [0, 1, 2, 4, 4]], given[leg + 1][:, [0, 1, 2, 3, 3]]
    start[:, 2] = end[:, 2]
    along = (np.arange(len(leg)) + 1 - corners[leg]) / steps[leg]
    rows = np.vstack([given[:1], start + along[:, None] * (end - start)])
    rows[corners] = given
    return rows, tuple(corners.tolist())
