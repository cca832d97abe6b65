"""Searches of an empty building by robots that run Nav2 and a localiser that drifts."""

import math

import pytest

from floors import rooms, write_mission
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.policy import REAL_MARGINS
from fractal_search_planner.mission.closeness import least_gap
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.sim.bodies import Noise
from fractal_search_planner.sim.nav2.habits import CONTROLLERS
from fractal_search_planner.sim.simulation import Simulation

TEAM = [{"x": 1.0, "y": 1.0}, {"x": 2.2, "y": 1.0}, {"x": 1.0, "y": 2.2}]


def search(folder, controller, seed, drift, **keys):
    """Asserts that nothing is invented or touched, and that nine tenths of the plan are seen."""
    keys = {"budget": 70, "sensor_range": 2, "robots": TEAM[:1]} | REAL_MARGINS | keys
    mission = load_mission(write_mission(folder, rooms(4, 3, side=70, door=20), **keys))
    effort = Effort(iterations=20_000, seed=seed, threads=1)
    simulation = Simulation(mission, effort, Noise(seed=seed, drift=drift), 0.3, CONTROLLERS[controller], latency=0.05)
    while not simulation.is_over:
        simulation.step()
        assert not (simulation.coordinator.world.presumed or len(simulation.coordinator.world.obstacles.points))
    driven = simulation.driven()
    assert simulation.least_wall_gap() > 0 and least_gap(driven.paths, mission.robots) > 0
    assert driven.chance >= 0.9 * simulation.first_plan.chance
    return simulation, driven


def test_a_robot_that_pure_pursuit_leaves_just_short_of_its_goal_has_arrived(tmp_path):
    searches = [search(tmp_path, "pure_pursuit", seed, drift=0.03)[0] for seed in range(3)]
    assert not any(each.coordinator.world.berths for each in searches)
    assert sum(each.robots["robot1"].server.events["cancelled"] for each in searches)


@pytest.mark.parametrize("controller", ["pure_pursuit", "mppi"])
def test_three_robots_search_and_get_home(tmp_path, controller):
    _, driven = search(tmp_path, controller, 0, drift=0.03, robots=TEAM, return_to_start=True)
    for path in driven.paths:
        assert math.dist(path.points[0], path.points[-1]) < 0.5 and path.duration <= 70


@pytest.mark.parametrize("seed", range(2))
def test_a_door_post_at_which_pure_pursuit_gives_up_is_no_obstacle(tmp_path, seed):
    spot = [{"x": 4.3, "y": 0.5, "sigma": 0.2}]  # round the corner, behind the first door
    keys = {"wall_margin": 0.05, "probability": spot, "sensor_range": 0.7, "robots": [{"x": 2.6, "y": 0.5}]}
    simulation, _ = search(tmp_path, "pure_pursuit", seed, drift=0.03, **keys)
    assert simulation.robots["robot1"].server.events[104]
