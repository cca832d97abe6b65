"""What reports, misses and the operator make of a sighting."""

import math

import numpy as np
import pytest

from floors import grid_of
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.limits import MAX_FINDS
from fractal_search_planner.execution.figures import belief_levels
from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.record.record import KEPT_ON_SIGHTINGS
from fractal_search_planner.execution.record.sightings import State
from peer_teams import Clock, standing_planner, talk
from robot_states import Bench

HALL = grid_of(np.ones((200, 200), bool), 0.1)
THING, WEST, NORTH, EAST = (10.0, 10.0), (8.5, 10.0), (10.0, 11.5), (11.5, 10.0)


def hall(**keys):
    return Bench(HALL, **{"detection_probability": 0.8} | keys)


def look_from(bench, place, reporting=None, seconds=2.1):
    """It drives there, and its detector reports thirty times a second while it stands."""
    if pose := bench.team["a"].pose:
        bench.go(pose[:2], place)
    for _ in range(round(seconds * 10)):
        bench.stand(place, 0)
        for _ in range(3 * bool(reporting)):
            bench.loop.report_sighting("a", *reporting)


def only(loop):
    (sighting,) = loop.ledger.sightings.all
    return sighting


def test_a_report_has_the_odds_of_its_view_times_the_true_over_the_false_rate():
    bench = hall()
    look_from(bench, WEST, THING)
    assert only(bench.loop).odds == pytest.approx(math.pi * 2**2 / 400 * 0.8 / 0.05, rel=0.03)
    assert (only(bench.loop).state, bench.loop.control.halted) == (State.OPEN, None)
    assert belief_levels(bench.loop, bench.loop.belief).values[100, 100] == 98


def test_a_report_that_comes_after_its_look_has_the_same_odds():
    early, late = hall(), hall()
    look_from(early, WEST, THING)
    look_from(late, WEST)
    late.loop.report_sighting("a", *THING)
    assert only(late.loop).odds == pytest.approx(only(early.loop).odds, rel=0.03)


@pytest.mark.parametrize("search_time", [2, 0])
def test_no_number_of_reports_from_one_place_confirms_it(search_time):
    bench = Bench(grid_of(np.ones((30, 30), bool), 0.1), search_time=search_time)
    look_from(bench, (0.5, 0.5), (1.5, 1.5), seconds=20)
    assert (len(only(bench.loop).tries), bench.loop.control.halted) == (1, None)


@pytest.mark.parametrize("place", [NORTH, (9.4, 10.0)], ids=["another side", "closer"])
def test_a_report_from_a_new_place_confirms_it_and_halts_the_team(place):
    bench = hall()
    look_from(bench, WEST, THING)
    look_from(bench, place, THING)
    assert (only(bench.loop).state, bench.loop.ledger.orders) == (State.CONFIRMED, (Order.FOUND, False, THING))


def test_at_a_confirm_at_of_1_only_a_persons_word_does():
    bench = hall(confirm_at=1, false_alarm_rate=0)
    for place in (WEST, NORTH, EAST):
        look_from(bench, place, THING)
    assert (only(bench.loop).state, bench.loop.control.halted) == (State.OPEN, None)
    assert bench.loop.control.report_target(*THING, THING) and only(bench.loop).state is State.CONFIRMED


def test_misses_from_new_places_let_it_fade_and_a_late_report_undoes_the_last():
    bench = hall()
    look_from(bench, WEST, THING)
    odds = only(bench.loop).odds
    for place in ((8.2, 10.0), NORTH, (10.0, 11.8), EAST, (10.0, 8.5)):
        look_from(bench, place)
    assert (only(bench.loop).odds, only(bench.loop).state) == (pytest.approx(odds * 0.2**3), State.DISMISSED)
    bench.loop.report_sighting("a", *THING)
    assert only(bench.loop).odds > odds


