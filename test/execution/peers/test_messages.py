"""A message that cannot be used does no harm, and is named."""

import json
import zlib

import numpy as np
import pytest

from floors import grid_of, rooms
from fractal_search_planner.execution.coordinator import Role
from fractal_search_planner.execution.peer_status import link_figures, peer_warnings
from fractal_search_planner.execution.peers.messages import MARK, VERSION, decode, encode
from fractal_search_planner.mission.settings import Pose
from peer_teams import Clock, Peer, standing_planner, talk

HEAD = MARK + bytes([VERSION])


def speaker(clock, **keys):
    """With a route, a look and a hot spot to tell of."""
    planner = standing_planner("a", clock, 1, **keys)
    planner.finish_job(planner.next_job().run())
    planner.look(1.0, 1.0)
    planner.add_hot_spot(1.5, 1.5)
    return planner


@pytest.fixture(scope="module")
def full_message():
    clock = Clock()
    planner = speaker(clock)
    planner.receive(standing_planner("b", clock, 2).outgoing())
    data = planner.outgoing()
    assert decode(data).routes and decode(data).events
    return data


def test_a_message_comes_back_from_its_bytes(full_message):
    assert encode(decode(full_message)) == full_message


@pytest.mark.parametrize(
    ("kind", "damage", "words"),
    [
        ("corrupt", lambda data: b"", "not from a search planner"),
        ("corrupt", lambda data: data[:-9], "cut short"),
        ("corrupt", lambda data: data[:50] + bytes([data[50] ^ 1]) + data[51:], "damaged"),
        ("corrupt", lambda data: HEAD + zlib.compress(b"[" * 100_000), "damaged"),
        ("oversized", lambda data: data + bytes(60_000), "the limit is 60,000"),
        ("oversized", lambda data: HEAD + zlib.compress(b" " * 10_000_000), "unpacks to more than"),
        ("version", lambda data: MARK + bytes([VERSION + 1]) + data[3:], "one release on every robot"),
        ("stranger", lambda data: encode(decode(data)._replace(name="z")), "z is not in the robots parameter"),
        ("twin", lambda data: encode(decode(data)._replace(name="b")), "another planner also speaks for b"),
        ("rule", lambda data: encode(decode(data)._replace(by_sight=True)), "keep_apart_by_sight"),
    ],
)
def test_a_bad_message_changes_nothing_and_the_next_good_one_counts(full_message, kind, damage, words):
    clock = Clock()
    planner = standing_planner("b", clock, 2)
    planner.receive(damage(full_message))
    assert words in peer_warnings(planner)[f"search/team ({kind})"]
    assert not planner.roster.in_contact(0.0) and not planner.world.weighting.hot_spots
    planner.receive(full_message)
    assert planner.roster.teammates["a"].is_route_current and planner.world.weighting.hot_spots
    clock.now += 60
    assert not peer_warnings(planner)


@pytest.mark.parametrize("seed", range(4))
def test_no_wrong_value_anywhere_in_a_message_raises_an_error(full_message, seed):
    random, clock = np.random.default_rng(seed), Clock()
    for _ in range(60):
        planner, document = standing_planner("b", clock, 2), json.loads(zlib.decompress(full_message[3:]))
        holder = document
        while True:
            index = random.integers(len(holder)) if holder is not document else random.choice([2, 3, 8, 10, 11, 13])
            if not (isinstance(holder[index], list) and holder[index] and random.random() < 0.93):
                break
            holder = holder[index]
        holder[index] = [None, -1, 0, 10**9, -1e9, float("nan"), "x", [], {}, True][random.integers(10)]
        planner.receive(HEAD + zlib.compress(json.dumps(document).encode()))
        planner.update()
        assert decode(planner.outgoing()).name == "b"
        assert 0 <= planner.belief.searched <= 1


def test_duplicates_and_late_messages_are_counted_and_do_not_turn_back_a_status():
    clock = Clock()
    a, b = standing_planner("a", clock, 1), standing_planner("b", clock, 2)
    old = a.outgoing()
    clock.now += 1
    a.observe("a", Pose(1.5, 2.0))
    new = a.outgoing()
    for data in (new, new, old):
        b.receive(data)
    assert b.roster.teammates["a"].state.pose[:2] == (1.5, 2.0)
    assert link_figures(b).items() >= {"duplicate_messages": "1", "reordered_messages": "1"}.items()


def test_a_peer_with_another_map_is_ignored_and_one_with_a_closed_door_is_not():
    closed = rooms()
    closed[:60, 60] = False
    for free, is_same in ((rooms(4, 3, side=45), False), (closed, True)):
        clock = Clock()
        a, b = speaker(clock, free=free), standing_planner("b", clock, 2)
        talk(clock, [a, b], rounds=5)
        assert bool(b.world.weighting.hot_spots) == bool(b.roster.in_contact(clock())) == is_same
        assert is_same or "a has another map" in peer_warnings(b)["search/team (map)"]


def test_clocks_that_are_apart_are_named_and_change_nothing():
    clock = Clock()
    a = speaker(clock)
    b = Peer(a.robots, a.settings, lambda: clock() + 1000, Role("b", life=2), wall_clock=lambda: clock() + 7)
    b.set_map(grid_of(rooms()))
    talk(clock, [a, b])
    assert "the clock of a is -7 s off" in peer_warnings(b)["search/team (clock)"]
    assert b.roster.teammates["a"].is_in_contact(b.clock())
    assert b.belief.weights() == pytest.approx(a.belief.weights())
