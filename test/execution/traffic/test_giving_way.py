"""How far a robot with its own planner may drive beside a teammate."""

import numpy as np

from fractal_search_planner.execution.planning.requests import Reason
from fractal_search_planner.execution.robots.limit import Cause, Limit
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.points import near
from peer_teams import move_on, peers_on, talk_and_update
from robot_states import path_through

ACROSS, UP = path_through("a", (3, 5), (7, 5)), path_through("b", (5, 3), (5, 7), delay=3)


def test_both_work_out_the_same_order_so_only_the_later_one_waits():
    _, (a, b) = peers_on(ACROSS, UP)
    assert a.team["a"].task.limit.point > 25
    assert b.team["b"].task.limit == (14, Cause.PASSAGE, "a")


def test_it_goes_on_once_the_teammate_has_gone_by():
    clock, (a, b) = peers_on(ACROSS, UP)
    for reached in (10, 20, 30):
        move_on(a, reached)
        talk_and_update(clock, [a, b])
    assert b.team["b"].task.limit.point > 20


def test_it_stops_short_of_a_teammate_that_stands_in_its_way_and_asks_for_a_joint_plan():
    _, (a, b) = peers_on(ACROSS, path_through("b", (4.5, 5)))
    assert a.team["a"].task.limit[1:] == (Cause.PASSAGE, "b") and a.team["a"].task.limit.point < 10
    assert b.roster.teammates["a"].status.state == "blocked"


def test_without_a_word_it_keeps_to_its_own_ground_and_plans_alone():
    clock, (a, b) = peers_on(ACROSS, UP)
    move_on(b, 14)
    talk_and_update(clock, [b], rounds=10)
    assert b.team["b"].task.limit[1:] == (Cause.PERMISSION, "a") and b.team["b"].task.limit.point < 16
    assert b.requests.pending.reason is Reason.HELD_UP and a.team["a"].route


def test_by_sight_it_stands_without_a_costmap():
    _, (a, _) = peers_on(ACROSS, UP, by_sight=True)
    assert a.team["a"].task.limit == Limit(0, Cause.NO_COSTMAP)


def test_by_sight_a_box_that_holds_it_up_is_no_teammate_just_because_one_may_soon_be_there():
    clock, (a, b) = peers_on(ACROSS, path_through("b", (3.6, 6.2), (3.6, 3), delay=30), by_sight=True)
    for _ in range(35):
        values = np.zeros((200, 200), np.int8)
        values[96:104, 72:74] = 100
        a.roster.teammates["b"].spoke_at = clock() - 3  # on a poor link
        a.observe_costmap("a", Grid(a.world.floor.frame, values))
        talk_and_update(clock, [a], rounds=1)
    assert near(np.array([(3.65, 5.0)]), a.world.obstacles.points, 0.1).all()
    assert a.requests.pending.reason is Reason.HELD_UP and b.team["b"].route
