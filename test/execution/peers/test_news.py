"""Whatever the order of delivery, the planners end with one belief."""

import numpy as np
import pytest

from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.saving.state_file import read_state, write_state
from peer_teams import Clock, standing_planner, talk


def team(clock, names="abc", **keys):
    return [standing_planner(name, clock, life, **keys) for life, name in enumerate(names, 1)]


def assert_one_belief(planners):
    first, *others = planners
    for planner in others:
        np.testing.assert_allclose(planner.belief.weights(), first.belief.weights(), rtol=1e-5)
        assert planner.control.halted == first.control.halted


@pytest.mark.parametrize("sensor", [{}, {"search_time": 0}, {"field_of_view": 1.2}], ids=str)
@pytest.mark.parametrize("seed", range(6))
def test_lost_repeated_and_reordered_messages_end_in_the_same_belief(seed, sensor):
    random, clock = np.random.default_rng(seed), Clock()
    planners, in_flight = team(clock, **sensor), []
    for _ in range(150):
        clock.now += 0.1
        planner, x, y = planners[random.integers(3)], *random.uniform(0.3, 2.8, 2).tolist()
        match random.choice(["look", "spot", "halt", "resume"], p=[0.85, 0.05, 0.05, 0.05]):
            case "look":
                planner.look(x, y, random.uniform(-3, 3))
            case "spot":
                planner.add_hot_spot(x, y)
            case "halt":
                planner.control.halt([Order.STOP, Order.PAUSE, Order.FOUND][random.integers(3)])
            case "resume":
                planner.control.resume()
        in_flight += filter(None, [planner.outgoing()])
        planners[random.integers(3)].receive(in_flight[max(len(in_flight) - random.geometric(0.2), 0)])
    assert len({frozenset(each.ledger.record.spans()) for each in planners}) > 1, "there must be something to merge"
    talk(clock, planners, rounds=12)
    assert_one_belief(planners)


def test_a_look_counts_once_however_often_it_is_told():
    clock = Clock()
    a, b, c = team(clock)
    a.look(1.5, 1.5)
    searched = a.belief.searched
    talk(clock, [a, b, c], rounds=8)
    assert searched > 0.05
    assert [each.belief.searched for each in (a, b, c)] == pytest.approx([searched] * 3)


def test_one_click_that_every_planner_hears_is_one_hot_spot_and_a_second_is_another():
    clock = Clock()
    planners = team(clock)
    for clicks in (1, 2):
        for planner in planners:
            planner.add_hot_spot(4.5, 1.5)
            talk(clock, planners)
        assert [len(each.world.weighting.hot_spots) for each in planners] == [clicks] * 3


def test_a_hot_spot_undoes_only_the_looks_that_were_known_when_it_was_made():
    clock = Clock()
    a, b = team(clock, "ab")
    a.look(1.5, 1.5)
    b.look(1.5, 1.5)
    a.add_hot_spot(1.5, 1.5)
    talk(clock, [a, b])
    assert_one_belief([a, b])
    assert a.belief.weights()[30, 30] == pytest.approx(0.4 * a.belief.prior.values[30, 30])


def test_a_find_reaches_a_robot_through_a_relay_and_a_resume_that_never_heard_of_it_does_not_end_it():
    clock = Clock()
    a, b, c = team(clock)
    c.control.halt(Order.PAUSE)
    talk(clock, [a, b, c])
    a.control.report_target(1.0, 1.0, (1.0, 1.0))
    c.control.resume()
    for pair in ([a, b], [b, c], [a, b]):
        talk(clock, pair)
    assert [each.control.halted for each in (a, b, c)] == [Order.FOUND] * 3
    c.control.resume()
    talk(clock, [a, b, c])
    assert [each.control.halted for each in (a, b, c)] == [None] * 3


def test_a_reset_reaches_a_robot_that_was_away_and_its_old_looks_do_not_come_back():
    clock = Clock()
    a, b = team(clock, "ab")
    a.look(1.5, 1.5)
    b.look(4.5, 1.5)
    a.reset()
    a.look(7.5, 1.5)
    searched = a.belief.searched
    talk(clock, [a, b])
    assert [a.belief.searched, b.belief.searched] == pytest.approx([searched] * 2)


@pytest.mark.parametrize("has_file", [True, False])
def test_a_restarted_planner_gets_back_what_it_lost_and_counts_nothing_twice(tmp_path, has_file):
    clock = Clock()
    a, b = team(clock, "ab")
    a.look(1.5, 1.5)
    b.look(1.6, 1.5)
    b.add_hot_spot(4.5, 4.5)
    talk(clock, [a, b])
    write_state(tmp_path / "state.json", SearchState.of(a))
    a.look(1.7, 1.5)
    talk(clock, [a, b])
    again = standing_planner("a", clock, life=9)
    if has_file:
        read_state(tmp_path / "state.json").restore(again)
    again.look(4.5, 1.5)
    talk(clock, [again, b])
    assert again.belief.weights() == pytest.approx(b.belief.weights(), rel=1e-3)
    assert again.belief.weights()[30, 32] == pytest.approx(0.4**3 * b.belief.prior.values[30, 32], rel=1e-3)


@pytest.mark.parametrize(("seconds", "share"), [(20, 1), (600, 0)], ids=["a while ago", "too long ago"])
def test_a_look_that_is_heard_late_meets_a_walking_target_where_it_was_then(seconds, share):
    clock = Clock()
    a, b = team(clock, "ab", target_speed=0.3)
    a.look(1.5, 1.5)
    for _ in range(seconds // 5):
        clock.now += 5
        for planner in (a, b):
            planner.belief.pass_time(5)
    for planner in (a, b):
        planner.belief.pass_time(1)  # for as long as they talk
    talk(clock, [a, b], rounds=2)
    assert b.belief.searched == pytest.approx(share * a.belief.searched, abs=0.015)
    if share:
        assert b.belief.weights()[:60, :60].sum() == pytest.approx(a.belief.weights()[:60, :60].sum(), abs=0.01)