def test_the_next_plan_soon_looks_at_it_from_a_new_place():
    bench = hall()
    look_from(bench, WEST)
    bench.plan()
    bench.loop.report_sighting("a", *THING)
    bench.stand(WEST, 0)
    bench.plan()
    stop = next(each for each in bench.loop.replanner.plan.paths[0].stops if math.dist((each.x, each.y), THING) < 2)
    assert stop.t < 10 and only(bench.loop).try_from((stop.x, stop.y), THING) is None


@pytest.mark.parametrize("word", ["dismiss", "resume"])
def test_a_dismissed_find_lets_the_team_go_on_and_stays_dismissed_through_a_restart(tmp_path, word):
    bench = hall(false_alarm_rate=0)
    look_from(bench, WEST, THING)
    assert bench.loop.control.halted is Order.FOUND
    bench.loop.control.dismiss((10.5, 9.5)) if word == "dismiss" else bench.loop.control.resume()
    bench = bench.restarted(tmp_path, HALL)
    look_from(bench, NORTH, (10.2, 10.1))
    assert (only(bench.loop).state, bench.loop.control.halted) == (State.DISMISSED, None)
    assert bench.loop.control.report_target(*THING, THING), "someone who is sure overrules that"


def test_a_dismissal_does_not_end_a_pause():
    bench = hall(false_alarm_rate=0)
    look_from(bench, WEST, THING)
    bench.loop.control.halt(Order.PAUSE)
    bench.loop.control.dismiss(THING)
    assert bench.loop.control.halted is Order.PAUSE


@pytest.mark.parametrize(("targets", "halts"), [(2, [False, False, True]), (0, [False, False, False])])
def test_the_team_halts_once_it_has_as_many_finds_as_there_are_targets(targets, halts):
    control = hall(targets=targets).loop.control
    for place, halt in zip((THING, THING, (3.0, 3.0)), halts, strict=True):
        assert control.finds.would_halt_for(*place, True) == control.report_target(*place, place) == halt
    assert control.finds.places == (THING, (3.0, 3.0))


@pytest.mark.parametrize(("place", "message"), [((50, 1), "off the map"), ((math.nan, 1), "finite")])
def test_a_bad_report_changes_nothing(place, message):
    bench = hall()
    look_from(bench, WEST)
    spans = bench.loop.ledger.record.spans()
    with pytest.raises(InputError, match=message):
        bench.loop.report_sighting("a", *place)
    assert bench.loop.ledger.record.spans() == spans


def test_a_flood_is_refused_and_the_record_does_not_grow_without_end():
    bench, refused = Bench(grid_of(np.ones((100, 100), bool), 1.0)), 0
    look_from(bench, WEST)
    for x, y in np.mgrid[1:100:2.5, 1:100:2.5].reshape(2, -1).T[:1050]:
        bench.now += 0.11
        try:
            bench.loop.report_sighting("a", x, y)
        except InputError:
            refused += 1
    assert refused > 400 and len(bench.loop.ledger.record.on_sightings()) == KEPT_ON_SIGHTINGS


def test_planners_that_report_apart_agree_once_they_meet_and_a_dismissal_wins():
    clock = Clock()
    a, b, c = planners = [standing_planner(name, clock, 1) for name in "abc"]
    a.report_sighting("a", 0.7, 2.0)
    b.report_sighting("b", 2.5, 2.5)
    c.report_sighting("c", 0.75, 2.0)
    a.control.dismiss((0.7, 2.0))
    talk(clock, planners)
    seen = [[(each.number, each.place, each.state) for each in planner.ledger.sightings.all] for planner in planners]
    assert seen[0] == seen[1] == seen[2] and [state for *_, state in seen[0]] == [State.DISMISSED, State.OPEN]
    assert not any(planner.control.halted for planner in planners)


def test_finds_do_not_grow_without_end_and_going_on_dismisses_all_that_came_after_the_halt():
    control = Bench(grid_of(np.ones((50, 50), bool), 1.0)).loop.control
    for place in np.mgrid[1:30:2.0, 1:30:2.0].reshape(2, -1).T.tolist():
        assert control.report_target(*place, tuple(place))
    assert len(control.finds.places) == MAX_FINDS
    control.resume()
    assert (control.finds.places, control.halted) == ((), None)
