"""Timing the tours so that robots never meet. Each is timed around those before it, so the order matters."""

import math
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist, pdist

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.crowds import may_stay, neighbourhood
from fractal_search_planner.mission.scheduling.gaps import Gaps, TimedTour
from fractal_search_planner.mission.scheduling.robot_tour import RobotTour, TimedNode
from fractal_search_planner.mission.scheduling.within_budget import is_on_the_way_home, time_within_budget
from fractal_search_planner.mission.settings import Robot, Settings
from fractal_search_planner.mission.stops import Stops

PROMOTIONS = 2  # How often a robot that finds no way, or none in time, may go first.
SHORTER_TOURS = (0.8, 0.0)  # shares of the budgets
MUCH_LOST, MUCH_FASTER = 0.05, 1.2
SLIGHTLY_LATE = 0.5  # seconds, for which nobody gives up a stop


class Schedule(NamedTuple):
    timings: dict[RobotTour, list[TimedNode]]
    stuck: list[RobotTour]  # These found no way through, and stay where they are.
    made_late: dict[RobotTour, float]  # The seconds by which others keep each of these from being home in time.

    def beats(self, other: "Schedule") -> bool:
        if len(self.stuck) != len(other.stuck):
            return len(self.stuck) < len(other.stuck)
        return sum(self.made_late.values()) < sum(other.made_late.values()) - SLIGHTLY_LATE


def schedule(tours: Sequence[RobotTour], seconds: float = math.inf) -> Schedule:
    """Robots that use up their time can shut out or hold up one that must get home. Then all set off earlier.

    After so many `seconds` of this thread's work, only the robots that cannot stay where they are get timed.
    """
    end = time.thread_time() + seconds
    _hand_tours_forward(tours)
    stops = {tour: tour.stops() for tour in tours}
    best = _letting_late_robots_by(_letting_a_fast_robot_by(tours, end), stops, end)
    returning = [tour for tour in tours if tour.home is not None]
    for share in SHORTER_TOURS:
        is_shut_out = any(tour.home is not None and math.dist(tour.start, tour.home) > 1 for tour in best.stuck)
        if not (is_shut_out or (best.made_late and time.thread_time() < end)):
            break
        for tour in returning:
            tour.search.refit(tour.index, share * tour.robot.budget)
        shorter = _schedule_in_some_order(_front_first(tours), share > 0, end)
        best = shorter if shorter.beats(best) else best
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


def _letting_a_fast_robot_by(tours: Sequence[RobotTour], end: float) -> Schedule:
    """If one loses much of its tour behind slower robots, it is also tried first."""
    planned = {tour: (tour.stops(), tour.search.seconds(tour.index)) for tour in tours}
    order = _front_first(tours)

    def lost(tour: RobotTour) -> float:
        return 1 - tour.search.seconds(tour.index) / planned[tour][1] if planned[tour][1] else 0.0

    usual = _schedule_in_some_order(order, True, end)
    held_up, usual_loss = max(tours, key=lost), sum(map(lost, tours))
    if lost(held_up) < MUCH_LOST or _usual_speed(held_up) < MUCH_FASTER * min(map(_usual_speed, tours)):
        return usual
    for tour in tours:
        tour.search.set_stops(tour.index, planned[tour][0])
    other = _schedule_in_some_order(sorted(order, key=lambda tour: tour is not held_up), True, end)
    return other if (len(other.stuck), sum(map(lost, tours))) < (len(usual.stuck), usual_loss) else usual


def _letting_late_robots_by(usual: Schedule, stops: Mapping[RobotTour, Stops], end: float) -> Schedule:
    """The robot that the others make latest is also tried first, with every tour back at its `stops`."""
    best = tried = usual
    for _ in range(PROMOTIONS):
        if tried.stuck or not tried.made_late or time.thread_time() > end:
            break
        for tour, own in stops.items():
            tour.search.set_stops(tour.index, own)
        latest = max(tried.made_late, key=tried.made_late.__getitem__)
        order = [latest, *(tour for tour in tried.timings if tour is not latest)]
        tried = _schedule_in_some_order(order, True, end)
        best = tried if tried.beats(best) else best
    return best


def _usual_speed(tour: RobotTour) -> float:
    """With a stop after each sensor range."""
    return tour.group.reach / (tour.group.reach * tour.unit_times.per_pixel + tour.unit_times.per_search)


