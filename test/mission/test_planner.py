import math
import threading
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from floors import cluttered, drawn, floor_of, grid_of, rooms, seen_from
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps import roadmap
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.probability import HotSpot, weights_on
from fractal_search_planner.mission.coverage import detection_along
from fractal_search_planner.mission.map_cache import MapCache
from fractal_search_planner.mission.planner import check_start, plan_search
from fractal_search_planner.mission.settings import Pose, Settings, make_robot
from plan_checks import along, assert_sound, closest_approach, distance_to_walls

QUICK = Effort(iterations=3000)


def team(settings, *starts):
    return [make_robot(f"robot{number}", start, settings) for number, start in enumerate(starts, start=1)]


def sound_plan(floor, robots, settings, prior=None, effort=QUICK, **options):
    plan = plan_search(floor, weights_on(floor, prior), robots, settings, effort, **options)
    assert_sound(floor, robots, plan, settings)
    return plan


def random_mission(random):
    resolution = random.choice([0.05, 0.1, 0.5])
    floor = floor_of(cluttered(random), resolution, (*random.normal(0, 20, 2), random.uniform(-4, 4)))
    settings = Settings(
        budget=random.choice([0, 3, 20, 60]),
        speed=random.uniform(5, 20) * resolution,
        robot_radius=random.choice([0, random.uniform(0.2, 4)]) * resolution,
        sensor_range=random.uniform(2, 40) * resolution,
        search_time=random.choice([0, 0.5, 2]),
        turn_rate=random.choice([0, 1.5]),
        wall_margin=random.uniform(0, 2) * resolution,
        robot_margin=random.uniform(0, 4) * resolution,
    )
    robots = []
    for number in range(random.integers(1, 6)):
        own = {"return_to_start": random.random() < 0.3}
        if random.random() < 0.3:
            own |= {"speed": settings.speed / 2, "robot_radius": resolution, "budget": settings.budget / 2}
        start = (*floor.frame.to_world(random.uniform(20, 50, 2)), random.uniform(-7, 7))
        robot = make_robot(f"robot{number}", start if random.random() < 0.8 else None, settings, **own)
        try:
            check_start(floor, robot)
        except InputError:
            robot = replace(robot, start=None)
        robots.append(robot)
    return floor, robots, settings


@pytest.mark.parametrize("seed", range(60))
def test_no_path_touches_a_wall_or_a_robot_or_exceeds_its_budget(seed):
    floor, robots, settings = random_mission(np.random.default_rng(seed))
    plan = sound_plan(floor, robots, settings, effort=Effort(iterations=1000, seed=seed))
    assert 0 <= plan.probability <= 1 - plan.unreachable + 1e-9


def test_a_thin_wall_stays_a_wall_and_its_door_stays_open():
    free = np.ones((60, 60), bool)
    free[12:, 30] = False
    settings = Settings(robot_radius=0.15, sensor_range=1.0, budget=200)
    floor = floor_of(free)
    plan = sound_plan(floor, team(settings, (1.2, 2.5)), settings)
    assert plan.probability > 0.98
    assert not seen_from(floor, [(1.4, 2.5)], 1.0)[:, 30:].any()


@pytest.mark.parametrize(("door", "passes"), [(7, False), (9, True)])
def test_a_door_is_used_exactly_when_the_robot_fits(door, passes):
    free = np.ones((60, 160), bool)
    free[:, 40] = False
    free[23 : 23 + door, 40] = True
    settings = Settings(budget=200, sensor_range=1.0)
    plan = sound_plan(floor_of(free), team(settings, (1, 1)), settings)
    assert (plan.paths[0].points[:, 0].max() > 2.1) == passes
    assert (plan.unreachable > 0.6) != passes


def test_the_way_round_a_wall_is_driven_and_paid_for():
    floor = floor_of(drawn("..#..", "..#..", "....."), resolution=1.0)
    corner = np.zeros((3, 5))
    corner[2, 4] = 1
    settings = Settings(sensor_range=0.6)
    plan = sound_plan(floor, team(settings, (0.5, 2.5)), settings, Grid(floor.frame, corner))
    assert plan.probability == 1
    assert plan.paths[0].length > 6


