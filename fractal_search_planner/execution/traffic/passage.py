"""The order of passage: who must have gone by before a robot may take its next step.

A step is the move between two points of a route. Of two steps that come close, the one scheduled later waits until
the other is done, as in an action dependency graph (Hönig et al., 2019). Every wait is for something scheduled
earlier, so waits cannot form a cycle, however late a robot runs.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.robots.limit import Cause, Limit
from fractal_search_planner.execution.robots.state import RobotState
from fractal_search_planner.maps.building import Building
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.maps.points import Disc

Indices = NDArray[np.intp]

# Steps that keep this share of the planned margin need no order. The rest is slack, so that a convoy flows.
MARGIN_KEPT = 0.75
MOST_HANDINGS_ON = 20  # of a delay from robot to robot, in a forecast
LONGEST_STEP = 0.3  # seconds; any more is searching or turning, which a robot does while it waits


class _Waits(NamedTuple):
    """A robot may take step `steps[k]` once `leader` has reached point `needs[k]`. Neither array decreases."""

    leader: str
    steps: Indices
    needs: Indices
    cause: Cause = Cause.PASSAGE


class Passage:
    """The order among routes that were scheduled together. With a `building`, they also take its lifts in turn."""

    def __init__(
        self,
        routes: Mapping[str, TimedRoute],
        radii: Mapping[str, float],
        margin: float,
        building: Building | None = None,
    ) -> None:
        self._routes = dict(routes)
        self._reach = {name: radii[name] + MARGIN_KEPT * margin / 2 for name in routes}
        self._margin = margin
        self._ends = {name: route.last for name, route in routes.items()}
        self._waits = _find_waits(self._routes, self._reach)
        for name, waits in _waits_for_lifts(self._routes, building) if building else ():
            self._waits[name].append(waits)

    def limit(self, name: str, reached: Mapping[str, int]) -> Limit:
        is_cut_short = self._ends[name] < self._routes[name].last
        limit = Limit(self._ends[name], Cause.NEW_PLAN if is_cut_short else Cause.ROUTE_ENDS)
        for leader, steps, needs, cause in self._waits[name]:
            if leader in self._routes:
                unmet = needs.searchsorted(reached[leader], side="right")
                if unmet < len(steps) and steps[unmet] < limit.point:
                    limit = Limit(int(steps[unmet]), cause, leader)
        return limit

    def forecast(self, unhindered: Mapping[str, Floats]) -> dict[str, float]:
        """When each robot will end its route, given when it would be at each point if it never had to give way."""
        times = dict(unhindered)
        for _ in range(MOST_HANDINGS_ON):
            before = {name: float(each[-1]) for name, each in times.items()}
            for name, own in unhindered.items():
                delays = np.zeros(len(own))
                for leader, steps, needs, _ in self._waits[name]:
                    if leader in times:
                        step_time = own[steps + 1] - own[steps]
                        held_until = times[leader][needs] + step_time.clip(max=LONGEST_STEP)
                        np.maximum.at(delays, steps + 1, (held_until - own[steps + 1]) * (own[steps + 1] > 0))
                times[name] = own + np.maximum.accumulate(delays)
            if all(times[name][-1] < end + 0.01 for name, end in before.items()):
                break
        return {name: float(each[-1]) for name, each in times.items()}

    def leave(self, name: str) -> None:
        """A robot gives up its route, so nobody waits for it any more. `obstruct` protects its body."""
        self._routes.pop(name, None)

    def end_at(self, name: str, index: int) -> bool:
        """Let a robot go no further than this point. True if it could before."""
        before, self._ends[name] = self._ends[name], min(self._ends[name], index)
        return index < before

    def obstruct(self, discs: Iterable[Disc], reached: Mapping[str, int]) -> bool:
        """End every route short of bodies that the schedule did not expect. True if that shortens any."""
        shortened = False
        for x, y, radius in discs:
            for name, route in self._routes.items():
                ahead = route.points[reached[name] : self._ends[name] + 1]
                gaps = distance_to_steps((x, y), route.step_starts[reached[name] : self._ends[name]], ahead[1:])
                too_near = gaps < self._reach[name] + radius + MARGIN_KEPT * self._margin / 2
                closing = too_near & (gaps < np.hypot(*(ahead[:-1] - (x, y)).T) - 1e-6)
                if closing.any():
                    self._ends[name], shortened = reached[name] + int(closing.argmax()), True
        return shortened


def distance_to_keep(one: RobotState, other: RobotState) -> float:
    """Between their centres, where no order of passage keeps them apart."""
    return one.radius + other.radius + MARGIN_KEPT * one.settings.robot_margin


def steps_clear_of(way: Floats, places: Floats, distance: float) -> int:
    """The steps of `way` before one that ends within `distance` of the `places`, and nearer than it began."""
    gaps = cdist(way, places).min(axis=1, initial=np.inf)
    closing = (gaps[1:] < distance) & (gaps[1:] < gaps[:-1] - 1e-6)
    return int(closing.argmax()) if closing.any() else len(way) - 1


def _find_waits(routes: Mapping[str, TimedRoute], reach: Mapping[str, float]) -> dict[str, list[_Waits]]:
    waits: dict[str, list[_Waits]] = {name: [] for name in routes}
    names = [name for name, route in routes.items() if route.last]
    if len(names) < 2:
        return waits
    tables = [_steps_of(routes[name]) for name in names]
    owner, table = np.repeat(np.arange(len(names)), list(map(len, tables))), np.vstack(tables)
    in_order = np.argsort(table[:, 0], kind="stable")
    owner, table = owner[in_order], table[in_order]
    step, reaches = table[:, 1].astype(np.intp), np.array([reach[name] for name in names])[owner]
    earlier, later = _conflicts(table[:, 2:4], table[:, 4:6], table[:, 6] > 0, owner, reaches)
    couples = owner[later] * len(names) + owner[earlier]
    by_couple = np.lexsort((step[later], couples))
    found, firsts = np.unique(couples[by_couple], return_index=True)
    for couple, rows in zip(found.tolist(), np.split(by_couple, firsts[1:]), strict=False):
        follower, leader = divmod(couple, len(names))
        needs = np.maximum.accumulate(step[earlier[rows]] + 1)
        waits[names[follower]].append(_Waits(names[leader], step[later[rows]], needs))
    return waits


def _steps_of(route: TimedRoute) -> Floats:
    """Rows of its time, its number, its start, its end, and whether it comes from another floor.

    A ride has a row for the place that it leaves too, which is not free until then.
    """
    numbers, cabins = np.arange(route.last), [each.cabin for each in route.rides]
    steps = np.column_stack([route.leave[:-1], numbers, route.step_starts, route.points[1:], np.isin(numbers, cabins)])
    left = np.column_stack([route.leave[cabins], cabins, *[route.points[cabins]] * 2, np.zeros(len(cabins))])
    return np.vstack([steps, left])


def _waits_for_lifts(routes: Mapping[str, TimedRoute], building: Building) -> Iterator[tuple[str, _Waits]]:
    rides = sorted(
        (building.nearest_stop(route.pose(ride.cabin))[0].name, route.leave[ride.gate], name, ride)
        for name, route in routes.items()
        for ride in route.rides
    )
    for (lift, _, leader, earlier), (same_lift, _, name, later) in pairwise(rides):
        if lift == same_lift and leader != name:
            yield name, _Waits(leader, np.array([later.gate]), np.array([earlier.out]), Cause.LIFT_TAKEN)


def _conflicts(starts: Floats, ends: Floats, turns_up: Mask, owner: Indices, reach: Floats) -> tuple[Indices, Indices]:
    """Pairs (earlier, later) of two robots' steps, where the later one closes in on the earlier."""
    longest = np.hypot(*(ends - starts).T).max()
    pairs = cKDTree((starts + ends) / 2).query_pairs(2 * reach.max() + longest, output_type="ndarray")
    earlier, later = pairs[owner[pairs[:, 0]] != owner[pairs[:, 1]]].T
    a, b, c, d = starts[earlier], ends[earlier], starts[later], ends[later]
    before = distance_to_steps(c, a, b)
    gap = np.min([before, distance_to_steps(d, a, b), distance_to_steps(a, c, d), distance_to_steps(b, c, d)], 0)
    gap[(_side(a, b, c) * _side(a, b, d) < 0) & (_side(c, d, a) * _side(c, d, b) < 0)] = 0.0
    # A step that only draws away is safer than standing still, so the head of a convoy never waits for its tail.
    conflicting = (gap < reach[earlier] + reach[later]) & ((gap < before - 1e-9) | turns_up[later])
    return earlier[conflicting], later[conflicting]


def distance_to_steps(points: ArrayLike, starts: Floats, ends: Floats) -> Floats:
    along, offset = ends - starts, np.asarray(points) - starts
    share = ((offset * along).sum(axis=1) / np.maximum((along * along).sum(axis=1), 1e-24)).clip(0, 1)
    return np.hypot(*(offset - share[:, None] * along).T)


def _side(starts: Floats, ends: Floats, points: Floats) -> Floats:
    along, offset = ends - starts, points - starts
    return along[:, 0] * offset[:, 1] - along[:, 1] * offset[:, 0]
