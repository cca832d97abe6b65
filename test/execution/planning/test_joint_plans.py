"""Who plans for robots that have planners of their own, and when a robot takes its part."""

import numpy as np
import pytest

from fractal_search_planner.execution.planning.job import Scope
from fractal_search_planner.execution.planning.requests import Need, Reason
from fractal_search_planner.execution.record.orders import Order
from peer_teams import Clock, move_on, peers_on, standing_planner, talk_and_update
from robot_states import path_through

APART = path_through("a", (2, 2), (2, 8), stops=[1]), path_through("b", (8, 2), (8, 8), stops=[1])


def joint_job(clock, planners):
    for _ in range(4):
        talk_and_update(clock, planners, rounds=1)
        if jobs := [(each.name, job) for each in planners if (job := each.next_job())]:
            return jobs
    return []


def test_every_robot_makes_the_same_first_plan_without_a_word():
    planners = [standing_planner(name, Clock(), life) for life, name in enumerate("abc")]
    for planner in planners:
        planner.finish_job(planner.next_job().run())
    assert len({each.roster.me.plan for each in planners}) == 1
    assert np.array_equal(planners[0].roster.teammates["b"].route.points, planners[1].team["b"].route.points)


def test_robots_that_follow_one_plan_get_no_other():
    assert not joint_job(*peers_on(*APART))


def test_the_first_by_name_plans_for_robots_whose_plans_differ_and_each_takes_its_part():
    clock, planners = peers_on(*APART, plans=(1, 2))
    ((name, job),) = joint_job(clock, planners)
    assert (name, job.draft.scope, job.draft.request.need) == ("a", Scope.JOINT, Need.GAIN)
    planners[0].finish_job(job.run())
    talk_and_update(clock, planners, rounds=2)
    assert planners[0].roster.me.plan == planners[1].roster.me.plan > 2
    assert all(len(each.team[each.name].route.stops) > 3 for each in planners)


@pytest.mark.parametrize(
    "change",
    [lambda b: move_on(b, 55), lambda b: b.control.withdraw_routes(Reason.ASKED)],
    ids=["past its handover", "on another route"],
)
def test_a_robot_turns_down_an_offer_that_no_longer_fits(change):
    clock, (a, b) = peers_on(*APART, plans=(1, 2))
    ((_, job),) = joint_job(clock, [a, b])
    a.finish_job(job.run())
    change(b)
    talk_and_update(clock, [b], rounds=1)
    talk_and_update(clock, [a, b], rounds=2)
    assert b.own_route.last_offer == a.roster.me.plan != b.roster.me.plan


def test_a_halt_ends_a_joint_plan_in_the_making():
    clock, (a, b) = peers_on(*APART, plans=(1, 2))
    ((_, job),) = joint_job(clock, [a, b])
    a.control.halt(Order.PAUSE)
    a.finish_job(job.run())
    assert not a.roster.offers