@pytest.mark.parametrize(("start", "cause"), [((0.5, 2.5), "in a wall"), ((-3, -3), "off the map")])
def test_a_bad_start_names_the_robot_its_position_and_the_bounds(start, cause):
    floor = floor_of(drawn("#####", "#...#", "#...#", "#...#", "#####"), resolution=1.0)
    with pytest.raises(InputError, match=rf"robot1 starts at \({start[0]:.2f}, .*{cause}.*x 0.00 to 5.00"):
        sound_plan(floor, team(Settings(), start), Settings())


def test_a_start_too_near_a_wall_is_corrected_on_its_own_side():
    floor = floor_of(rooms(2, 1, door=0))
    plan = sound_plan(floor, team(Settings(), (2.95, 1.0)), Settings())
    assert "robot1 starts at (2.95, 1.00), only 0.05 m from an obstacle" in plan.notes[0]
    assert plan.paths[0].points[:, 0].max() < 3
    assert distance_to_walls(floor, along(plan.paths[0].points[1:], 0.02)) >= 0.2 - 1e-6


def test_a_graded_grid_gives_the_plan_of_its_plain_equivalent():
    free, random = rooms(), np.random.default_rng(0)
    graded = np.where(free, random.integers(1, 21, free.shape), random.integers(70, 96, free.shape))
    settings = Settings(budget=20)
    floors = [Floor.from_grid(Grid(grid_of(free).frame, graded)), floor_of(free)]
    one, other = (sound_plan(floor, team(settings, (1, 1)), settings) for floor in floors)
    assert one.paths == other.paths


def test_a_count_of_iterations_repeats_whatever_the_threads():
    floor, settings = floor_of(rooms()), Settings(budget=20, sensor_range=1.0)
    robots = team(settings, (1, 1), None)
    one, other = (sound_plan(floor, robots, settings, effort=replace(QUICK, threads=count)) for count in (1, 3))
    assert one.paths == other.paths


def test_a_budget_too_small_to_move_gives_an_empty_plan_and_says_why():
    settings = Settings(budget=0.5)
    plan = sound_plan(floor_of(rooms()), team(settings, (1, 1)), settings)
    assert plan.paths[0].is_idle
    assert plan.probability == 0
    assert "budget of 0.5 s" in plan.notes[0]


def test_a_cancelled_search_still_gives_a_sound_plan():
    settings, cancel = Settings(budget=20), threading.Event()
    threading.Timer(0.2, cancel.set).start()
    plan = sound_plan(floor_of(rooms()), team(settings, (1, 1), (2, 2)), settings, effort=Effort(1e6, cancel=cancel))
    assert plan.probability > 0


def plan_from_a_dead_end(effort=QUICK, **keys):
    free = np.ones((120, 200), bool)
    free[:53, :80] = free[67:, :80] = False
    settings = Settings(budget=60, turn_rate=2.0, **keys)
    robots = team(settings, *((0.4 + 0.7 * place, 3.0) for place in range(4)))
    return sound_plan(floor_of(free), robots, settings, [HotSpot(7, 3, 1.5)], effort)


@pytest.mark.parametrize("seed", range(4))
def test_getting_home_before_the_robot_in_front_costs_only_poor_stops(seed):
    assert plan_from_a_dead_end(replace(QUICK, seed=seed), sensor_range=1.0, return_to_start=True).probability > 0.9


@pytest.mark.parametrize("return_to_start", [False, True])
@pytest.mark.parametrize("sensor_range", [0.5, 1.0])
def test_a_team_in_a_line_leaves_its_corridor(sensor_range, return_to_start):
    """With the longer range, three robots may be enough. One may stay behind only if next to nothing is left."""
    plan = plan_from_a_dead_end(sensor_range=sensor_range, return_to_start=return_to_start)
    leaving = sum(path.points[:, 0].max() > 4.5 for path in plan.paths)
    assert leaving == 4 or (leaving == 3 and plan.probability > 0.95)
    assert all(closest_approach(*pair) >= 0.599 for pair in combinations(plan.paths, 2))


