"""Cameras, misses, haste and mixed teams, all the way through the mission loop."""

import math

import numpy as np
import pytest

from floors import rooms, write_mission
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.saving.state_file import read_state, write_state
from fractal_search_planner.mission.closeness import least_gap
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sim.bodies import Noise
from fractal_search_planner.sim.nav2.habits import CONTROLLERS
from fractal_search_planner.sim.simulation import Simulation
from fractal_search_planner.sim.target import Target
from live_searches import scenes_of
from plan_checks import angle_between

BUDGET = 40
CAMERA = {"field_of_view": 1.2, "sensor_range": 2.5}
TWO = [{"x": 1, "y": 1}, {"x": 2, "y": 2, "yaw": 1}]
KINDS = {
    "camera": CAMERA,
    "misses": {"detection_probability": 0.4},
    "haste": {"objective": "time"},
    "mixed": {"robots": [TWO[0] | CAMERA | {"detection_probability": 0.7}, TWO[1] | {"speed": 0.9, "turn_rate": 3}]},
    "camera while driving": CAMERA | {"search_time": 0},
}


def simulation_of(folder, keys, **options):
    usual = {"budget": BUDGET, "sensor_range": 1.2, "search_time": 1, "turn_rate": 1.5, "robots": TWO}
    mission = load_mission(write_mission(folder, rooms(4, 3), **usual | keys))
    return Simulation(mission, Effort(iterations=10_000, threads=1), planning_delay=0.3, **options)


def run_until(simulation, seconds):
    while simulation.now < seconds:
        simulation.step()


@pytest.mark.parametrize("noise", [None, Noise(0.02, 0.0, 1)], ids=["exact", "noisy"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_plan_is_achieved_and_the_belief_is_true_to_the_looks(tmp_path, kind, noise):
    simulation = simulation_of(tmp_path, KINDS[kind], noise=noise)
    driven, plan = simulation.run(), simulation.first_plan
    assert driven.chance > 0.95 * plan.chance
    assert BUDGET - driven.mean_time > 0.95 * (BUDGET - plan.mean_time)
    assert simulation.coordinator.belief.searched == pytest.approx(driven.chance, rel=0.03)
    assert least_gap(driven.paths, simulation.mission.robots) > 0


@pytest.mark.parametrize("kind", KINDS)
def test_targets_drawn_at_random_are_found_as_often_and_as_soon_as_the_plan_says(tmp_path, kind):
    """Within three standard errors."""
    simulation, count = simulation_of(tmp_path, KINDS[kind]), 1000
    mission, scenes = simulation.mission, scenes_of(simulation)

    def seconds_to_find(target):
        return next((time for time, scene in scenes if target.is_found_in(scene)), math.inf)

    times = np.array([seconds_to_find(Target(mission.floor, mission.weights, seed)) for seed in range(count)])
    found, plan = np.isfinite(times), simulation.first_plan
    if kind == "camera while driving":  # A plan counts views some way apart, and so misses glimpses through doors.
        plan, promised = simulation.driven(), plan
        assert promised.chance < plan.chance < 1.1 * promised.chance
    assert found.mean() == pytest.approx(plan.chance, abs=3 * found.std() / math.sqrt(count))
    times = times.clip(max=BUDGET)
    assert times.mean() == pytest.approx(plan.mean_time, abs=3 * times.std() / math.sqrt(count))


@pytest.mark.parametrize("controller", [None, *CONTROLLERS])
def test_each_driver_holds_each_looks_heading_for_the_whole_look(tmp_path, controller):
    keys = CAMERA | {"robots": TWO[:1], "turn_rate": 0.5, "detection_probability": 0.6, "budget": 60}
    simulation, errors, looks = simulation_of(tmp_path, keys, nav2=CONTROLLERS.get(controller)), [], 0
    while not simulation.is_over:
        simulation.step()
        member, body = simulation.coordinator.team["robot1"], simulation.robots["robot1"].body
        if member.contact.report.state == "searching":
            errors.append(angle_between(body.pose.yaw, member.route.yaws[member.reached]))
    looks = len(simulation.driven().paths[0].stops)
    assert looks > 10 and len(errors) * 0.05 >= looks * 0.999
    assert max(errors) < (0.1 if controller else 0.03)


def test_a_goal_checker_that_ignores_headings_is_named_and_only_real_views_count(tmp_path, monkeypatch):
    monkeypatch.setattr("fractal_search_planner.sim.nav2.controller_server.YAW_TOLERANCE", 4.0)
    simulation, problems = (
        simulation_of(tmp_path, CAMERA | {"robots": TWO[:1]}, nav2=CONTROLLERS["pure_pursuit"]),
        set(),
    )
    while not simulation.is_over:
        simulation.step()
        problems.add(simulation.coordinator.team["robot1"].contact.report.problem)
    assert any("yaw_goal_tolerance" in problem for problem in problems)
    searched = simulation.coordinator.belief.searched
    assert searched == pytest.approx(simulation.driven().chance, rel=0.03)
    assert searched < 0.9 * simulation.first_plan.chance


@pytest.mark.parametrize("kind", KINDS)
def test_replanning_every_two_seconds_neither_loses_nor_invents_a_look(tmp_path, kind):
    simulation = simulation_of(tmp_path, KINDS[kind])
    for seconds in np.arange(2, BUDGET - 5, 2.15):
        run_until(simulation, seconds)
        simulation.coordinator.replan()
    driven = simulation.run()
    assert simulation.coordinator.replanner.plans_adopted > 12
    assert driven.chance > 0.9 * simulation.first_plan.chance
    assert simulation.coordinator.belief.searched == pytest.approx(driven.chance, rel=0.02)


def test_a_state_file_keeps_the_cones_and_their_misses(tmp_path):
    keys = CAMERA | {"detection_probability": 0.5}
    before, after = simulation_of(tmp_path, keys), simulation_of(tmp_path, keys)
    run_until(before, 15)
    write_state(tmp_path / "state.json", SearchState.of(before.coordinator))
    read_state(tmp_path / "state.json").restore(after.coordinator)
    then, now = (each.coordinator.belief.weights() for each in (before, after))
    assert len(np.unique((then / then.max()).round(2))) > 3
    assert now == pytest.approx(then, abs=1e-4 * then.max())


def test_without_a_follower_a_look_is_a_standstill_at_one_heading(tmp_path):
    simulation = simulation_of(tmp_path, CAMERA | {"robots": TWO[:1]})
    loop, floor = simulation.coordinator, simulation.floor
    for yaw in [0.0] * 25 + [*np.linspace(0, 3, 40)] + [3.0] * 25:
        simulation._steps += 1
        loop.observe("robot1", Pose(1.5, 1.5, yaw))
        loop.update()
    cones = np.union1d(*(floor.visible(1.5, 1.5, 2.5, yaw, 1.2) for yaw in (0, 3)))
    assert loop.belief.searched == pytest.approx(simulation.mission.weights.take(cones).sum(), rel=0.02)
