"""Timing the tours so that robots never meet. They are timed one at a time, each around those before it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist, pdist

from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.planning.driver import Call, Driver
from fractal_search_planner.mission.planning.obstacles import Obstacles
from fractal_search_planner.mission.planning.timetable import Timetable
from fractal_search_planner.mission.settings import Robot, Settings

SECONDS_PER_ROBOT, SECONDS_PER_NEIGHBOURS = 0.005, 0.004
REFITS = 7
RESTS_TRIED = 4
PROMOTIONS = 2  # How often a robot that finds no way may go first, before it is left standing.
SHORTER_TOURS = (0.8, 0.0)  # shares of the budgets
ROUNDING = 1e-3  # Seconds; legs are timed in single precision while they are annealed.


def schedule(drivers: Sequence[Driver]) -> tuple[dict[Driver, list[Call]], list[Driver]]:
    """Each robot's calls, and the robots that found no way through and stay where they are.

    A robot that must get home can be shut out by others who use up their time. Then all of them set off earlier.
    """
    best = _schedule_in_some_order(drivers, keep_homes_free=True)
    returning = [driver for driver in drivers if driver.home is not None]
    for share in SHORTER_TOURS:
        if not any(driver.home is not None and math.dist(driver.start, driver.home) > 1 for driver in best[1]):
            break
        for driver in returning:
            driver.refinement.refit(driver.index, share * driver.robot.budget)
        best = min(best, _schedule_in_some_order(drivers, share > 0), key=lambda result: len(result[1]))
    return best


def _schedule_in_some_order(
    drivers: Sequence[Driver], keep_homes_free: bool
) -> tuple[dict[Driver, list[Call]], list[Driver]]:
    """Without `keep_homes_free`, a robot may pass another's home even after that one's budget has run out."""
    order = _front_first(drivers)
    if not keep_homes_free:
        order.sort(key=lambda driver: sum(_is_on_the_way_home(driver, each) for each in drivers if each is not driver))
    tours = {driver: driver.stops() for driver in drivers}
    failures: Counter[Driver] = Counter()
    while True:
        stuck = [driver for driver in drivers if failures[driver] > PROMOTIONS]
        timed = {driver: driver.standing() for driver in stuck}
        waiting = [driver for driver in order if driver not in timed]
        while waiting and (calls := _time_within_budget(waiting[0], timed, waiting[1:], keep_homes_free)):
            timed[waiting.pop(0)] = calls
        if not waiting:
            return timed, stuck
        failures[waiting[0]] += 1
        order.insert(0, order.pop(order.index(waiting[0])))
        for driver in (*timed, waiting[0]):
            driver.refinement.set_stops(driver.index, tours[driver])


def expected_seconds(robots: Sequence[Robot], settings: Settings) -> float:
    """Roughly how long `schedule` will take. It cannot be cut short, so this is held back from the time limit."""
    starts = np.reshape([robot.start[:2] for robot in robots if robot.start], (-1, 2))
    neighbours = np.count_nonzero(pdist(starts) < 3 * (2 * settings.robot_radius + settings.robot_margin))
    return float(SECONDS_PER_ROBOT * len(robots) + SECONDS_PER_NEIGHBOURS * neighbours)


def _front_first(drivers: Sequence[Driver]) -> list[Driver]:
    """Again and again, the robot with the fewest others still standing on its way out."""
    starts = np.reshape([driver.start for driver in drivers], (-1, 2))
    in_the_way = np.array([_on_the_way_out(driver, starts) for driver in drivers])
    waiting, order = list(range(len(drivers))), []
    while waiting:
        order.append(drivers[waiting.pop(in_the_way[np.ix_(waiting, waiting)].sum(axis=1).argmin())])
    return order


def _on_the_way_out(driver: Driver, starts: Floats) -> NDArray[np.bool_]:
    points = driver.crew.roadmap.points[[node for node, _ in driver.waypoints()]]
    along = np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]
    gap = _full_gap(driver, driver)
    steps = np.arange(1, 4 * len(starts) + 1) * gap / 2
    way_out = np.column_stack([np.interp(steps, along, axis) for axis in points.T])
    return cdist(starts, way_out).min(axis=1) < np.minimum(gap, np.hypot(*(starts - driver.start).T))


def _time_within_budget(
    driver: Driver, timed: Mapping[Driver, Sequence[Call]], waiting: Sequence[Driver], keep_homes_free: bool
) -> list[Call] | None:
    """Time a robot's tour among the others, and shorten the tour by whatever they cost it."""
    crew, budget = driver.crew, driver.deadline
    tracks = [_track(driver, other, calls) for other, calls in timed.items()]
    starts = np.reshape([other.start for other in waiting], (-1, 2))
    crowds = (cdist(starts, starts) < 2 * _full_gap(driver, driver)).sum(axis=1)
    tracks += [
        _reservations(driver, other, crowd)[: 1 + keep_homes_free] for other, crowd in zip(waiting, crowds, strict=True)
    ]
    step = max(0.1 * _full_gap(driver, driver), 0.5 * crew.roadmap.spacing) * driver.pace.per_pixel
    obstacles = Obstacles(tracks, step)

    allowance, best = driver.robot.budget * keep_homes_free, None
    for attempt in range(REFITS + 1):
        driver.refinement.refit(driver.index, allowance if attempt < REFITS else 0.0)
        waypoints = driver.waypoints()
        timetable = Timetable(driver.router, obstacles, driver.pace, waypoints, driver.home is not None)
        calls = [Call(*row) for row in timetable.solve(crew.headings[driver.index])]
        has_no_stops = driver.stops() == [(waypoints[0][0], False)]
        over = calls[-1].leave - budget + ROUNDING if calls else 0.0
        # A robot that is late even by the direct way still goes home.
        if calls and (calls[-1].leave <= budget + 1e-9 or (has_no_stops and len(waypoints) > 1)):
            best, over = best or calls, 0.0
            if driver.home is None or _searches(calls) >= sum(searches for _, searches in waypoints):
                # A cut drops the poorest stops, and giving up drops any, so the cut wins unless it went deep.
                if 2 * _searches(calls) < _searches(best):
                    return best
                shuts_out = any(_is_on_the_way_home(driver, other) for other in waiting)
                return _home_last(driver, obstacles, calls) if shuts_out else calls
        if has_no_stops or (not calls and driver.home is None):
            break
        # With no way, or none without giving up stops, others park across its way home. It must be back before them.
        over = over or _time_to_clear(driver, driver) * 2**attempt
        allowance = driver.refinement.seconds(driver.index) - over * max(attempt - 1, 1)
    return best