def _schedule_in_some_order(tours: Sequence[RobotTour], keep_homes_free: bool, end: float) -> Schedule:
    """Without `keep_homes_free`, a robot may pass another's home even after that one's budget has run out."""
    order = list(tours)
    if not keep_homes_free:
        order.sort(key=lambda tour: sum(is_on_the_way_home(tour, each) for each in tours if each is not tour))
    stops = {tour: tour.stops() for tour in tours}
    failures: Counter[RobotTour] = Counter()
    furthest: list[TimedTour] = []  # that any order has got
    while True:
        stuck = [tour for tour in tours if failures[tour] > PROMOTIONS]
        timed = [TimedTour(tour, tour.standing()) for tour in stuck]
        waiting = [tour for tour in order if tour not in stuck]
        while waiting:
            furthest = max(timed, furthest, key=len)
            if time.thread_time() > end and any(may_stay(tour.robot) for tour in waiting):
                timed, stuck = _with_the_rest_standing(furthest, tours, stuck)
                waiting, furthest = [tour for tour in order if all(tour is not each.tour for each in timed)], []
                failures.update(dict.fromkeys(stuck, PROMOTIONS + 1))
            elif timing := time_within_budget(waiting[0], timed, waiting[1:], keep_homes_free):
                timed.append(TimedTour(waiting.pop(0), timing))
            else:
                break
        if not waiting:
            return Schedule({each.tour: list(each.timing) for each in timed}, stuck, _made_late(timed))
        failures[waiting[0]] += 1
        order.insert(0, order.pop(order.index(waiting[0])))
        for tour in (*(timed_tour.tour for timed_tour in timed), waiting[0]):
            tour.search.set_stops(tour.index, stops[tour])


def _with_the_rest_standing(
    timed: Sequence[TimedTour], tours: Sequence[RobotTour], stuck: Sequence[RobotTour]
) -> tuple[list[TimedTour], list[RobotTour]]:
    """And who those are. A tour that counted on one of them to make way is given up too."""
    kept = [each for each in timed if each.tour not in stuck]
    while True:
        moving = {each.tour for each in kept}
        standing = [tour for tour in tours if tour in stuck or (tour not in moving and may_stay(tour.robot))]
        clear = [each for each in kept if each.keeps_clear_of(standing)]
        if len(clear) == len(kept):
            return [*(TimedTour(tour, tour.standing()) for tour in standing), *kept], standing
        kept = clear


def _made_late(timed: Sequence[TimedTour]) -> dict[RobotTour, float]:
    """A tour that ends late has no stops left, so its own seconds are those of the direct way home."""
    alone = {each.tour: each.tour.robot.pace * each.tour.search.seconds(each.tour.index) for each in timed}
    late = {each.tour: each.timing[-1].leave - max(each.tour.deadline, alone[each.tour]) for each in timed}
    return {tour: seconds for tour, seconds in late.items() if seconds > SLIGHTLY_LATE}


def expected_seconds(floor: Floor, robots: Sequence[Robot], settings: Settings) -> float:
    """Roughly how long `schedule` will take. This is held back from the time limit."""
    starts = np.reshape([robot.start[:2] for robot in robots if robot.start], (-1, 2))
    neighbours = np.count_nonzero(pdist(starts) < neighbourhood(settings))
    seconds = tuning.TIMING_SECONDS_PER_ROBOT * len(robots) + tuning.TIMING_SECONDS_PER_NEIGHBOURS * float(neighbours)
    meet_again = any(robot.return_to_start for robot in robots) or (floor.building and floor.building.lifts)
    return seconds * (tuning.TIMING_IF_MEETING_AGAIN if meet_again else 1)


def _front_first(tours: Sequence[RobotTour]) -> list[RobotTour]:
    """Again and again, the robot with the fewest others still standing on its way out."""
    starts = np.reshape([tour.start for tour in tours], (-1, 2))
    in_the_way = np.array([_is_on_the_way_out(tour, starts, len(tours)) for tour in tours])
    waiting, order = list(range(len(tours))), []
    while waiting:
        order.append(tours[waiting.pop(in_the_way[np.ix_(waiting, waiting)].sum(axis=1).argmin())])
    if len(tours) >= tuning.HASTY_ABOVE:  # Timed early, those with nothing to do would stand as a wall for good.
        order.sort(key=lambda tour: tour.home is None and len(tour.waypoints()) == 1)
    return _riders_by_urgency(order)


def _riders_by_urgency(order: Sequence[RobotTour]) -> list[RobotTour]:
    """Among themselves, those that take a lift go by when they must board at the latest. Their tours allow for that."""
    latest = {tour: tour.latest_boarding() for tour in order}
    riders = iter(sorted((tour for tour in order if latest[tour] < math.inf), key=latest.__getitem__))
    return [next(riders) if latest[tour] < math.inf else tour for tour in order]


def _is_on_the_way_out(tour: RobotTour, starts: Floats, robots: int) -> NDArray[np.bool_]:
    gap = Gaps.between(tour, tour).full
    way_out = tour.places_along(gap / 2)[1 : 4 * robots + 1]
    nearest = cdist(starts, way_out).min(axis=1, initial=math.inf)
    return nearest < np.minimum(gap, np.hypot(*(starts - tour.start).T))
