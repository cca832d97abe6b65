"""A look counts only for what the robot could see, and on the map that it was taken on."""

import numpy as np
import pytest

from floors import grid_of, rooms
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sim.nav2.surroundings import LocalCostmap, Surroundings
from peer_teams import Clock, standing_planner, talk
from robot_states import Bench

BEFORE_THE_DOOR, BEHIND_IT, BESIDE_IT = (2.0, 1.5), (4.5, 1.5), (1.0, 1.0)
each_target = pytest.mark.parametrize("target_speed", [0, 0.01], ids=["standing", "walking"])


def with_door_shut():
    free = rooms()
    free[:60, 60] = False
    return grid_of(free)


def looked_through_the_door(**settings):
    bench = Bench(sensor_range=4, **settings)
    bench.stand(BEFORE_THE_DOOR)
    return bench


def shut_on_the_map(bench):
    bench.loop.set_map(with_door_shut())


def shut_in_the_costmap(bench):
    surroundings = Surroundings(Floor.from_grid(with_door_shut()), [])
    for _ in range(2):
        bench.loop.observe_costmap("a", LocalCostmap().scan(Pose(*BEFORE_THE_DOOR), surroundings))


@each_target
@pytest.mark.parametrize("shut", [shut_on_the_map, shut_in_the_costmap])
def test_a_door_that_is_found_shut_hides_what_lay_behind_it(shut, target_speed):
    bench, true = looked_through_the_door(target_speed=target_speed), Bench(with_door_shut(), sensor_range=4)
    true.stand(BEFORE_THE_DOOR)
    assert bench.searched > true.searched + 0.05
    shut(bench)
    assert bench.searched == pytest.approx(true.searched, abs=0.01)
    assert bench.missed_at(*BEHIND_IT) > 0.7 > 0.1 > bench.missed_at(*BESIDE_IT)


@pytest.mark.parametrize("shut", [shut_on_the_map, shut_in_the_costmap])
def test_it_stays_hidden_when_the_door_opens_and_through_a_restart(tmp_path, shut):
    bench = looked_through_the_door()
    shut(bench)
    bench.loop.update()
    bench.loop.set_map(grid_of(rooms()))
    bench.loop.replan()
    assert bench.missed_at(*BEHIND_IT) == bench.restarted(tmp_path).missed_at(*BEHIND_IT) == 1


def test_a_door_that_was_shut_while_the_planner_was_down_hides_too(tmp_path):
    after = looked_through_the_door().restarted(tmp_path, with_door_shut())
    assert (after.missed_at(*BEHIND_IT), after.missed_at(*BESIDE_IT)) == (1, 0)


def test_what_stands_where_the_robot_stood_came_later_and_hides_nothing():
    bench, free = looked_through_the_door(), rooms()
    free[26:34, 36:44] = False
    bench.loop.set_map(grid_of(free))
    assert bench.missed_at(*BEHIND_IT) == 0


@each_target
def test_another_floors_map_is_unsearched_and_the_first_keeps_its_looks(tmp_path, target_speed):
    bench, other = looked_through_the_door(target_speed=target_speed), grid_of(rooms(4, 3, side=45))
    searched = bench.searched
    assert bench.restarted(tmp_path, other).searched == pytest.approx(0, abs=1e-6)
    bench.loop.set_map(other)
    assert bench.searched == pytest.approx(0, abs=1e-6)
    assert bench.restarted(tmp_path).searched == pytest.approx(searched, abs=0.003)
    bench.loop.set_map(grid_of(rooms()))
    assert bench.searched == pytest.approx(searched, abs=0.003)


@pytest.mark.parametrize("shift", [(0.1, 0.0), (0.4, -0.3), (-1.0, 0.7)], ids=str)
def test_looks_go_along_with_a_map_that_a_loop_closure_has_shifted(shift):
    bench = looked_through_the_door()
    searched = bench.searched
    bench.loop.set_map(grid_of(rooms(), origin=(*shift, 0.0)))
    assert bench.searched == pytest.approx(searched, abs=0.01)
    assert [bench.missed_at(*np.add(place, shift)) for place in ((2.8, 0.3), (3.3, 0.3))] == [0, 1]


def test_a_teammate_that_hears_late_of_looks_on_an_earlier_map_does_not_count_them():
    clock = Clock()
    a, b = (standing_planner(name, clock, 1) for name in "ab")
    a.look(1.5, 1.5)
    for planner in (a, b):
        planner.set_map(grid_of(rooms(4, 3, side=45)))
    a.look(5.5, 5.5)
    talk(clock, [a, b])
    assert b.belief.searched == pytest.approx(a.belief.searched) and 0.03 < a.belief.searched < 0.07


def test_searched_does_not_rise_when_a_map_walls_over_ground_that_nobody_saw():
    bench, free = Bench(), rooms()
    bench.stand((1.5, 1.5))
    searched, free[70:110, 130:170] = bench.searched, False
    bench.loop.set_map(grid_of(free))
    assert bench.searched == pytest.approx(searched)


@pytest.mark.parametrize("search_time", [2, 0])
def test_the_looks_of_a_fading_sensor_survive_a_restart_and_can_be_withdrawn(tmp_path, search_time):
    bench = Bench(detection_curve=[[0.5, 0.9], [1.5, 0.1]], search_time=search_time)
    bench.go((1.0, 1.5), (1.5, 1.5))
    bench.stand((1.5, 1.5))
    after = bench.restarted(tmp_path)
    assert [after.missed_at(x, 1.5) for x in (1.7, 2.5)] == pytest.approx([0.1, 0.5], abs=0.06)
    after.loop.ledger.doubt("a", (1.5, 1.5), 5, 0.0)
    assert after.searched == pytest.approx(0, abs=1e-4)
