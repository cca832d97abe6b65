"""Searching a building that the planner has no map of."""

import itertools
import math
from functools import partial

import numpy as np
import pytest
from scipy import ndimage

from floors import grid_of, rooms, write_mission
from fractal_search_planner.execution.status import Activity, team_activity
from fractal_search_planner.execution.world.unexplored import unexplored_note
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.maps.unknown import grown
from fractal_search_planner.mission.closeness import least_gap
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.planner import plan_mission
from fractal_search_planner.mission.settings import Settings
from fractal_search_planner.sim.distributed import DistributedSimulation
from fractal_search_planner.sim.mapper import Mapper
from fractal_search_planner.sim.nav2.habits import CONTROLLERS
from fractal_search_planner.sim.radio import Link
from fractal_search_planner.sim.simulation import Simulation
from live_searches import EFFORT, run_for
from slam_faults import ReluctantMapper, as_slam_sends_it

ONE = [{"name": "a", "x": 1.0, "y": 1.0}]


def unmapped(folder, free=None, **keys):
    keys = {"explore": True, "mapping_range": 4, "budget": 400, "search_time": 1, "turn_rate": 2} | keys
    return load_mission(write_mission(folder, free, **keys))


def start(mission, slam=None, **options):
    """`slam` turns each perfect map into the one that the planner gets."""
    simulation = Simulation(mission, EFFORT, planning_delay=0.4, **options)
    if slam:
        perfect = simulation.mapper.map
        simulation.mapper.map = lambda: slam(perfect(), simulation.now)
    return simulation


def run_within_the_known(simulation):
    """Every path that a robot is given lies on mapped floor, and nothing is touched."""
    checked = set()
    while not simulation.is_over:
        simulation.step()
        for member in simulation.coordinator.team:
            if member.shown and member.shown not in checked:
                checked.add(member.shown)
                assert simulation.coordinator.world.floor.clearance(member.shown.points, 1) > 0.1
    driven = simulation.driven()
    assert min(simulation.floor.clearance(path.points, 1) for path in driven.paths) > 0.12
    assert least_gap(driven.paths, simulation.mission.robots) > 0
    return driven


def assert_sees_all_and_ends(simulation, most_seconds):
    assert run_within_the_known(simulation).chance >= 0.99
    assert team_activity(simulation.coordinator) == Activity.FINISHED and simulation.now < most_seconds


@pytest.mark.parametrize("keys", [{}, {"robots": ONE}, {"search_time": 0}, {"field_of_view": 2.0}], ids=str)
def test_with_budget_to_spare_it_sees_everything_and_then_ends(tmp_path, keys):
    simulation = start(unmapped(tmp_path, **keys))
    assert_sees_all_and_ends(simulation, 200)
    assert simulation.coordinator.belief.searched > 0.98


def test_two_maps_that_agree_on_all_that_was_mapped_give_the_same_paths(tmp_path):
    first = start(unmapped(tmp_path, rooms(6, 3), budget=25, probability=[{"x": 14, "y": 5, "sigma": 6}]))
    tracks = first.run().paths
    is_mapped = grown(first.mapper.seen, 3)  # The rim too: the map shows whether that is a wall.
    assert 0.1 < is_mapped.mean() < 0.8
    other = np.where(is_mapped, rooms(6, 3), np.random.default_rng(0).random(is_mapped.shape) < 0.5)
    second = start(unmapped(tmp_path, other, budget=25, probability=[{"x": 14, "y": 5, "sigma": 6}]))
    assert second.run().paths == tracks


def test_the_chance_in_the_diagnostics_allows_for_the_unknown_and_mapped_is_not_searched(tmp_path):
    simulation = start(unmapped(tmp_path, rooms(6, 3), robots=ONE, sensor_range=0.8, mapping_range=8))
    run_for(simulation, 10)
    believed, truth = simulation.coordinator.belief.searched, simulation.driven().chance
    assert believed == pytest.approx(truth, rel=0.9) and truth < simulation.mapper.seen.mean() / 2
    known = simulation.coordinator.world.floor.free
    assert simulation.coordinator.belief.prior.values.sum(where=~known) > 0.5


def test_it_heads_for_a_likely_place_behind_the_unknown_and_nearly_matches_a_plan_with_the_map(tmp_path):
    mission = unmapped(tmp_path, rooms(6, 3), robots=ONE, budget=60, probability=[{"x": 13.5, "y": 7.5, "sigma": 1.5}])
    assert run_within_the_known(start(mission)).chance > 0.8 * plan_mission(mission, EFFORT).chance > 0.4


def test_two_robots_take_different_openings_and_do_not_turn_back(tmp_path):
    robots = [{"x": 10.2, "y": 1.5}, {"x": 10.9, "y": 1.5}]
    paths = run_within_the_known(start(unmapped(tmp_path, rooms(7, 1), robots=robots, budget=45))).paths
    ends = sorted(path.points[-1, 0] for path in paths)
    assert ends[0] < 6 and ends[1] > 15
    for path in paths:
        from_start = np.abs(path.points[:, 0] - 10.5)
        assert (np.maximum.accumulate(from_start) - from_start).max() < 3


def test_it_copes_with_a_map_that_grows_shifts_and_jumps(tmp_path):
    simulation = start(unmapped(tmp_path), as_slam_sends_it)
    assert_sees_all_and_ends(simulation, 200)


