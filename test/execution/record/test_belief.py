import numpy as np
import pytest

from floors import grid_of, rooms
from fractal_search_planner.maps.grid import Frame, Grid
from robot_states import Bench


def test_a_stop_is_one_look_by_line_of_sight_and_driving_by_is_none():
    bench = Bench(detection_probability=0.6)
    bench.go((0.5, 0.5), (2.5, 0.5), 4)
    assert bench.loop.belief.searched == pytest.approx(0, abs=1e-9)
    bench.go((2.5, 0.5), (2.5, 0.5), 10, noise=0.02)
    assert bench.missed_at(2.0, 1.0) == pytest.approx(0.4)
    assert bench.missed_at(3.2, 0.5) == bench.missed_at(0.2, 2.8) == 1  # behind a wall, and out of range
    bench.go((2.5, 0.5), (1.5, 1.5))
    bench.stand((1.5, 1.5))
    assert bench.missed_at(2.0, 1.0) == pytest.approx(0.16)
    assert bench.loop.belief.searched == pytest.approx(1 - bench.loop.belief.weights().sum(), abs=1e-6)


def test_sensing_while_driving_counts_each_pass_once():
    bench = Bench(search_time=0, sensor_range=1, detection_probability=0.5)
    bench.go((0.5, 1.5), (8.5, 1.5), 16)
    assert bench.missed_at(4.5, 1.9) == pytest.approx(0.5)
    bench.go((8.5, 1.5), (0.5, 1.5), 16)
    assert bench.missed_at(4.5, 1.9) == pytest.approx(0.25)


def test_searched_ground_does_not_creep_as_the_map_shifts_shrinks_and_turns():
    def open_ground(width, height, origin, resolution=0.05):
        return Grid(Frame(width, height, resolution, origin), np.zeros((height, width), np.int8))

    bench = Bench(open_ground(100, 100, (0, 0, 0)), sensor_range=1)
    bench.go((2.5, 2.5), (2.5, 2.5), 2)
    for step in range(60):  # Each shift is less than half a pixel, which rounding alone would lose.
        bench.loop.set_map(open_ground(100 + step, 100, (-0.02 * step, -0.013 * step, 0)))
    for grid in (
        open_ground(20, 20, (0, 0, 0)),
        open_ground(120, 120, (2, -2, 0.7)),
        open_ground(50, 50, (0, 0, 0), 0.1),
    ):
        bench.loop.set_map(grid)
    for angle in np.arange(0, 6.3, 0.5):
        direction = np.array([np.cos(angle), np.sin(angle)])
        assert (bench.missed_at(*(2.5 + 0.8 * direction)), bench.missed_at(*(2.5 + 1.2 * direction))) == (0, 1)


def test_a_hot_spot_on_searched_ground_is_worth_searching_again():
    bench = Bench()
    bench.go((1.5, 1.5), (1.5, 1.5), 2)
    bench.loop.add_hot_spot(1.5, 1.5)
    assert bench.loop.belief.weights()[:60, :60].sum() > 0.35
    bench.loop.reset()
    assert bench.loop.belief.weights()[:60, :60].sum() == pytest.approx(1 / 6, abs=0.01)


def test_a_probability_map_that_a_new_map_leaves_behind_gives_way_to_a_uniform_one():
    loop = Bench().loop
    world = loop.world
    world.set_probability(Grid(Frame(2, 2, 1.0), np.ones((2, 2))))
    world.set_map(grid_of(rooms(), origin=(50, 50, 0)))
    assert "every place counts alike" in world.weighting.problem
    assert np.ptp(loop.belief.weights()[world.floor.free]) == 0


@pytest.mark.parametrize("heading", [(1, 0), (-0.6, 0.8)])
def test_on_a_rolling_map_the_memory_stays_small_and_keeps_what_is_near(heading, monkeypatch):
    monkeypatch.setattr("fractal_search_planner.execution.record.open_looks.KEPT_PER_ROBOT", 5)
    bench = Bench(grid_of(np.ones((60, 60), bool)), search_time=0, sensor_range=0.5)
    for step in range(150):
        x, y = 0.31 * step * np.array(heading)
        bench.loop.set_map(grid_of(np.ones((60, 60), bool), origin=(x, y, 0.0)))
        bench.go((x + 1.5, y + 1.5), (x + 1.5, y + 1.5), 0)
        assert step < 6 or bench.loop.belief.memory().values.size <= 4 * 60 * 60
    back_x, back_y = (x, y) - 2 * np.array(heading)
    bench.loop.set_map(grid_of(np.ones((60, 60), bool), origin=(back_x, back_y, 0.0)))
    assert bench.missed_at(back_x + 1.5, back_y + 1.5) == 0
