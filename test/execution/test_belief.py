import json
import time

import numpy as np
import pytest

from floors import grid_of, rooms
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.coordinator import STOPPED, Coordinator
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.saved_state import SearchState, StateKeeper, read_state, write_state
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.mission.settings import Pose, Settings, make_robot


class Watcher:
    """A coordinator that only hears poses, ten a second."""

    def __init__(self, grid=None, **settings):
        self.now, settings = 0.0, Settings(**settings)
        self.loop = Coordinator([make_robot("a", None, settings)], settings, Policy(), Effort(), lambda: self.now)
        self.loop.set_map(grid or grid_of(rooms()))

    def go(self, start, end, seconds, noise=0.0):
        places = np.linspace(start, end, round(seconds * 10) + 1)
        for x, y in places + np.random.default_rng(0).normal(0, noise, places.shape):
            self.loop.observe("a", Pose(x, y))
            self.loop.update()
            self.now += 0.1

    def missed_at(self, x, y):
        belief = self.loop.world.belief
        column, row = belief.frame.to_pixels((x, y)).astype(int)
        return belief.weights()[row, column] / belief.prior.values[row, column]


def test_a_stop_is_one_look_by_line_of_sight_and_driving_by_is_none():
    watcher = Watcher(detection_probability=0.6)
    watcher.go((0.5, 0.5), (2.5, 0.5), 4)
    assert watcher.loop.world.belief.searched == pytest.approx(0, abs=1e-9)
    watcher.go((2.5, 0.5), (2.5, 0.5), 10, noise=0.02)
    assert watcher.missed_at(2.0, 1.0) == pytest.approx(0.4)
    assert watcher.missed_at(3.2, 0.5) == watcher.missed_at(0.2, 2.8) == 1  # behind a wall, and out of range
    watcher.go((1.5, 1.5), (1.5, 1.5), 2)
    assert watcher.missed_at(2.0, 1.0) == pytest.approx(0.16)
    assert watcher.loop.world.belief.searched == pytest.approx(1 - watcher.loop.world.belief.weights().sum(), abs=1e-6)


def test_sensing_while_driving_counts_each_pass_once():
    watcher = Watcher(search_time=0, sensor_range=1, detection_probability=0.5)
    watcher.go((0.5, 1.5), (8.5, 1.5), 16)
    assert watcher.missed_at(4.5, 1.9) == pytest.approx(0.5)
    watcher.go((8.5, 1.5), (0.5, 1.5), 16)
    assert watcher.missed_at(4.5, 1.9) == pytest.approx(0.25)


def test_searched_ground_does_not_creep_as_the_map_shifts_shrinks_and_turns():
    def open_ground(width, height, origin, resolution=0.05):
        return Grid(Frame(width, height, resolution, origin), np.zeros((height, width), np.int8))

    watcher = Watcher(open_ground(100, 100, (0, 0, 0)), sensor_range=1)
    watcher.go((2.5, 2.5), (2.5, 2.5), 2)
    for step in range(60):  # Each shift is less than half a pixel, which rounding alone would lose.
        watcher.loop.set_map(open_ground(100 + step, 100, (-0.02 * step, -0.013 * step, 0)))
    for grid in (
        open_ground(20, 20, (0, 0, 0)),
        open_ground(120, 120, (2, -2, 0.7)),
        open_ground(50, 50, (0, 0, 0), 0.1),
    ):
        watcher.loop.set_map(grid)
    for angle in np.arange(0, 6.3, 0.5):
        direction = np.array([np.cos(angle), np.sin(angle)])
        assert (watcher.missed_at(*(2.5 + 0.8 * direction)), watcher.missed_at(*(2.5 + 1.2 * direction))) == (0, 1)


def test_a_hot_spot_on_searched_ground_is_worth_searching_again():
    watcher = Watcher()
    watcher.go((1.5, 1.5), (1.5, 1.5), 2)
    watcher.loop.add_hot_spot(1.5, 1.5)
    assert watcher.loop.world.belief.weights()[:60, :60].sum() > 0.35
    watcher.loop.reset()
    assert watcher.loop.world.belief.weights()[:60, :60].sum() == pytest.approx(1 / 6, abs=0.01)


