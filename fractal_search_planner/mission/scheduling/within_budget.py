"""Timing one tour around those that are timed already, and cutting it until it fits its robot's budget."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.bookings import Bookings
from fractal_search_planner.mission.scheduling.gaps import Gaps, TimedTour, reservations, time_to_clear
from fractal_search_planner.mission.scheduling.obstacles import Obstacles
from fractal_search_planner.mission.scheduling.robot_tour import RobotTour, TimedNode

REFITS = 7
FILLED_SHARES, LEAST_SPARE_SHARE = (1.0, 0.5), 0.02
RESTS_TRIED = 4
ROUNDING = 1e-3  # Seconds; legs are timed in single precision while they are annealed.


def is_on_the_way_home(tour: RobotTour, other: RobotTour) -> bool:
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
    rows += [ride.booking(start) for timed_tour in timed for start, ride in timed_tour.rides]
    rows += [reservations(tour, other, crowd, with_homes) for other, crowd in zip(waiting, crowds, strict=True)]
    return Obstacles(rows, max(0.1 * gap, 0.5 * tour.group.roadmap.spacing) * tour.unit_times.per_pixel)


def _bookings_of(timed: Sequence[TimedTour]) -> Bookings:
    bookings = Bookings()
    for start, each in (ride for timed_tour in timed for ride in timed_tour.rides):
        bookings.add(each.ride, start, start + each.seconds)
    return bookings


def time_within_budget(
    tour: RobotTour, timed: Sequence[TimedTour], waiting: Sequence[RobotTour], keep_homes_free: bool
) -> list[TimedNode] | None:
    """Time a robot's tour among the others, and shorten the tour by whatever they cost it."""
    timing = _cut_to_fit(tour, timed, waiting, keep_homes_free)
    tour.expect_wait([])
    return timing


def _cut_to_fit(
    tour: RobotTour, timed: Sequence[TimedTour], waiting: Sequence[RobotTour], keep_homes_free: bool
) -> list[TimedNode] | None:
    budget, obstacles = tour.deadline, _obstacles_to(tour, timed, waiting, keep_homes_free)
    allowance, best = tour.robot.budget * keep_homes_free, None
    is_hasty = len(timed) + len(waiting) >= tuning.HASTY_ABOVE
    for attempt in range(REFITS + 1):
        tour.search.refit(tour.index, allowance if attempt < REFITS else 0.0)
        if attempt > 1:  # Until then it keeps to the lifts that it has booked.
            tour.choose_lifts(_bookings_of(timed))
        waypoints = tour.waypoints()
        has_no_stops = tour.goes_straight_home()
        timing = tour.time_among(obstacles, is_hasty and not has_no_stops and tour.home is not None)
        tour.expect_wait(timing)
        over = timing[-1].leave - budget + ROUNDING if timing else 0.0
        over = _to_catch_an_earlier_lift(TimedTour(tour, timing), _bookings_of(timed), over) or over
        # A robot that is late even by the direct way still goes home.
        if timing and (timing[-1].leave <= budget + 1e-9 or (has_no_stops and len(waypoints) > 1)):
            best, over = best or timing, 0.0
            if tour.home is None or _searches(timing) >= sum(len(call.looks) for call in waypoints):
                # A cut drops the poorest stops, and giving up drops any, so the cut wins unless it went deep.
                if 2 * _searches(timing) < _searches(best):
                    return best
                timing = _with_spare_time_used(tour, obstacles, timing) if keep_homes_free else timing
                shuts_out = any(is_on_the_way_home(tour, other) for other in waiting)
                return _home_last(tour, obstacles, timing, is_hasty) if shuts_out else timing
        if has_no_stops or (not timing and tour.home is None):
            break
        # With no way, or none without giving up stops, others park across its way home. It must be back before them.
        allowance = tour.search.seconds(tour.index) - (over * max(attempt - 1, 1) or _blind_cut(tour, attempt))
    return best


def _to_catch_an_earlier_lift(late: TimedTour, bookings: Bookings, over: float) -> float:
    """The seconds to cut before its last ride. Those by which it is `over` may be mostly a wait for that lift."""
    if over <= 0 or not late.rides[1:]:
        return 0.0
    boards_at, timed = late.rides[-1]
    ready = next(each.arrival for each in late.timing if each.leave == boards_at)
    return max(ready - bookings.last_free(timed.ride, boards_at - over, timed.seconds) + ROUNDING, 0.0)


def _with_spare_time_used(tour: RobotTour, obstacles: Obstacles, timing: list[TimedNode]) -> list[TimedNode]:
    """The tour may have allowed for a longer wait at a lift than there is, or have lost a ride."""
    for share in FILLED_SHARES if tour.group.roadmap.rides else ():
        spare, stops = (tour.deadline - timing[-1].leave) / tour.robot.pace - ROUNDING, tour.stops()
        if spare < LEAST_SPARE_SHARE * tour.robot.budget:
            break
        tour.search.extend(tour.index, share * spare)
        longer = tour.time_among(obstacles, is_hasty=False)
        if longer and longer[-1].leave <= tour.deadline and _searches(longer) > _searches(timing):
            timing = longer
        else:
            tour.search.set_stops(tour.index, stops)
    return timing


def _blind_cut(tour: RobotTour, attempt: int) -> float:
    """Seconds to take off a tour that finds no way. They grow evenly in ratio, to a third of the budget at the last."""
    least = time_to_clear(tour, Gaps.between(tour, tour).full)
    return float(least * max(tour.robot.budget / 3 / least, 2) ** (attempt / (REFITS - 2)))


def _home_last(tour: RobotTour, obstacles: Obstacles, timing: list[TimedNode], is_hasty: bool) -> list[TimedNode]:
    """The same tour, with its spare time spent at its furthest place, so that others can get home before it."""
    waypoints, points = tour.waypoints(), tour.group.roadmap.points
    furthest = int(np.hypot(*(points[[node for node, _ in waypoints]] - points[waypoints[-1][0]]).T).argmax())
    leaves = next((each.leave for each in timing if each.node == waypoints[furthest][0]), None)
    fits, too_long = 0.0, 2 * (tour.deadline - ROUNDING - timing[-1].leave)
    for _ in range(RESTS_TRIED if leaves is not None and too_long > 1 else 0):
        rest = (fits + too_long) / 2
        later = tour.time_among(obstacles, is_hasty, (furthest, (leaves or 0) + rest))
        if later and later[-1].leave <= tour.deadline and _searches(later) == _searches(timing):
            timing, fits = later, rest
        else:
            too_long = rest
        if timing[-1].leave > tour.deadline - 1:
            break
    return timing


def _searches(timing: Sequence[TimedNode]) -> int:
    return sum(len(each.looks) for each in timing)