def test_windows_and_a_gap_too_narrow_to_pass_keep_nobody_busy(tmp_path):
    """Behind the east wall is ground that the laser reaches only in rays. The north wall gives no echo at all."""
    free = np.zeros((200, 300), bool)
    free[:121, :181] = rooms()
    free[20:25, 180:200], free[20:25, 200] = True, False

    def slam(grid, now):
        values = grid.values.copy()
        for row in range(70, 110, 6):
            values[row, 180:260] = np.where(values[row, 179] == 0, 0, values[row, 180:260])
        values[120, 20:100] = -1
        return Grid(grid.frame, values)

    simulation = start(unmapped(tmp_path, free), slam)
    assert_sees_all_and_ends(simulation, 250)


@pytest.mark.parametrize("nav2", [None, CONTROLLERS["pure_pursuit"]], ids=["cmd_vel", "nav2"])
@pytest.mark.parametrize("slam", [{"first_range": 0.6}, {"field_of_view": math.pi / 3}], ids=["bubble", "wedge"])
def test_a_first_map_that_is_too_small_to_move_in_is_made_to_grow(tmp_path, slam, nav2):
    mission = unmapped(tmp_path, rooms(2, 1, door=20), robots=ONE, wall_margin=0.2 if nav2 else 0.05)
    simulation = start(mission, nav2=nav2, make_mapper=partial(ReluctantMapper, **slam))
    assert simulation.run().chance > 0.97 and simulation.now < 200 and simulation.least_wall_gap() > 0


@pytest.mark.parametrize("has_nav2", [True, False])
def test_from_a_corner_only_a_robot_that_senses_obstacles_steps_into_the_unknown(tmp_path, has_nav2):
    robots = [{"name": "a", "x": 0.5, "y": 0.5, "yaw": -2.35}]
    mission = unmapped(tmp_path, rooms(2, 1, door=20), robots=robots, wall_margin=0.2)
    nav2, mapper = CONTROLLERS["pure_pursuit"] if has_nav2 else None, partial(ReluctantMapper, field_of_view=1.0)
    simulation = start(mission, nav2=nav2, make_mapper=mapper)
    run_for(simulation, 20)
    assert (simulation.robots["a"].track.path().length > 1) == has_nav2 and simulation.least_wall_gap() > 0
    assert team_activity(simulation.coordinator) is not Activity.FINISHED


def test_it_does_not_say_finished_while_the_map_will_not_grow(tmp_path):
    simulation = start(unmapped(tmp_path, robots=ONE), make_mapper=partial(ReluctantMapper, first_range=0.4))
    for _ in range(60):
        run_for(simulation, 1)
        assert team_activity(simulation.coordinator) != Activity.FINISHED
    assert np.hypot(*(simulation.robots["a"].track.path().points - (1, 1)).T).max() < 0.4


def test_robots_that_must_return_are_home_in_time(tmp_path):
    mission = unmapped(tmp_path, rooms(6, 3), budget=70, return_to_start=True)
    driven = run_within_the_known(start(mission))
    for path, robot in zip(driven.paths, mission.robots, strict=True):
        assert math.dist(path.points[-1], robot.start[:2]) < 0.1 and path.duration <= 70
    assert driven.chance > 0.7 * plan_mission(mission, EFFORT).chance


def test_a_hot_spot_beyond_the_map_draws_the_robot_there(tmp_path):
    simulation = start(unmapped(tmp_path, rooms(7, 1), robots=ONE, budget=70), as_slam_sends_it)
    run_for(simulation, 2)
    simulation.coordinator.add_hot_spot(19.5, 1.5)
    assert simulation.run().paths[0].points[:, 0].max() > 18


@pytest.mark.parametrize("way", ["nav2", "own planners", "walking target"])
def test_it_combines_with(tmp_path, way):
    mission = unmapped(tmp_path, rooms(4, 2), budget=40, target_speed=0.2 * (way == "walking target"))
    simulation = start(mission, nav2=CONTROLLERS["pure_pursuit"] if way == "nav2" else None)
    if way == "own planners":
        simulation = DistributedSimulation(mission, EFFORT, Link(10, 0.3))
    driven = simulation.run()
    assert driven.chance > 0.7 * plan_mission(mission, EFFORT).chance
    assert least_gap(driven.paths, mission.robots) > 0


def test_without_explore_only_much_open_unknown_space_is_worth_a_note():
    mapper = Mapper(Floor.from_grid(grid_of(rooms())), 4)
    mapper.scan([(1.0, 1.0)])
    closed = Grid(Frame(400, 400, 0.05), np.pad(grid_of(rooms()).values, ((0, 279), (0, 219)), constant_values=-1))
    notes = [
        unexplored_note(grid, Floor.from_grid(grid), None, [(1.0, 1.0, 0.2)], Settings(explore=explore))
        for grid, explore in ((mapper.map(), False), (mapper.map(), True), (closed, False))
    ]
    assert "set explore" in notes[0] and notes[1:] == ["", ""]


@pytest.mark.parametrize(("width", "shape"), list(itertools.product([1, 3, 5, 11], [(40, 30), (2, 3)])))
def test_growing_a_mask_agrees_with_scipy(width, shape):
    mask = np.random.default_rng(width).random(shape) < 0.05 + 1 / math.prod(shape)
    assert np.array_equal(grown(mask, width), ndimage.maximum_filter(mask, width))