def test_a_probability_map_that_a_new_map_leaves_behind_gives_way_to_a_uniform_one():
    world = Watcher().loop.world
    world.set_probability(Grid(Frame(2, 2, 1.0), np.ones((2, 2))))
    world.set_map(grid_of(rooms(), origin=(50, 50, 0)))
    assert "every place counts alike" in world.problem
    assert np.ptp(world.belief.weights()[world.floor.free]) == 0


@pytest.fixture
def saved(tmp_path):
    watcher = Watcher(detection_probability=0.7)
    watcher.loop.add_hot_spot(7, 4)
    watcher.go((1.5, 1.5), (1.5, 1.5), 2)
    watcher.loop.team.members["a"].clock.start(watcher.now - 33)
    watcher.loop.halt(STOPPED)
    write_state(tmp_path / "state.json", SearchState.of(watcher.loop))
    return watcher, tmp_path / "state.json"


def test_the_state_file_restores_the_search_onto_another_map(saved):
    before, path = saved
    after = Watcher(grid_of(np.pad(rooms(), 20), origin=(-1, -1, 0)))
    read_state(path).restore(after.loop)
    member = after.loop.team.members["a"]
    assert (member.budget_left(after.now), member.position, after.loop.halted) == (87, (1.5, 1.5, 0), STOPPED)
    assert after.loop.world.belief.weights()[20:-20, 20:-20] == pytest.approx(before.loop.world.belief.weights(), 1e-3)


def test_a_robot_that_joins_after_a_restart_has_its_budget_as_it_was(saved):
    loop, path = Watcher().loop, saved[1]
    robots = [member.robot for member in loop.team]
    loop.configure([], loop.settings, loop.policy, loop.effort)
    StateKeeper(path, loop).close()
    keeper = StateKeeper(path, loop)
    loop.configure(robots, loop.settings, loop.policy, loop.effort)
    keeper.welcome_back()
    assert loop.team.members["a"].budget_left(0.0) == 87


def test_a_damaged_state_file_is_an_input_error(saved):
    _, path = saved
    whole = path.read_text()
    nonsense = [None, [], [1], {}, {"x": 1}, "text", "AAAA", -1, 1e300, True, [[]] * 3]
    places = [[key] for key in json.loads(whole)] + [["robots", "a", key] for key in ("spent", "pose", "home")]
    places += [["missed", key] for key in json.loads(whole)["missed"]] + [["hot_spots", 0], ["hot_spots", 0, "x"]]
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
    path.write_text('{"format": 2}')
    keeper = StateKeeper(path, Watcher().loop)
    keeper.close()
    assert "its format is 2" in keeper.warning
    assert (tmp_path / "state.json.unreadable").read_text() == '{"format": 2}'
    assert read_state(path).halted == ""

    keeper = StateKeeper(tmp_path / "missing" / "state.json", Watcher().loop)
    keeper.close()
    assert "cannot write" in keeper.problem


@pytest.mark.parametrize("heading", [(1, 0), (-0.6, 0.8)])
def test_on_a_rolling_map_the_memory_stays_small_and_keeps_what_is_near(heading):
    watcher = Watcher(grid_of(np.ones((60, 60), bool)), search_time=0, sensor_range=0.5)
    for step in range(150):
        x, y = 0.31 * step * np.array(heading)
        watcher.loop.set_map(grid_of(np.ones((60, 60), bool), origin=(x, y, 0.0)))
        watcher.go((x + 1.5, y + 1.5), (x + 1.5, y + 1.5), 0)
        assert watcher.loop.world.memory().merged().values.size <= 4 * 60 * 60
    back_x, back_y = (x, y) - 2 * np.array(heading)
    watcher.loop.set_map(grid_of(np.ones((60, 60), bool), origin=(back_x, back_y, 0.0)))
    assert watcher.missed_at(back_x + 1.5, back_y + 1.5) == 0


def test_an_error_in_the_state_keepers_thread_is_shown_and_the_next_save_mends_it(tmp_path, monkeypatch, caplog):
    keeper = StateKeeper(tmp_path / "state.json", Watcher().loop)
    with monkeypatch.context() as patch:
        patch.setattr("fractal_search_planner.execution.saved_state.write_state", lambda *_: 1 / 0)
        keeper.save_if_due()
        while not keeper.problem:
            time.sleep(0.01)
    assert "ZeroDivisionError" in keeper.problem and "Traceback" in caplog.text
    while keeper.problem:
        keeper.save_if_due()
        time.sleep(0.01)
    assert read_state(tmp_path / "state.json").robots.keys() == {"a"}
