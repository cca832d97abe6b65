"""Timing the tours so that robots never meet. They are timed one at a time, each around those before it."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist, pdist

from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.scheduling.gaps import Gaps, TimedTour, reservations, time_to_clear
from fractal_search_planner.mission.scheduling.obstacles import Obstacles
from fractal_search_planner.mission.scheduling.robot_tour import RobotTour, TimedNode
from fractal_search_planner.mission.settings import Robot, Settings
from fractal_search_planner.mission.stops import Stop

REFITS = 7
RESTS_TRIED = 4
PROMOTIONS = 2  # How often a robot that finds no way may go first, before it is left standing.
SHORTER_TOURS = (0.8, 0.0)  # shares of the budgets
MUCH_LOST, MUCH_FASTER = 0.05, 1.2
ROUNDING = 1e-3  # Seconds; legs are timed in single precision while they are annealed.


class Schedule(NamedTuple):
    timings: dict[RobotTour, list[TimedNode]]
    stuck: list[RobotTour]  # These found no way through, and stay where they are.


def schedule(tours: Sequence[RobotTour]) -> Schedule:
    """A robot that must get home can be shut out by others who use up their time. Then all of them set off earlier."""
    _hand_tours_forward(tours)
    best = _letting_a_fast_robot_by(tours)
    returning = [tour for tour in tours if tour.home is not None]
    for share in SHORTER_TOURS:
        if not any(tour.home is not None and math.dist(tour.start, tour.home) > 1 for tour in best.stuck):
            break
        for tour in returning:
            tour.search.refit(tour.index, share * tour.robot.budget)
        best = min(best, _schedule_in_some_order(_front_first(tours), share > 0), key=lambda each: len(each.stuck))
    return best


def _hand_tours_forward(tours: Sequence[RobotTour]) -> None:
    """A robot that would stay at home can shut others in. So it takes over the stops of the one behind it."""
    for _ in tours:
        idle = [tour for tour in tours if tour.home is not None and len(tour.waypoints()) == 1]
        starts = np.reshape([tour.start for tour in idle], (-1, 2))
        pairs = [
            (ahead, behind)
            for behind in (tours if idle else ())
            for ahead in compress(idle, _is_on_the_way_out(behind, starts, len(tours)))
            if ahead.group is behind.group and _stops_in_budget(ahead) >= (1 - MUCH_LOST) * _stops_in_budget(behind)
        ]
        if not pairs:
            return
        ahead, behind = min(pairs, key=lambda pair: math.dist(pair[0].start, pair[1].start))
        start, *stops = behind.stops()
        handed = [ahead.stops()[0], *(stop for stop in stops if stop.repeats)]
        for search in {tour.search for tour in tours if tour.group is ahead.group}:  # Each thread has its own.
            search.set_stops(ahead.index, handed)
            search.set_stops(behind.index, [start])


def _stops_in_budget(tour: RobotTour) -> float:
    return tour.deadline * _usual_speed(tour) / tour.group.reach


def _letting_a_fast_robot_by(tours: Sequence[RobotTour]) -> Schedule:
    """If one loses much of its tour behind slower robots, it is also tried first."""
    planned = {tour: (tour.stops(), tour.search.seconds(tour.index)) for tour in tours}
    order = _front_first(tours)

    def lost(tour: RobotTour) -> float:
        return 1 - tour.search.seconds(tour.index) / planned[tour][1] if planned[tour][1] else 0.0

    usual = _schedule_in_some_order(order, keep_homes_free=True)
    held_up, usual_loss = max(tours, key=lost), sum(map(lost, tours))
    if lost(held_up) < MUCH_LOST or _usual_speed(held_up) < MUCH_FASTER * min(map(_usual_speed, tours)):
        return usual
    for tour in tours:
        tour.search.set_stops(tour.index, planned[tour][0])
    other = _schedule_in_some_order(sorted(order, key=lambda tour: tour is not held_up), keep_homes_free=True)
    return other if (len(other.stuck), sum(map(lost, tours))) < (len(usual.stuck), usual_loss) else usual


def _usual_speed(tour: RobotTour) -> float:
    """With a stop after each sensor range."""
    return tour.group.reach / (tour.group.reach * tour.unit_times.per_pixel + tour.unit_times.per_search)


def _schedule_in_some_order(tours: Sequence[RobotTour], keep_homes_free: bool) -> Schedule:
    """Without `keep_homes_free`, a robot may pass another's home even after that one's budget has run out."""
    order = list(tours)
    if not keep_homes_free:
        order.sort(key=lambda tour: sum(_is_on_the_way_home(tour, each) for each in tours if each is not tour))
    stops = {tour: tour.stops() for tour in tours}
    failures: Counter[RobotTour] = Counter()
    while True:
        stuck = [tour for tour in tours if failures[tour] > PROMOTIONS]
        timed = [TimedTour(tour, tour.standing()) for tour in stuck]
        waiting = [tour for tour in order if tour not in stuck]
        while waiting and (timing := _time_within_budget(waiting[0], timed, waiting[1:], keep_homes_free)):
            timed.append(TimedTour(waiting.pop(0), timing))
        if not waiting:
            return Schedule({timed_tour.tour: list(timed_tour.timing) for timed_tour in timed}, stuck)
        failures[waiting[0]] += 1
        order.insert(0, order.pop(order.index(waiting[0])))
        for tour in (*(timed_tour.tour for timed_tour in timed), waiting[0]):
            tour.search.set_stops(tour.index, stops[tour])


def expected_seconds(robots: Sequence[Robot], settings: Settings) -> float:
    """Roughly how long `schedule` will take. It cannot be cut short, so this is held back from the time limit."""
    starts = np.reshape([robot.start[:2] for robot in robots if robot.start], (-1, 2))
    neighbours = np.count_nonzero(pdist(starts) < 3 * (2 * settings.robot_radius + settings.robot_margin))
    return float(tuning.TIMING_SECONDS_PER_ROBOT * len(robots) + tuning.TIMING_SECONDS_PER_NEIGHBOURS * neighbours)


def _front_first(tours: Sequence[RobotTour]) -> list[RobotTour]:
    """Again and again, the robot with the fewest others still standing on its way out."""
    starts = np.reshape([tour.start for tour in tours], (-1, 2))
    in_the_way = np.array([_is_on_the_way_out(tour, starts, len(tours)) for tour in tours])
    waiting, order = list(range(len(tours))), []
    while waiting:
        order.append(tours[waiting.pop(in_the_way[np.ix_(waiting, waiting)].sum(axis=1).argmin())])
    return order


def _is_on_the_way_out(tour: RobotTour, starts: Floats, robots: int) -> NDArray[np.bool_]:
    gap = Gaps.between(tour, tour).full
    way_out = tour.places_along(gap / 2)[1 : 4 * robots + 1]
    nearest = cdist(starts, way_out).min(axis=1, initial=math.inf)
    return nearest < np.minimum(gap, np.hypot(*(starts - tour.start).T))


def _is_on_the_way_home(tour: RobotTour, other: RobotTour) -> bool:
    """Whether `tour`, once it is home, stands in the way of `other`."""
    if tour.home is None or other.home is None:
        return False
    way = other.places_along(1.0)
    return bool(cdist([tour.home], way[len(way) // 2 :]).min() < Gaps.between(tour, other).gathering)


def _obstacles_to(
    tour: RobotTour, timed: Sequence[TimedTour], waiting: Sequence[RobotTour], with_homes: bool
) -> Obstacles:
    gap, starts = Gaps.between(tour, tour).full, np.reshape([other.start for other in waiting], (-1, 2))
    crowds = (cdist(starts, starts) <= 2 * gap).sum(axis=1)
    rows = [timed_tour.as_obstacle_to(tour) for timed_tour in timed]
    rows += [reservations(tour, other, crowd, with_homes) for other, crowd in zip(waiting, crowds, strict=True)]
    return Obstacles(rows, max(0.1 * gap, 0.5 * tour.group.roadmap.spacing) * tour.unit_times.per_pixel)


def _time_within_budget(
    tour: RobotTour, timed: Sequence[TimedTour], waiting: Sequence[RobotTour], keep_homes_free: bool
) -> list[TimedNode] | None:
    """Time a robot's tour among the others, and shorten the tour by whatever they cost it."""
    budget, obstacles = tour.deadline, _obstacles_to(tour, timed, waiting, keep_homes_free)
    allowance, best = tour.robot.budget * keep_homes_free, None
    for attempt in range(REFITS + 1):
        tour.search.refit(tour.index, allowance if attempt < REFITS else 0.0)
        waypoints = tour.waypoints()
        timing = tour.time_among(obstacles)
        has_no_stops = tour.stops() == [Stop(waypoints[0].node)]
        over = timing[-1].leave - budget + ROUNDING if timing else 0.0
        # A robot that is late even by the direct way still goes home.
        if timing and (timing[-1].leave <= budget + 1e-9 or (has_no_stops and len(waypoints) > 1)):
            best, over = best or timing, 0.0
            if tour.home is None or _searches(timing) >= sum(len(call.looks) for call in waypoints):
                # A cut drops the poorest stops, and giving up drops any, so the cut wins unless it went deep.
                if 2 * _searches(timing) < _searches(best):
                    return best
                shuts_out = any(_is_on_the_way_home(tour, other) for other in waiting)
                return _home_last(tour, obstacles, timing) if shuts_out else timing
        if has_no_stops or (not timing and tour.home is None):
            break
        # With no way, or none without giving up stops, others park across its way home. It must be back before them.
        allowance = tour.search.seconds(tour.index) - (over * max(attempt - 1, 1) or _blind_cut(tour, attempt))
    return best


