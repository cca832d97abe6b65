"""Timing the tours so that robots never meet. They are timed one at a time, each around those before it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist, pdist

from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.scheduling.obstacles import Obstacles
from fractal_search_planner.mission.scheduling.robot_tour import Call, RobotTour
from fractal_search_planner.mission.scheduling.timetable import Timetable
from fractal_search_planner.mission.settings import Robot, Settings

REFITS = 7
RESTS_TRIED = 4
PROMOTIONS = 2  # How often a robot that finds no way may go first, before it is left standing.
SHORTER_TOURS = (0.8, 0.0)  # shares of the budgets
ROUNDING = 1e-3  # Seconds; legs are timed in single precision while they are annealed.


def schedule(tours: Sequence[RobotTour]) -> tuple[dict[RobotTour, list[Call]], list[RobotTour]]:
    """Each robot's calls, and the robots that found no way through and stay where they are.

    A robot that must get home can be shut out by others who use up their time. Then all of them set off earlier.
    """
    best = _schedule_in_some_order(tours, keep_homes_free=True)
    returning = [tour for tour in tours if tour.home is not None]
    for share in SHORTER_TOURS:
        if not any(tour.home is not None and math.dist(tour.start, tour.home) > 1 for tour in best[1]):
            break
        for tour in returning:
            tour.search.refit(tour.index, share * tour.robot.budget)
        best = min(best, _schedule_in_some_order(tours, share > 0), key=lambda result: len(result[1]))
    return best


def _schedule_in_some_order(
    tours: Sequence[RobotTour], keep_homes_free: bool
) -> tuple[dict[RobotTour, list[Call]], list[RobotTour]]:
    """Without `keep_homes_free`, a robot may pass another's home even after that one's budget has run out."""
    order = _front_first(tours)
    if not keep_homes_free:
        order.sort(key=lambda tour: sum(_is_on_the_way_home(tour, each) for each in tours if each is not tour))
    stops = {tour: tour.stops() for tour in tours}
    failures: Counter[RobotTour] = Counter()
    while True:
        stuck = [tour for tour in tours if failures[tour] > PROMOTIONS]
        timed = {tour: tour.standing() for tour in stuck}
        waiting = [tour for tour in order if tour not in timed]
        while waiting and (calls := _time_within_budget(waiting[0], timed, waiting[1:], keep_homes_free)):
            timed[waiting.pop(0)] = calls
        if not waiting:
            return timed, stuck
        failures[waiting[0]] += 1
        order.insert(0, order.pop(order.index(waiting[0])))
        for tour in (*timed, waiting[0]):
            tour.search.set_stops(tour.index, stops[tour])


def expected_seconds(robots: Sequence[Robot], settings: Settings) -> float:
    """Roughly how long `schedule` will take. It cannot be cut short, so this is held back from the time limit."""
    starts = np.reshape([robot.start[:2] for robot in robots if robot.start], (-1, 2))
    neighbours = np.count_nonzero(pdist(starts) < 3 * (2 * settings.robot_radius + settings.robot_margin))
    return float(tuning.TIMING_SECONDS_PER_ROBOT * len(robots) + tuning.TIMING_SECONDS_PER_NEIGHBOURS * neighbours)


def _front_first(tours: Sequence[RobotTour]) -> list[RobotTour]:
    """Again and again, the robot with the fewest others still standing on its way out."""
    starts = np.reshape([tour.start for tour in tours], (-1, 2))
    in_the_way = np.array([_on_the_way_out(tour, starts) for tour in tours])
    waiting, order = list(range(len(tours))), []
    while waiting:
        order.append(tours[waiting.pop(in_the_way[np.ix_(waiting, waiting)].sum(axis=1).argmin())])
    return order


def _on_the_way_out(tour: RobotTour, starts: Floats) -> NDArray[np.bool_]:
    points = tour.group.roadmap.points[[node for node, _ in tour.waypoints()]]
    along = np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]
    gap = _full_gap(tour, tour)
    steps = np.arange(1, 4 * len(starts) + 1) * gap / 2
    way_out = np.column_stack([np.interp(steps, along, axis) for axis in points.T])
    return cdist(starts, way_out).min(axis=1) < np.minimum(gap, np.hypot(*(starts - tour.start).T))


def _time_within_budget(
    tour: RobotTour, timed: Mapping[RobotTour, Sequence[Call]], waiting: Sequence[RobotTour], keep_homes_free: bool
) -> list[Call] | None:
    """Time a robot's tour among the others, and shorten the tour by whatever they cost it."""
    group, budget = tour.group, tour.deadline
    tracks = [_track(tour, other, calls) for other, calls in timed.items()]
    starts = np.reshape([other.start for other in waiting], (-1, 2))
    crowds = (cdist(starts, starts) < 2 * _full_gap(tour, tour)).sum(axis=1)
    tracks += [
        _reservations(tour, other, crowd)[: 1 + keep_homes_free] for other, crowd in zip(waiting, crowds, strict=True)
    ]
    step = max(0.1 * _full_gap(tour, tour), 0.5 * group.roadmap.spacing) * tour.unit_times.per_pixel
    obstacles = Obstacles(tracks, step)

    allowance, best = tour.robot.budget * keep_homes_free, None
    for attempt in range(REFITS + 1):
        tour.search.refit(tour.index, allowance if attempt < REFITS else 0.0)
        waypoints = tour.waypoints()
        timetable = Timetable(tour.leg_finder, obstacles, tour.unit_times, waypoints, tour.home is not None)
        calls = [Call(*row) for row in timetable.solve(group.headings[tour.index])]
        has_no_stops = tour.stops() == [(waypoints[0][0], False)]
        over = calls[-1].leave - budget + ROUNDING if calls else 0.0
        # A robot that is late even by the direct way still goes home.
        if calls and (calls[-1].leave <= budget + 1e-9 or (has_no_stops and len(waypoints) > 1)):
            best, over = best or calls, 0.0
            if tour.home is None or _searches(calls) >= sum(searches for _, searches in waypoints):
                # A cut drops the poorest stops, and giving up drops any, so the cut wins unless it went deep.
                if 2 * _searches(calls) < _searches(best):
                    return best
                shuts_out = any(_is_on_the_way_home(tour, other) for other in waiting)
                return _home_last(tour, obstacles, calls) if shuts_out else calls
        if has_no_stops or (not calls and tour.home is None):
            break
        # With no way, or none without giving up stops, others park across its way home. It must be back before them.
        over = over or _time_to_clear(tour, tour) * 2**attempt
        allowance = tour.search.seconds(tour.index) - over * max(attempt - 1, 1)
    return best