@pytest.mark.parametrize("return_to_start", [False, True])
def test_a_tightly_packed_team_all_gets_to_search(return_to_start):
    settings = Settings(budget=60, sensor_range=0.8, return_to_start=return_to_start)
    robots = team(settings, *((5 + 0.45 * place, 5 + 1.4 * row) for place in range(5) for row in range(2)))
    plan = sound_plan(floor_of(np.ones((120, 120), bool), 0.1), robots, settings)
    assert all(len(path.stops) > 3 for path in plan.paths)


@pytest.mark.parametrize("seed", range(3))
def test_a_team_with_time_to_spare_shares_the_work(seed):
    settings = Settings(budget=500, search_time=0.5)
    plan = sound_plan(floor_of(rooms()), team(settings, (1, 1), (7.5, 4.5)), settings, effort=Effort(0, 10_000, seed))
    shorter, longer = sorted(path.duration for path in plan.paths)
    assert plan.probability > 0.99
    assert shorter > 0.5 * longer


def test_robots_that_share_a_start_all_set_off():
    settings = Settings(budget=20, robot_radius=0, sensor_range=0.5, search_time=0)
    plan = sound_plan(floor_of(rooms()), team(settings, *[(1, 1)] * 4), settings)
    assert all(path.length > 8 for path in plan.paths)


def test_a_narrow_robot_takes_the_door_that_a_wide_one_cannot():
    settings = Settings(budget=100, sensor_range=1.0)
    robots = [make_robot("wide", (1, 1), settings, robot_radius=0.4), make_robot("narrow", (2, 2), settings)]
    wide, narrow = sound_plan(floor_of(rooms(2, 1, door=12)), robots, settings).paths
    assert wide.points[:, 0].max() < 3 < narrow.points[:, 0].max()


def test_open_ground_is_swept_with_little_overlap():
    settings = Settings(budget=150, speed=1.0, sensor_range=1.0, search_time=0)
    plan = sound_plan(
        floor_of(np.ones((200, 200), bool), 0.1), team(settings, (1, 1)), settings, effort=Effort(iterations=20_000)
    )
    assert plan.probability * 400 > 0.93 * 2 * 150


def test_a_keep_out_zone_is_looked_into_but_not_entered():
    free = np.ones((60, 120), bool)
    allowed = free.copy()
    allowed[:40, 50:70] = False
    floor = Floor.from_grid(grid_of(free), keep_out=grid_of(allowed))
    settings = Settings(sensor_range=1.0)
    robots = team(settings, (1, 1))
    plan = sound_plan(floor, robots, settings)
    assert detection_along(floor, weights_on(floor, None), plan.paths, robots, settings).seen[~allowed].mean() > 0.9


def test_a_parked_robot_is_driven_round_even_from_right_beside_it():
    settings = Settings(budget=40, sensor_range=1.0)
    plan = sound_plan(floor_of(rooms(2, 1)), team(settings, (1.5, 1.5)), settings, parked=[(1.95, 1.5, 0.2)])
    assert plan.paths[0].points[:, 0].max() > 4
    assert np.hypot(*(along(plan.paths[0].points, 0.01) - (1.95, 1.5)).T).min() >= 0.39


def test_a_late_robot_goes_straight_home_and_a_cut_off_one_says_so():
    settings = Settings(budget=1, return_to_start=True)
    robot = replace(make_robot("late", (5, 1.5), settings), home=Pose(1, 1.5))
    open_, closed = (floor_of(rooms(2, 1, door=door)) for door in (18, 0))
    plan = plan_search(open_, weights_on(open_, None), [robot], settings, QUICK)
    assert math.dist(plan.paths[0].points[-1], (1, 1.5)) < 1e-6
    assert "needs 8 s to return" in plan.notes[0]
    assert "no way back" in plan_search(closed, weights_on(closed, None), [robot], settings, QUICK).notes[0]


def test_replanning_with_no_time_keeps_what_the_previous_plan_saw():
    floor, settings = floor_of(rooms()), Settings(budget=30, sensor_range=1.0)
    robots = team(settings, (1, 1), (2, 2))
    previous = sound_plan(floor, robots, settings, effort=Effort(iterations=20_000))
    again = sound_plan(floor, robots, settings, effort=Effort(iterations=0), previous=previous)
    assert again.probability >= 0.97 * previous.probability