def _blind_cut(tour: RobotTour, attempt: int) -> float:
    """Seconds to take off a tour that finds no way. They grow evenly in ratio, to a third of the budget at the last."""
    least = time_to_clear(tour, Gaps.between(tour, tour).full)
    return float(least * max(tour.robot.budget / 3 / least, 2) ** (attempt / (REFITS - 2)))


def _home_last(tour: RobotTour, obstacles: Obstacles, timing: list[TimedNode]) -> list[TimedNode]:
    """The same tour, with its spare time spent at its furthest place, so that others can get home before it."""
    waypoints, points = tour.waypoints(), tour.group.roadmap.points
    furthest = int(np.hypot(*(points[[node for node, _ in waypoints]] - points[waypoints[-1][0]]).T).argmax())
    leaves = next((each.leave for each in timing if each.node == waypoints[furthest][0]), None)
    fits, too_long = 0.0, 2 * (tour.deadline - ROUNDING - timing[-1].leave)
    for _ in range(RESTS_TRIED if leaves is not None and too_long > 1 else 0):
        rest = (fits + too_long) / 2
        later = tour.time_among(obstacles, (furthest, (leaves or 0) + rest))
        if later and later[-1].leave <= tour.deadline and _searches(later) == _searches(timing):
            timing, fits = later, rest
        else:
            too_long = rest
        if timing[-1].leave > tour.deadline - 1:
            break
    return timing


def _searches(timing: Sequence[TimedNode]) -> int:
    return sum(len(each.looks) for each in timing)
