import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from floors import floor_of, rooms
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.following.route import TimedRoute, without_waits
from fractal_search_planner.execution.robots.limit import Cause
from fractal_search_planner.execution.traffic.passage import Passage
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.plan import RobotPath, Waypoint
from fractal_search_planner.mission.planner import plan_search
from fractal_search_planner.mission.settings import Settings, make_robot

SETTINGS = Settings(budget=40, sensor_range=0.8, search_time=0.5, turn_rate=2)


def passage_of(paths):
    robot = make_robot("any", None, SETTINGS)
    routes = {path.name: TimedRoute.from_path(path, robot, SETTINGS, 0.05) for path in paths}
    return routes, Passage(routes, dict.fromkeys(routes, 0.2), SETTINGS.robot_margin)


def straight(name, start, end, delay=0.0):
    first, last = without_waits([Waypoint(0, 0, *start, 0.0), Waypoint(0, 0, *end, 0.0)], 0.5, Settings())
    return RobotPath(name, (replace(first, leave=delay), replace(last, t=last.t + delay, leave=last.t + delay)))


def test_the_later_robot_waits_short_of_a_crossing_until_the_earlier_is_through():
    routes, passage = passage_of([straight("first", (-2, 0), (2, 0)), straight("second", (0, -2), (0, 2), delay=3)])
    assert passage.limit("first", {"first": 0, "second": 0}) == (40, Cause.ROUTE_ENDS, "")
    limit, _, awaited = passage.limit("second", {"first": 0, "second": 0})
    assert (routes["second"].points[limit, 1], awaited) == (pytest.approx(-0.6), "first")
    assert passage.limit("second", {"first": 20, "second": limit})[0] == limit
    assert passage.limit("second", {"first": 27, "second": limit}) == (40, Cause.ROUTE_ENDS, "")


def test_the_head_of_a_tight_convoy_never_waits_for_its_tail():
    _, passage = passage_of([straight("tail", (0, 0), (3, 0)), straight("head", (0.5, 0), (3.5, 0))])
    assert passage.limit("head", {"head": 0, "tail": 0}) == (30, Cause.ROUTE_ENDS, "")
    assert passage.limit("tail", {"head": 0, "tail": 0})[0] <= 1


def test_a_robot_that_leaves_is_not_awaited_but_its_body_is_avoided():
    routes, passage = passage_of([straight("first", (-2, 0), (2, 0)), straight("second", (0, -2), (0, 2), delay=3)])
    reached = {"first": 0, "second": 0}
    passage.leave("first")
    assert not passage.obstruct([Disc(-2, 0, 0.2), Disc(0, -2.45, 0.2)], reached)
    assert passage.limit("second", reached) == (40, Cause.ROUTE_ENDS, "")
    assert passage.obstruct([Disc(0, 1, 0.2)], reached)
    assert routes["second"].points[passage.limit("second", reached)[0], 1] == pytest.approx(0.4)


@pytest.mark.parametrize("seed", range(4))
def test_robots_at_any_pace_never_touch_and_all_finish(seed):
    floor, random = floor_of(rooms()), np.random.default_rng(seed)
    robots = [make_robot(f"r{i}", (0.6 + 0.65 * (i % 3), 0.6 + 0.65 * (i // 3), 0), SETTINGS) for i in range(6)]
    plan = plan_search(floor, floor.free * 1.0, robots, SETTINGS, Effort(iterations=2000, seed=seed, threads=1))
    routes, passage = passage_of(plan.paths)
    for _ in range(3):
        reached, eagerness = dict.fromkeys(routes, 0), dict(zip(routes, 1e3 ** random.random(6), strict=True))
        while free := [name for name in routes if passage.limit(name, reached)[0] > reached[name]]:
            reached[max(free, key=lambda name, eagerness=eagerness: eagerness[name] * random.random())] += 1
            places = [routes[name].points[index] for name, index in reached.items()]
            assert min(math.dist(a, b) for a, b in combinations(places, 2)) > 0.45
        assert reached == {name: route.last for name, route in routes.items()}