def _is_on_the_way_home(driver: Driver, other: Driver) -> bool:
    """Whether `driver`, once it is home, stands in the way of `other`."""
    if driver.home is None or other.home is None:
        return False
    points = other.crew.roadmap.points[[node for node, _ in other.waypoints()]]
    along = np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]
    gap = _gathering_gap(driver, other)
    way = np.column_stack([np.interp(np.arange(0, along[-1] + 1), along, axis) for axis in points.T])
    return bool(cdist([driver.home], way[len(way) // 2 :]).min() < gap)


def _home_last(driver: Driver, obstacles: Obstacles, calls: list[Call]) -> list[Call]:
    """The same tour, with its spare time spent at its furthest place, so that others can get home before it."""
    waypoints, points = driver.waypoints(), driver.crew.roadmap.points
    furthest = int(np.hypot(*(points[[node for node, _ in waypoints]] - points[waypoints[-1][0]]).T).argmax())
    leaves = next((call.leave for call in calls if call.node == waypoints[furthest][0]), None)
    fits, too_long = 0.0, 2 * (driver.deadline - ROUNDING - calls[-1].leave)
    for _ in range(RESTS_TRIED if leaves is not None and too_long > 1 else 0):
        rest = (fits + too_long) / 2
        timetable = Timetable(driver.router, obstacles, driver.pace, waypoints, True, (furthest, (leaves or 0) + rest))
        later = [Call(*row) for row in timetable.solve(driver.crew.headings[driver.index])]
        if later and later[-1].leave <= driver.deadline and _searches(later) == _searches(calls):
            calls, fits = later, rest
        else:
            too_long = rest
        if calls[-1].leave > driver.deadline - 1:
            break
    return calls


def _searches(calls: Sequence[Call]) -> int:
    return sum(call.searches for call in calls)


def _track(driver: Driver, other: Driver, calls: Sequence[Call]) -> Floats:
    """The rows that make `other` an obstacle to `driver`.

    Robots whose starts or homes are too close together for the full gap keep a smaller one while they part or gather.
    """
    times = np.array([(call.arrival, call.leave) for call in calls]).ravel()
    points = other.crew.roadmap.points[[call.node for call in calls]].repeat(2, axis=0)
    window = 4 * max(_time_to_clear(driver, other), _time_to_clear(other, driver)) + driver.pace.per_search
    parted, gathering = window if len(calls) > 1 else math.inf, max(times[-1] - window, 0.0)
    starts = np.unique(np.r_[times, window, gathering])
    places = np.column_stack([np.interp(starts, times, axis) for axis in points.T])
    ends = np.r_[starts[1:], math.inf]
    velocities = np.diff(places, axis=0, append=places[-1:]) / (ends - starts)[:, None]
    full = _full_gap(driver, other)
    gaps = np.minimum(
        np.where(starts < parted, _parting_gap(driver, other), full),
        np.where(starts >= gathering, _gathering_gap(driver, other), full),
    )
    return np.column_stack([starts, ends, places, velocities, gaps])


def _reservations(driver: Driver, other: Driver, crowd: int) -> Floats:
    """Rows that keep `driver` off the start of a robot that is not timed yet, and off its home near the end.

    A robot in a crowd needs longer to leave, since it cannot step aside until its neighbours have.
    """
    clear = _time_to_clear(other, driver)
    left = clear * max(crowd, 1)
    rows = [(0.0, left, *other.start, 0.0, 0.0, _parting_gap(driver, other))]
    if other.home is not None:
        gap = min(_gathering_gap(driver, other), max(math.dist(driver.start, other.home) - 1e-3, 0.0))
        rows.append((max(other.deadline - clear, left), math.inf, *other.home, 0.0, 0.0, gap))
    return np.array(rows)


def _full_gap(one: Driver, other: Driver) -> float:
    """The pixels to keep between two robots' centres."""
    return (one.crew.radius + other.crew.radius + one.crew.settings.robot_margin) / one.crew.floor.frame.resolution


def _parting_gap(one: Driver, other: Driver) -> float:
    return min(_full_gap(one, other), max(math.dist(one.start, other.start) - 1e-3, 0.0))


def _gathering_gap(one: Driver, other: Driver) -> float:
    """Where homes are too close for the full gap, half of the spare room goes to getting in between neighbours."""
    full = _full_gap(one, other)
    if one.home is None or other.home is None or math.dist(one.home, other.home) > full + 1e-3:
        return full
    apart = max(math.dist(one.home, other.home) - 1e-3, 0.0)
    return min(apart, (apart + (one.crew.radius + other.crew.radius) / one.crew.floor.frame.resolution) / 2)


def _time_to_clear(driver: Driver, other: Driver) -> float:
    """About how long `driver` needs to get out of the way of `other`."""
    pace = driver.pace
    return math.pi * pace.per_radian + max(_full_gap(driver, other), driver.crew.roadmap.spacing) * pace.per_pixel
