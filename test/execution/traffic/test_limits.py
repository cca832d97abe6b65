"""A robot's limit is the least of its constraints, and names the one that binds."""

from itertools import permutations

import numpy as np
import pytest

from floors import grid_of
from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.planning.requests import Reason
from fractal_search_planner.execution.robots.limit import Cause, Limit
from fractal_search_planner.execution.traffic.limits import least
from fractal_search_planner.mission.settings import Pose
from robot_states import Bench, path_through

OPEN_GROUND = grid_of(np.ones((200, 200), bool))


@pytest.mark.parametrize("seed", range(20))
def test_the_least_binds_in_any_order_and_none_is_told_of_more_than_is_left(seed):
    random, told = np.random.default_rng(seed), []
    points = random.permutation(100)[:12].reshape(4, 3).tolist()
    groups = [[Limit(point, random.choice(list(Cause))) for point in own[: random.integers(4)]] for own in points]
    first = Limit(100, Cause.ROUTE_ENDS)
    for order in permutations(groups):
        told.clear()
        constraints = [lambda _, wanted, now, own=own: told.append(wanted) or own for own in order]
        assert least(first, constraints, None, 0.0) == min([first, *(each for own in groups for each in own)])
        assert told == [min([100, *(each.point for own in order[:count] for each in own)]) for count in range(4)]


@pytest.fixture
def crossing():
    bench = Bench(OPEN_GROUND, "ab")
    bench.drive(a=path_through("a", (3, 5), (7, 5)), b=path_through("b", (5, 3), (5, 7), delay=3))
    bench.loop.update()
    return bench


def end_of(robot):
    return robot.route.points[robot.task.limit.point].tolist()


def test_the_order_of_passage_names_the_robot_to_wait_for(crossing):
    a, b = crossing.team
    assert a.task.limit == (a.route.last, Cause.ROUTE_ENDS, "")
    assert (str(b.task.limit), end_of(b)) == ("giving way to a", pytest.approx([5, 4.4]))


def test_a_robot_that_is_not_heard_is_held_where_it_was(crossing):
    crossing.now += 2.1
    crossing.loop.update()
    assert {each.task.limit for each in crossing.team} == {Limit(0, Cause.UNHEARD)}


def test_a_robot_in_a_wall_is_held(crossing):
    crossing.loop.observe("a", Pose(-1, 5))
    crossing.loop.update()
    assert crossing.team["a"].task.limit == Limit(0, Cause.MISPLACED)


def test_others_keep_off_a_withdrawn_route_until_its_follower_is_heard(crossing):
    loop = crossing.loop
    loop.observe("a", Pose(4, 5))
    loop.report("a", Progress(10))
    loop.traffic.withdraw("a", crossing.now)
    loop.update()
    assert crossing.team["b"].task.limit[1:] == (Cause.OLD_ROUTE, "a") and end_of(crossing.team["b"])[1] < 4.5
    loop.report("a", Progress())
    loop.update()
    assert crossing.team["b"].task.limit.cause is Cause.ROUTE_ENDS


def test_a_route_ends_short_of_an_obstacle_until_there_is_a_new_plan(crossing):
    crossing.loop.detours.keep_routes_off(np.array([(6.0, 5.0)]))
    crossing.loop.update()
    assert crossing.team["a"].task.limit.cause is Cause.NEW_PLAN and end_of(crossing.team["a"])[0] < 5.6
    assert crossing.loop.requests.pending.reason is Reason.OBSTACLE


def test_a_way_beside_a_silent_robots_stretch_keeps_the_margin_unless_it_was_planned_round_that():
    bench = Bench(OPEN_GROUND, "ab", robot_margin=0.6)
    bench.drive(a=path_through("a", (3, 5), (7, 5)))
    routes, robot = bench.loop.traffic.old_routes, bench.team["a"]
    routes.restore("b", np.array([(6.5, 5.5), (7.0, 5.5)]))
    (unaware,), (planned,) = (routes.limits(robot, robot.route.last, around) for around in (set(), {"b"}))
    assert unaware.point < planned.point == robot.route.last
