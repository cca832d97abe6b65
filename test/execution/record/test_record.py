"""Properties of the record: it merges in any order, a withdrawn look is as if never taken, and saving loses nothing."""

import math
from dataclasses import astuple
from itertools import permutations

import numpy as np
import pytest

from floors import grid_of, rooms
from fractal_search_planner.execution.record.events import Clicked, Looked, Ordered, Resumed
from fractal_search_planner.execution.record.ledger import Ledger
from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.saving.state_file import read_state, write_state
from fractal_search_planner.execution.world.world import World
from fractal_search_planner.mission.settings import Settings

SENSORS = {
    "stops": {},
    "sweeps": {"search_time": 0},
    "camera": {"field_of_view": 1.2},
    "sure": {"detection_probability": 1},
}
each_sensor = pytest.mark.parametrize("sensor", SENSORS.values(), ids=SENSORS)
FLOOR = grid_of(rooms(2, 1))


def ledger_of(name, life=1):
    world = World(25)
    world.set_map(FLOOR)
    return Ledger(world, (name, life), lambda: 0.0)


def look(robot, random, sensor):
    sensor = Settings(**{"detection_probability": 0.6, "sensor_range": 1.5} | sensor).sensor
    return Looked("look", 0.0, robot, tuple(random.uniform((0.3, 0.3, -3), (5.7, 2.7, 3)).tolist()), astuple(sensor))


def busy_team(random, sensor):
    """Three ledgers that look, doubt, click and give orders, and now and then hear of each other."""
    ledgers = [ledger_of(name) for name in "abc"]
    for _ in range(60):
        own, other = (ledgers[index] for index in random.integers(3, size=2))
        name, seen = own.record.author[0], own.record.spans()
        match random.choice(["look", "doubt", "spot", "order", "resume", "hear"], p=[0.6, 0.08, 0.04, 0.04, 0.04, 0.2]):
            case "look":
                own.write(look(name, random, sensor))
            case "doubt":
                own.doubt(name, (3, 1.5), random.uniform(0, 8), random.choice([0, 0.5]))
            case "spot":
                own.write(Clicked("spot", (*random.uniform(0.5, 2.5, 2).tolist(), 0.4, 1.0), seen))
            case "order":
                own.write(Ordered("order", str(random.choice([each.value for each in Order]))))
            case "resume":
                own.write(Resumed("resume", seen))
            case "hear":
                tell(other, own)
    return ledgers


def tell(teller, hearer):
    for batch in teller.record.beyond({}, 0.0):
        list(hearer.merge(batch))


def assert_same(one, other):
    np.testing.assert_allclose(one.belief.weights(), other.belief.weights(), rtol=1e-3, atol=1e-12)
    assert one.belief.searched == pytest.approx(1 - other.belief.weights().sum(), abs=1e-4)
    assert (one.orders, set(one.record)) == (other.orders, set(other.record))


@each_sensor
@pytest.mark.parametrize("seed", range(5))
def test_events_merge_to_one_belief_in_any_order_and_however_often(seed, sensor):
    random = np.random.default_rng(seed)
    ledgers, listener = busy_team(random, sensor), ledger_of("")
    for teller, hearer in permutations(ledgers, 2):
        tell(teller, hearer)
    record = ledgers[0].record
    ends = {span[:2]: span.end for span in record.spans()}
    pieces = [record.beyond(ends | {author: first}, 0.0, 3)[0] for author, end in ends.items() for first in range(end)]
    while set(listener.record.spans()) != set(record.spans()):
        list(listener.merge(pieces[random.integers(len(pieces))]))
    assert listener.belief.searched > 0.02
    for ledger in ledgers:
        assert_same(ledger, listener)


@each_sensor
@pytest.mark.parametrize("seed", range(3))
def test_withdrawn_looks_are_as_if_they_had_never_been_taken(seed, sensor):
    random, with_them, without = np.random.default_rng(seed), ledger_of("a"), ledger_of("a")
    for _ in range(14):
        with_them.write(fact := look(str(random.choice(["sound", "lost"])), random, sensor))
        if fact.robot == "sound":
            without.write(fact)
    assert with_them.belief.searched > without.belief.searched + 0.005
    with_them.doubt("lost", (0, 0), math.inf, 0.0)
    np.testing.assert_allclose(with_them.belief.weights(), without.belief.weights(), rtol=1e-3, atol=1e-12)
    assert with_them.belief.searched == pytest.approx(without.belief.searched, abs=1e-4)


@each_sensor
@pytest.mark.parametrize("seed", range(3))
def test_a_saved_record_is_the_same_and_can_still_be_doubted(tmp_path, monkeypatch, seed, sensor):
    monkeypatch.setattr("fractal_search_planner.execution.record.open_looks.KEPT_PER_ROBOT", 6)  # so that some settle
    before, after = busy_team(np.random.default_rng(seed), sensor)[0], ledger_of("a")
    write_state(tmp_path / "state.json", SearchState(before.books(), {}))
    after.open(read_state(tmp_path / "state.json").books)
    for _ in range(2):
        np.testing.assert_allclose(after.belief.weights(), before.belief.weights(), rtol=1e-3, atol=1e-8)
        assert (after.orders, set(after.record)) == (before.orders, set(before.record))
        for ledger in (before, after):
            ledger.doubt("a", (0, 0), 5, 0.0)


def test_a_discount_leaves_that_share_of_the_chance_and_a_second_does_not_lessen_it_again():
    ledger = ledger_of("a")
    found = ledger.write(look("a", np.random.default_rng(0), {}))
    for _ in range(2):
        ledger.doubt("a", (0, 0), 100, 0.25)
        assert ledger.belief.searched == pytest.approx(found / 4, rel=1e-3)


def test_old_looks_go_from_the_record_but_not_from_the_belief_and_orders_stay(monkeypatch):
    monkeypatch.setattr("fractal_search_planner.execution.record.record.KEPT", 10)
    monkeypatch.setattr("fractal_search_planner.execution.record.open_looks.KEPT_PER_ROBOT", 10)
    random, ledger, late = np.random.default_rng(0), ledger_of("a"), ledger_of("b")
    ledger.write(Ordered("order", "paused"))
    found = sum(ledger.write(look("a", random, {})) for _ in range(100))
    books = ledger.books()
    assert len(list(ledger.record)) == 11 and len(books.open_looks) <= 10
    ledger.open(books)
    assert ledger.belief.searched == pytest.approx(found, abs=1e-4)
    tell(ledger, late)
    assert (late.orders.halt, late.record.spans()) == (Order.PAUSE, ledger.record.spans())
    assert 0 < late.belief.searched < found
