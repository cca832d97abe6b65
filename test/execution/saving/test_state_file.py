"""What a restart keeps, and what becomes of a file that cannot be used."""

import json
import time

import numpy as np
import pytest

from floors import grid_of, rooms
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.saving.keeper import StateKeeper
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.saving.state_file import read_state, write_state
from fractal_search_planner.maps.area import as_area
from robot_states import Bench


@pytest.fixture
def saved(tmp_path):
    bench = Bench(detection_probability=0.7)
    bench.loop.add_hot_spot(7, 4)
    bench.go((1.5, 1.5), (1.5, 1.5), 2)
    bench.loop.team.members["a"].start_budget(33, bench.now)
    bench.loop.control.halt(Order.STOP)
    write_state(tmp_path / "state.json", SearchState.of(bench.loop))
    return bench, tmp_path / "state.json"


def test_the_state_file_restores_the_search_onto_another_map(saved):
    before, path = saved
    after = Bench(grid_of(np.pad(rooms(), 20), origin=(-1, -1, 0)))
    read_state(path).restore(after.loop)
    member = after.loop.team["a"]
    assert (member.budget_left(after.now), member.position, after.loop.control.halted) == (
        87,
        (1.5, 1.5, 0),
        Order.STOP,
    )
    assert after.loop.belief.weights()[20:-20, 20:-20] == pytest.approx(before.loop.belief.weights(), 1e-3)


def test_a_robot_that_joins_after_a_restart_has_its_budget_as_it_was(saved):
    loop, path = Bench().loop, saved[1]
    robots = [member.robot for member in loop.team]
    loop.configure([], loop.settings, loop.policy, loop.effort)
    StateKeeper(path, loop).close()
    keeper = StateKeeper(path, loop)
    loop.configure(robots, loop.settings, loop.policy, loop.effort)
    keeper.welcome_back()
    assert loop.team["a"].budget_left(0.0) == 87


def test_a_damaged_state_file_is_an_input_error(saved):
    _, path = saved
    whole = path.read_text()
    nonsense = [None, [], [1], {}, {"x": 1}, "text", "AAAA", -1, 1e300, True, [[]] * 3]
    places = [[key] for key in json.loads(whole)] + [["robots", "a", key] for key in ("spent", "pose", "home")]
    places += [["open_looks", 0, "view", key] for key in ("width", "resolution", "data")] + [["maps", 0, "chart", 1]]
    places += [["open_looks", 0, "look", index] for index in (0, 3, 4, 5)] + [
        ["events", 0, 2, 0, 1, 1],
        ["events", 0, 0],
    ]
    refused = 0
    for *parents, key in places:
        for value in nonsense:
            holder = document = json.loads(whole)
            for parent in parents:
                holder = holder[parent]
            holder[key] = value
            path.write_text(json.dumps(document))
            try:
                read_state(path)
            except InputError:
                refused += 1
    assert refused > 0.85 * len(places) * len(nonsense)


def test_a_newer_state_file_is_kept_and_an_unwritable_one_is_reported(tmp_path):
    path = tmp_path / "state.json"
    path.write_text('{"format": 3}')
    keeper = StateKeeper(path, Bench().loop)
    keeper.close()
    assert "its format is 3" in keeper.warning
    assert (tmp_path / "state.json.unreadable").read_text() == '{"format": 3}'
    assert read_state(path).robots.keys() == {"a"}

    keeper = StateKeeper(tmp_path / "missing" / "state.json", Bench().loop)
    keeper.close()
    assert "cannot write" in keeper.problem


def test_an_error_in_the_state_keepers_thread_is_shown_and_the_next_save_mends_it(tmp_path, monkeypatch, caplog):
    keeper = StateKeeper(tmp_path / "state.json", Bench().loop)
    with monkeypatch.context() as patch:
        patch.setattr("fractal_search_planner.execution.saving.keeper.write_state", lambda *_: 1 / 0)
        keeper.save_if_due()
        while not keeper.problem:
            time.sleep(0.01)
    assert "ZeroDivisionError" in keeper.problem and "Traceback" in caplog.text
    while keeper.problem:
        keeper.save_if_due()
        time.sleep(0.01)
    assert read_state(tmp_path / "state.json").robots.keys() == {"a"}


LEFT, RIGHT = (as_area([x, 0, x + 3, 0, x + 3, 3, x, 3], "area") for x in (0.0, 6.0))


@pytest.mark.parametrize(
    ("given_then", "sent_then", "given_now", "in_force"),
    [(LEFT, LEFT, RIGHT, RIGHT), (LEFT, LEFT, (), ()), ((), LEFT, (), LEFT), (LEFT, RIGHT, LEFT, RIGHT)],
    ids=["a new one", "none any more", "one that was sent", "one that was sent later"],
)
def test_the_area_that_is_given_now_wins_and_looks_count_where_they_apply(given_then, sent_then, given_now, in_force):
    before, after = Bench(sensor_range=3), Bench(sensor_range=3)
    for bench, given, area in ((before, given_then, sent_then), (after, given_now, given_now)):
        bench.loop.given_area = given
        bench.loop.set_area(area)
    before.stand((1.5, 1.5))
    SearchState.of(before.loop).restore(after.loop)
    assert after.loop.world.weighting.area == in_force
    assert after.searched == pytest.approx({LEFT: 1, RIGHT: 0, (): 0.24}[in_force], abs=0.03)


@pytest.mark.parametrize("side", range(5, 25))
def test_a_look_that_sees_everything_can_be_saved_however_its_sum_is_rounded(tmp_path, side):
    bench = Bench(grid := grid_of(np.ones((side, side), bool)))
    bench.stand((0.2, 0.2))
    assert bench.restarted(tmp_path, grid).searched == pytest.approx(1)
