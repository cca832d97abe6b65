"""Who stays behind when more robots stand together than there is time to lead out past each other.

Those at the ways out go, and the rest look from where they are. Each way gets robots for the weight beyond it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from fractal_search_planner.core.effort import ITERATIONS_PER_SECOND, Effort
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Mask
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.maps.reach import Reach
from fractal_search_planner.maps.way_length import Ways
from fractal_search_planner.mission import tuning
from fractal_search_planner.mission.coverage import detection_along
from fractal_search_planner.mission.plan import RobotPath, Waypoint
from fractal_search_planner.mission.settings import Robot, Settings
from fractal_search_planner.mission.starts import avoiding_parked
from fractal_search_planner.sensing.sensor import Look

AT_HOME = 0.3  # metres
LEAST_SHARE = 5e-4  # of the weight, for which one more robot goes


class Stayers(NamedTuple):
    """`left` is the weight after their looks. `cut_off` is where the others could go but for them."""

    paths: dict[str, RobotPath]
    bodies: list[Disc]
    left: Floats
    cut_off: Mask | bool


def stayers_in_crowds(
    floor: Floor, weights: Floats, robots: Sequence[Robot], settings: Settings, effort: Effort
) -> Stayers:
    free = [each for each in robots if may_stay(each)]
    starts = np.reshape([_body(each)[:2] for each in free], (-1, 2))
    crowd_of = connected_components(cdist(starts, starts) < neighbourhood(settings), directed=False)[1]
    seconds = effort.time_limit if effort.iterations is None else effort.iterations / ITERATIONS_PER_SECOND
    returns = any(each.return_to_start for each in free)
    most = round((tuning.CROWD_THAT_RETURNS if returns else tuning.CROWD) * max(seconds, 1.0) ** tuning.CROWD_GROWTH)
    crowds = [np.flatnonzero(crowd_of == each) for each in np.flatnonzero(np.bincount(crowd_of) > most)]
    if not crowds:
        return Stayers({}, [], weights, False)
    radius = min(each.robot_radius for each in free)
    owned = np.zeros(len(free))
    for window, storey in floor.storeys():
        is_here = np.array([storey.frame.contains(each) for each in starts])
        if any(is_here[crowd[0]] for crowd in crowds):
            nearest = Ways(storey, radius / 2, free[0].speed).nearest_weights(starts[is_here], weights[window])
            owned[is_here] = nearest / (weights[window].sum() or 1.0)
    staying = [free[index] for crowd in crowds for index in crowd[~_who_goes(starts[crowd], owned[crowd], most)]]
    staying, reach = _leaving_ways_home(floor, robots, staying, settings)
    paths = {each.name: _look_from_start(floor, weights, each, settings) for each in staying}
    found = detection_along(floor, weights, paths.values(), staying, replace(settings, target_speed=0.0)).found
    going = [_body(each) for each in robots if each.start and each.name not in paths]
    lost = Reach(floor, radius).from_any_of(starts.tolist()) & ~reach.from_any_of(going)
    return Stayers(paths, list(map(_body, staying)), weights * (1 - found), lost)


def may_stay(robot: Robot) -> bool:
    home = robot.home if robot.return_to_start else None
    return robot.start is not None and (home is None or math.dist(home[:2], robot.start[:2]) < AT_HOME)


def neighbourhood(settings: Settings) -> float:
    """Robots that start within so many metres get in each other's way."""
    return 3 * (2 * settings.robot_radius + settings.robot_margin)


def _who_goes(starts: Floats, owned: Floats, most: int) -> NDArray[np.bool_]:
    """`owned` is the weight to which each is nearest. For that it goes itself, and then its neighbours follow."""
    goes, apart, long_tours = owned > LEAST_SHARE, cdist(starts, starts), np.zeros(len(starts))
    goes[np.argsort(-owned, kind="stable")[most:]] = False  # In the open, all round the edge are nearest to some.
    for _ in range(most):
        way = int((owned / (long_tours + 1)).argmax())
        long_tours[way] += 1
        goes[way if long_tours[way] == 1 else np.where(goes, np.inf, apart[way]).argmin()] = True
    return goes


def _leaving_ways_home(
    floor: Floor, robots: Sequence[Robot], staying: list[Robot], settings: Settings
) -> tuple[list[Robot], Reach]:
    """Those that would shut another out of its home take part in the plan, the nearest first."""
    away = [each for each in robots if each.start and not may_stay(each)]
    count, radius = 2, max(each.half_width for each in away or robots)
    while True:
        others = [each for each in robots if each not in staying]
        reach = Reach(avoiding_parked(floor, others, list(map(_body, staying)), settings)[0], radius)
        homes = [each.home[:2] for each in away if each.home and reach.part_at(each.home) != reach.part_at(_body(each))]
        if not (homes and staying):
            return staying, reach
        order = cdist([_body(each)[:2] for each in staying], homes).min(axis=1).argsort(kind="stable")
        staying, count = [staying[index] for index in sorted(order[count:])], 2 * count


def _look_from_start(floor: Floor, weights: Floats, robot: Robot, settings: Settings) -> RobotPath:
    assert robot.start
    sensor = settings.for_robot(robot).sensor
    seconds = sensor.search_time * robot.pace
    is_of_use = weights.take(Look(sensor, *robot.start).pixels(floor)).sum() > 1e-6 * weights.sum()
    looks = bool(is_of_use) and 0 < sensor.search_time <= robot.budget
    return RobotPath(robot.name, (Waypoint(0.0, seconds * looks, *robot.start, looks),))


def _body(robot: Robot) -> Disc:
    assert robot.start
    return Disc(robot.start.x, robot.start.y, robot.robot_radius)