def test_nothing_left_to_see_gives_idle_paths():
    floor, settings = floor_of(rooms()), Settings()
    plan = plan_search(floor, np.zeros(floor.frame.shape), team(settings, (1, 1), None), settings, QUICK)
    assert all(path.is_idle for path in plan.paths)
    assert "nothing more to see" in plan.notes[0]


def test_a_cache_keeps_most_of_the_tree_while_a_door_closes_and_suits_any_other_input():
    settings, cache, free = Settings(budget=60, sensor_range=0.8), MapCache(), rooms(5, 4)
    robots, closed = team(settings, (0.5, 0.5), (1.5, 0.5)), free.copy()
    closed[-60:-40, -30:-20] = False

    def parts_in(plan):
        return {frozenset(map(tuple, plan.cell_stops[np.equal(plan.cell_parts, part)])) for part in plan.cell_parts}

    first, second = (sound_plan(floor_of(each), robots, settings, cache=cache) for each in (free, closed))
    assert len(parts_in(first) & parts_in(second)) > 0.6 * len(parts_in(first)) > 3
    assert second.probability > 0.95 * sound_plan(floor_of(closed), robots, settings).probability
    for other in (replace(settings, wall_margin=0.3), replace(settings, sensor_range=2), settings):
        for floor in (floor_of(free), floor_of(free, origin=(-0.12, 0, 0)), floor_of(rooms())):
            assert sound_plan(floor, robots, other, cache=cache).probability > 0.1


def test_each_robot_has_a_territory_around_its_own_stops():
    settings = Settings(budget=40, sensor_range=1)
    plan = sound_plan(floor_of(rooms(5, 1)), team(settings, (0.5, 0.5), (14.5, 0.5)), settings)
    x = plan.cell_stops[:, 0]
    assert [set(np.array(plan.cell_territories)[side]) for side in (x < 4, x > 11)] == [{0}, {1}]


def test_a_team_that_is_shared_among_threads_repeats_on_any_number_of_them():
    settings = Settings(budget=40, sensor_range=0.8)
    robots = team(settings, *((0.5 + 3 * room, 0.5) for room in range(5)))
    plans = [sound_plan(floor_of(rooms(5, 3)), robots, settings, effort=replace(QUICK, threads=n)) for n in (1, 2, 3)]
    assert plans[0].paths == plans[1].paths == plans[2].paths


def test_a_robot_that_fits_in_one_place_only_looks_again_from_there(monkeypatch):
    """That node is the roadmap's last, and has no links. Reading one would meet a node far out of range."""
    both_ways = roadmap._both_ways

    def with_a_trap_behind(lines, size):
        links = both_ways(lines, size)
        links.indices = np.append(links.indices, 2**31 - 1).astype(np.intc)[:-1]
        return links

    monkeypatch.setattr(roadmap, "_both_ways", with_a_trap_behind)
    free = np.zeros((60, 120), bool)
    free[2:40, 2:60] = free[49:58, 109:118] = True
    settings = Settings(budget=20, field_of_view=1.2, detection_probability=0.5, wall_margin=0)
    plan = sound_plan(floor_of(free), team(settings, (113.5 * 0.05, 53.5 * 0.05)), settings)
    assert len(plan.paths[0].stops) > 1 and plan.paths[0].length == 0


@pytest.mark.parametrize("stray", [0.0, 0.05])
def test_a_gap_beside_a_parked_robot_is_used_if_it_has_the_whole_margin(stray):
    free = np.pad(np.ones((110, 600), bool), 1)  # a corridor 1.1 m wide, of which they need 1.07 m
    settings, parked = Settings(budget=40, sensor_range=1.0), (3.0, 0.23, 0.2)
    robot = replace(make_robot("a", (1, 0.6), settings), stray=stray)
    (path,) = sound_plan(floor_of(free, 0.01), [robot], settings, parked=[parked]).paths
    assert path.points[:, 0].max() > 4
    assert np.hypot(*(along(path.points, 0.01) - parked[:2]).T).min() >= 0.4 + settings.robot_margin - 1e-6