def _is_on_the_way_home(tour: RobotTour, other: RobotTour) -> bool:
    """Whether `tour`, once it is home, stands in the way of `other`."""
    if tour.home is None or other.home is None:
        return False
    points = other.group.roadmap.points[[node for node, _ in other.waypoints()]]
    along = np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]
    gap = _gathering_gap(tour, other)
    way = np.column_stack([np.interp(np.arange(0, along[-1] + 1), along, axis) for axis in points.T])
    return bool(cdist([tour.home], way[len(way) // 2 :]).min() < gap)


def _home_last(tour: RobotTour, obstacles: Obstacles, calls: list[Call]) -> list[Call]:
    """The same tour, with its spare time spent at its furthest place, so that others can get home before it."""
    waypoints, points = tour.waypoints(), tour.group.roadmap.points
    furthest = int(np.hypot(*(points[[node for node, _ in waypoints]] - points[waypoints[-1][0]]).T).argmax())
    leaves = next((call.leave for call in calls if call.node == waypoints[furthest][0]), None)
    fits, too_long = 0.0, 2 * (tour.deadline - ROUNDING - calls[-1].leave)
    for _ in range(RESTS_TRIED if leaves is not None and too_long > 1 else 0):
        rest = (fits + too_long) / 2
        timetable = Timetable(
            tour.leg_finder, obstacles, tour.unit_times, waypoints, True, (furthest, (leaves or 0) + rest)
        )
        later = [Call(*row) for row in timetable.solve(tour.group.headings[tour.index])]
        if later and later[-1].leave <= tour.deadline and _searches(later) == _searches(calls):
            calls, fits = later, rest
        else:
            too_long = rest
        if calls[-1].leave > tour.deadline - 1:
            break
    return calls


def _searches(calls: Sequence[Call]) -> int:
    return sum(call.searches for call in calls)


def _track(tour: RobotTour, other: RobotTour, calls: Sequence[Call]) -> Floats:
    """The rows that make `other` an obstacle to `tour`.

    Robots whose starts or homes are too close together for the full gap keep a smaller one while they part or gather.
    """
    times = np.array([(call.arrival, call.leave) for call in calls]).ravel()
    points = other.group.roadmap.points[[call.node for call in calls]].repeat(2, axis=0)
    window = 4 * max(_time_to_clear(tour, other), _time_to_clear(other, tour)) + tour.unit_times.per_search
    parted, gathering = window if len(calls) > 1 else math.inf, max(times[-1] - window, 0.0)
    starts = np.unique(np.r_[times, window, gathering])
    places = np.column_stack([np.interp(starts, times, axis) for axis in points.T])
    ends = np.r_[starts[1:], math.inf]
    velocities = np.diff(places, axis=0, append=places[-1:]) / (ends - starts)[:, None]
    full = _full_gap(tour, other)
    gaps = np.minimum(
        np.where(starts < parted, _parting_gap(tour, other), full),
        np.where(starts >= gathering, _gathering_gap(tour, other), full),
    )
    return np.column_stack([starts, ends, places, velocities, gaps])


def _reservations(tour: RobotTour, other: RobotTour, crowd: int) -> Floats:
    """Rows that keep `tour` off the start of a robot that is not timed yet, and off its home near the end.

    A robot in a crowd needs longer to leave, since it cannot step aside until its neighbours have.
    """
    clear = _time_to_clear(other, tour)
    left = clear * max(crowd, 1)
    rows = [(0.0, left, *other.start, 0.0, 0.0, _parting_gap(tour, other))]
    if other.home is not None:
        gap = min(_gathering_gap(tour, other), max(math.dist(tour.start, other.home) - 1e-3, 0.0))
        rows.append((max(other.deadline - clear, left), math.inf, *other.home, 0.0, 0.0, gap))
    return np.array(rows)


def _full_gap(one: RobotTour, other: RobotTour) -> float:
    """The pixels to keep between two robots' centres."""
    return (one.group.radius + other.group.radius + one.group.settings.robot_margin) / one.group.floor.frame.resolution


def _parting_gap(one: RobotTour, other: RobotTour) -> float:
    return min(_full_gap(one, other), max(math.dist(one.start, other.start) - 1e-3, 0.0))


def _gathering_gap(one: RobotTour, other: RobotTour) -> float:
    """Where homes are too close for the full gap, half of the spare room goes to getting in between neighbours."""
    full = _full_gap(one, other)
    if one.home is None or other.home is None or math.dist(one.home, other.home) > full + 1e-3:
        return full
    apart = max(math.dist(one.home, other.home) - 1e-3, 0.0)
    return min(apart, (apart + (one.group.radius + other.group.radius) / one.group.floor.frame.resolution) / 2)


def _time_to_clear(tour: RobotTour, other: RobotTour) -> float:
    """About how long `tour` needs to get out of the way of `other`."""
    unit_times = tour.unit_times
    return (
        math.pi * unit_times.per_radian + max(_full_gap(tour, other), tour.group.roadmap.spacing) * unit_times.per_pixel
    )
