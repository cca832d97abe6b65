"""A robot that is plainly there takes part, and one that cannot says why."""

import math

import numpy as np
import pytest

from floors import floor_of, grid_of, rooms
from fractal_search_planner.execution.status import reason_to_stand, robot_activity, team_activity
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.way_out import way_out
from fractal_search_planner.mission.closeness import least_gap
from live_searches import places, run_for, start_search

ROOM = rooms(1, 1, side=120)
PAIR = [{"name": "a", "x": 2.0, "y": 3.0}, {"name": "b", "x": 3.0, "y": 3.0}]
ROWS, COLUMNS = (np.indices(ROOM.shape) + 0.5) * 0.05


def distance_to_a_robot():
    return np.min([np.hypot(COLUMNS - each["x"], ROWS - each["y"]) for each in PAIR], axis=0)


@pytest.mark.parametrize(
    ("value", "drawn"),
    [
        (100, distance_to_a_robot() < 0.05),
        (100, distance_to_a_robot() < 0.27),
        (100, abs(distance_to_a_robot() - 0.2) < 0.04),
        (60, distance_to_a_robot() < 0.2),
        (-1, distance_to_a_robot() < 0.4),
        (-1, (abs(ROWS - 3) < 0.1) & (COLUMNS < 2.05)),
    ],
    ids=["four cells", "a smeared disc", "an outline", "a graded disc", "a blind ring", "an unknown strip behind"],
)
def test_what_the_map_shows_under_a_robot_does_not_stop_it(tmp_path, value, drawn):
    simulation, team = start_search(tmp_path, free=ROOM, robots=PAIR)
    grid = grid_of(ROOM)
    grid.values[drawn & ROOM] = value
    simulation.coordinator.set_map(grid)
    simulation.coordinator.replan()
    run_for(simulation, 10)
    assert not any(robot.health.trouble for robot in team)
    assert all(math.dist(place, (each["x"], 3)) > 0.5 for place, each in zip(places(simulation), PAIR, strict=True))
    assert simulation.run().probability > 0.95


@pytest.mark.parametrize(
    "drawn", [abs(COLUMNS - 2) < 0.05, np.hypot(COLUMNS - 2.25, ROWS - 3) < 0.08], ids=["wall", "post"]
)
def test_a_wall_through_a_robot_or_a_post_beside_it_stays(tmp_path, drawn):
    simulation, _ = start_search(tmp_path, free=ROOM, robots=PAIR)
    simulation.coordinator.set_map(grid_of(ROOM & ~drawn))
    simulation.step()
    assert np.array_equal(simulation.coordinator.world.floor.free, ROOM & ~drawn)


def test_a_robot_that_is_given_nothing_to_do_says_why(tmp_path):
    spot = [{"x": 5.5, "y": 5.5, "sigma": 0.05}]
    simulation, team = start_search(tmp_path, 1, free=ROOM, robots=PAIR, probability=spot)
    assert reason_to_stand(simulation.coordinator, team["a"]).startswith("there is nothing more to see; ")


@pytest.mark.parametrize("return_to_start", [False, True])
@pytest.mark.parametrize("depth", [0.03, 1.2])
def test_a_robot_in_a_keep_out_zone_is_led_out_by_the_shortest_way_and_searches(
    tmp_path, caplog, depth, return_to_start
):
    robots = [PAIR[0], {"name": "b", "x": 2.6 + depth, "y": 3.0}]
    simulation, _ = start_search(tmp_path, free=ROOM, robots=robots, return_to_start=return_to_start)
    edge = 2.05 + round((depth - 0.03) / 0.05) * 0.05
    simulation.coordinator.set_keep_out(grid_of(edge < COLUMNS))
    driven = simulation.run()
    points = driven.paths[0].points
    out = int(np.argmax(points[:, 0] > edge + 0.19))
    assert np.hypot(*np.diff(points[: out + 1], axis=0).T).sum() < depth + 0.6
    assert points[out:, 0].min() > edge + 0.15
    assert len(driven.paths[0].stops) > 1 and least_gap(driven.paths, simulation.mission.robots) > 0
    assert "keepout_mask" in caplog.text
    assert not simulation.coordinator.team["a"].health.trouble


def test_the_way_out_of_a_room_that_is_all_zone_leads_through_its_door():
    free = rooms(2, 1)
    floor = Floor(floor_of(free).frame, free, free & (np.arange(free.shape[1]) > 60))
    corners = way_out(floor, (2.7, 0.4), 0.2)
    assert floor.without_zones.clearance(corners, 1.0) >= 0.2 <= floor.clearance(corners[-1], 1.0)
    assert np.hypot(*np.diff(corners, axis=0).T).sum() < 1.6
    assert way_out(floor, (2.7, 0.4), 0.2, others=[(3.0, 1.5, 0.2)]) is None


def test_each_robot_that_stands_has_a_reason_and_a_remedy(tmp_path):
    robots = [PAIR[0] | {"budget": 0}, PAIR[1]]
    simulation, team = start_search(tmp_path, free=ROOM, robots=robots)
    loop = simulation.coordinator
    simulation.run()
    assert "raise budget" in reason_to_stand(loop, team["a"])
    assert "add a hot spot" in reason_to_stand(loop, team["b"])
    simulation.robots["b"].body.pose = simulation.robots["b"].body.pose._replace(x=-5)
    run_for(simulation, 6)
    assert "check its localisation" in robot_activity(loop, team["b"])


def test_an_error_stops_robots_and_budgets_and_the_search_then_goes_on(tmp_path):
    simulation, team = start_search(tmp_path, 5)
    loop = simulation.coordinator
    loop.control.fail("a bug")
    stood_at, left = places(simulation), team["robot1"].budget_left(simulation.now)
    for _ in range(100):
        simulation.step()
        assert team_activity(loop).value == "recovering from an error"
    assert (places(simulation), team["robot1"].budget_left(simulation.now)) == (stood_at, left)
    assert simulation.run().probability > 0.97 and not loop.control.fault
