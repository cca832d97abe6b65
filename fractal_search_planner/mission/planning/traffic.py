"""Timing the tours so that robots never meet. They are timed one at a time, each around those before it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.planning.driver import Call, Driver
from fractal_search_planner.mission.planning.obstacles import Obstacles
from fractal_search_planner.mission.planning.timetable import Timetable

REFITS = 7
PROMOTIONS = 2  # How often a robot that finds no way may go first, before it is left standing.
ROUNDING = 1e-3  # Seconds; legs are timed in single precision while they are annealed.


def schedule(drivers: Sequence[Driver]) -> tuple[dict[Driver, list[Call]], list[Driver]]:
    """Each robot's calls, and the robots that found no way through and stay where they are."""
    order = sorted(drivers, key=lambda driver: _starts_in_the_way(driver, drivers))
    tours = {driver: driver.stops() for driver in drivers}
    failures: Counter[Driver] = Counter()
    while True:
        stuck = [driver for driver in drivers if failures[driver] > PROMOTIONS]
        timed = {driver: driver.standing() for driver in stuck}
        waiting = [driver for driver in order if driver not in timed]
        while waiting and (calls := _time_within_budget(waiting[0], timed, waiting[1:])):
            timed[waiting.pop(0)] = calls
        if not waiting:
            return timed, stuck
        failures[waiting[0]] += 1
        order.insert(0, order.pop(order.index(waiting[0])))
        for driver in (*timed, waiting[0]):
            driver.refinement.set_stops(driver.index, tours[driver])


def _starts_in_the_way(driver: Driver, drivers: Sequence[Driver]) -> int:
    """How many others stand on a robot's way out. In a corridor, the robot in front has none and goes first."""
    points = driver.crew.roadmap.points[[node for node, _ in driver.waypoints()]]
    along = np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]
    gap = _full_gap(driver, driver)
    steps = np.arange(1, 4 * len(drivers) + 1) * gap / 2
    way_out = np.column_stack([np.interp(steps, along, axis) for axis in points.T])
    starts = np.reshape([other.start for other in drivers if other is not driver], (-1, 1, 2))
    nearest = np.linalg.norm(way_out - starts, axis=2).min(axis=1)
    return int((nearest < np.minimum(gap, np.linalg.norm(starts[:, 0] - driver.start, axis=1))).sum())


def _time_within_budget(
    driver: Driver, timed: Mapping[Driver, Sequence[Call]], waiting: Sequence[Driver]
) -> list[Call] | None:
    """Time a robot's tour among the others, and shorten the tour by whatever they cost it."""
    crew, budget = driver.crew, driver.robot.budget
    tracks = [_track(driver, other, calls, math.inf) for other, calls in timed.items()]
    tracks += [_track(driver, other, other.standing(), _time_to_clear(other, driver)) for other in waiting]
    step = max(0.1 * _full_gap(driver, driver), 0.5 * crew.roadmap.spacing) * crew.pace.per_pixel
    obstacles = Obstacles(tracks, step)
    homes = [(*other.home, _gap(driver, other)) for other in waiting if other.home is not None]
    no_parking = np.array(homes, float).reshape(-1, 3)

    allowance = budget
    for attempt in range(REFITS + 1):
        driver.refinement.refit(driver.index, allowance if attempt < REFITS else 0.0)
        waypoints = driver.waypoints()
        timetable = Timetable(driver.router, obstacles, crew.pace, waypoints, driver.home is not None, no_parking)
        rows = timetable.solve(crew.headings[driver.index])
        if rows is None:
            return None
        calls = [Call(*row) for row in rows]
        over = calls[-1].leave - budget
        only_going_home = len(waypoints) > 1 and driver.stops() == [(waypoints[0][0], False)]
        if over <= 1e-9 or only_going_home:
            return calls
        # A shorter tour may be held up for longer, so the cuts grow.
        allowance = driver.refinement.seconds(driver.index) - (over + ROUNDING) * max(attempt - 1, 1)
    return None


def _track(driver: Driver, other: Driver, calls: Sequence[Call], until: float) -> Floats:
    """The rows that make `other` an obstacle to `driver`."""
    gap = _gap(driver, other)
    first_gap = min(gap, _just_under(driver.start, other.start))
    # Robots that start too close have a while to part. One that never moves cannot be expected to.
    parted = 4 * max(_time_to_clear(driver, other), _time_to_clear(other, driver)) + driver.crew.pace.per_search
    times = np.array([(call.arrival, call.leave) for call in calls]).ravel()
    points = other.crew.roadmap.points[[call.node for call in calls]].repeat(2, axis=0)
    starts = np.unique(np.r_[times, parted])
    starts = starts[starts < until]
    places = np.column_stack([np.interp(starts, times, axis) for axis in points.T])
    ends = np.r_[starts[1:], until]
    velocities = np.diff(places, axis=0, append=places[-1:]) / (ends - starts)[:, None]
    gaps = np.where((starts < parted) | (len(calls) == 1), first_gap, gap)
    return np.column_stack([starts, ends, places, velocities, gaps])


def _full_gap(one: Driver, other: Driver) -> float:
    """The pixels to keep between two robots' centres."""
    return (one.crew.radius + other.crew.radius + one.crew.settings.robot_margin) / one.crew.floor.frame.resolution


def _gap(one: Driver, other: Driver) -> float:
    """As much of the full gap as lets both robots stand at their homes."""
    if one.home is None or other.home is None:
        return _full_gap(one, other)
    return min(_full_gap(one, other), _just_under(one.home, other.home))


def _just_under(one: Floats, other: Floats) -> float:
    return max(math.dist(one, other) - 1e-3, 0.0)


def _time_to_clear(driver: Driver, other: Driver) -> float:
    """About how long `driver` needs to get out of the way of `other`."""
    pace = driver.crew.pace
    return math.pi * pace.per_radian + max(_full_gap(driver, other), driver.crew.roadmap.spacing) * pace.per_pixel
