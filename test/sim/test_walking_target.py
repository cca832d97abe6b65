"""A walking target, from the plan through the mission loop to the state file and the film."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageSequence

from floors import rooms, write_mission
from fractal_search_planner.cli import main
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.saving.state_file import read_state, write_state
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.mission.closeness import least_gap
from fractal_search_planner.mission.coverage import detection_along
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.planner import plan_mission
from fractal_search_planner.sim.simulation import Simulation
from fractal_search_planner.sim.target import Target
from live_searches import scenes_of
from plan_checks import assert_sound

BUDGET = 40
TWO = [{"x": 1, "y": 1}, {"x": 2, "y": 2, "yaw": 1}]
KINDS = {
    "plain": {},
    "camera that misses": {"field_of_view": 1.2, "sensor_range": 2.5, "detection_probability": 0.7},
    "haste": {"objective": "time"},
    "mixed": {"robots": [TWO[0], TWO[1] | {"search_time": 0, "detection_probability": 0.7, "sensor_range": 1}]},
}
EFFORT = Effort(iterations=10_000, threads=1)


def mission_of(folder, **keys):
    usual = {"budget": BUDGET, "sensor_range": 1.2, "search_time": 1, "turn_rate": 1.5, "robots": TWO}
    spots = [{"x": 2, "y": 2, "sigma": 1}, {"x": 7.5, "y": 4.5, "sigma": 1}]
    return load_mission(
        write_mission(folder, rooms(3, 2), **usual | {"probability": spots, "target_speed": 0.3} | keys)
    )


def standing(mission):
    return replace(mission, settings=replace(mission.settings, target_speed=0))


def run_until(simulation, seconds):
    while simulation.now < seconds:
        simulation.step()
    return simulation


@pytest.mark.parametrize("kind", KINDS)
def test_a_plan_for_a_walking_target_beats_one_that_takes_it_to_stand(tmp_path, kind):
    mission = mission_of(tmp_path, **KINDS[kind])
    plan, blind = (plan_mission(each, EFFORT) for each in (mission, standing(mission)))
    assert_sound(mission.floor, mission.robots, plan, mission.settings)
    found = detection_along(mission.floor, mission.weights, blind.paths, mission.robots, mission.settings)
    assert plan.mean_time < found.mean_time(BUDGET) if kind == "haste" else plan.chance > found.chance
    assert plan.graph.upper_bound >= 1 - 1e-9


def test_robots_go_on_looking_after_they_have_seen_every_place(tmp_path):
    """The target is fast enough to get away, so that the planner does not run out of samples to find."""
    spot = [{"x": 1.5, "y": 1.5, "sigma": 0.5}]
    mission = mission_of(tmp_path, budget=150, probability=spot, sensor_range=0.8, target_speed=1)
    walking, still = (plan_mission(each, EFFORT) for each in (mission, standing(mission)))
    assert min(path.duration for path in walking.paths) > 140 > max(path.duration for path in still.paths)


def test_a_plan_repeats_on_any_number_of_threads(tmp_path):
    mission = mission_of(tmp_path)
    one, other = (plan_mission(mission, Effort(iterations=2000, threads=count)) for count in (1, 3))
    assert (one.paths, one.chance) == (other.paths, other.chance)


@pytest.mark.parametrize("kind", KINDS)
def test_the_plan_is_achieved_and_a_thousand_targets_are_found_as_often_as_it_says(tmp_path, kind):
    """Within three standard errors. Robots that have finished go on standing, so their last poses are left out."""
    mission, count = mission_of(tmp_path, **KINDS[kind]), 1000
    simulation = Simulation(mission, EFFORT, planning_delay=0.3)
    scenes = scenes_of(simulation)
    driven, plan = simulation.driven(), simulation.first_plan
    assert driven.chance > 0.95 * plan.chance and least_gap(driven.paths, mission.robots) > 0
    assert simulation.coordinator.belief.searched == pytest.approx(driven.chance, abs=0.02)

    def is_found(target):
        return any(target.walk_until(time) or target.is_found_in(scene) for time, scene in scenes)

    found = np.array([is_found(Target(mission.floor, mission.weights, s, mission.settings.walk)) for s in range(count)])
    assert found.mean() == pytest.approx(plan.chance, abs=3 * found.std() / math.sqrt(count))


def restarted(mission, path):
    """The map comes before the probability, as it may on ROS."""
    coordinator = Coordinator(mission.robots, mission.settings, Policy(), EFFORT, lambda: 0.0)
    read_state(path).restore(coordinator)
    coordinator.set_map(mission.grid)
    coordinator.update()
    coordinator.set_probability(Grid(mission.floor.frame, mission.weights))
    return coordinator.belief


def by_room(belief):
    weights = belief.weights()
    return [part.sum() for rows in np.array_split(weights, 2) for part in np.array_split(rows, 3, axis=1)]


@pytest.mark.parametrize("walked", [True, False], ids=["saved walking", "saved standing"])
def test_the_belief_survives_a_restart(tmp_path, walked):
    mission, path = mission_of(tmp_path), tmp_path / "state.json"
    coordinator = run_until(Simulation(mission if walked else standing(mission), EFFORT), 20).coordinator
    write_state(path, SearchState.of(coordinator))
    before = coordinator.belief
    assert before.searched > 0.3
    assert by_room(restarted(mission, path)) == pytest.approx(by_room(before), abs=0.005)
    assert restarted(standing(mission), path).searched > 0.3


@pytest.mark.parametrize("damage", [{"count": 7}, {"data": "AAAA"}, {"peak": -1}, {"prior": None}])
def test_damaged_walkers_in_a_state_file_are_refused(tmp_path, damage):
    path = tmp_path / "state.json"
    write_state(path, SearchState.of(run_until(Simulation(mission_of(tmp_path), Effort(iterations=0)), 5).coordinator))
    document = json.loads(path.read_text())
    path.write_text(
        json.dumps(document | {"maps": [each | {"walkers": each["walkers"] | damage} for each in document["maps"]]})
    )
    with pytest.raises(InputError, match=r"state\.json"):
        read_state(path)


def test_the_target_walks_on_in_a_pause_and_a_change_of_its_speed_keeps_what_was_searched(tmp_path):
    simulation = run_until(Simulation(mission_of(tmp_path), EFFORT), 10)
    coordinator = simulation.coordinator
    coordinator.control.halt(Order.PAUSE)
    before = by_room(coordinator.belief)
    run_until(simulation, 30)
    after = by_room(coordinator.belief)
    assert np.abs(np.subtract(after, before)).sum() > 0.1
    settings = replace(coordinator.settings, target_speed=1.0)
    coordinator.configure(simulation.mission.robots, settings, coordinator.policy, coordinator.effort)
    assert by_room(coordinator.belief) == pytest.approx(after, abs=0.005)


def test_the_target_walks_on_under_a_stream_of_maps(tmp_path):
    mission, beliefs = mission_of(tmp_path), []
    for has_new_maps in (False, True):
        world = Coordinator((), mission.settings, Policy(), EFFORT, lambda: 0.0)
        world.set_probability(Grid(mission.floor.frame, mission.weights))
        world.set_map(mission.grid)
        for step in range(12):
            world.belief.pass_time(3.0)
            values = mission.grid.values.copy()
            values[5, 5 + step] = 100 * has_new_maps
            world.set_map(Grid(mission.grid.frame, values))
        beliefs.append(by_room(world.belief))
    assert beliefs[1] == pytest.approx(beliefs[0], abs=0.01)


def test_the_film_shows_the_belief_flowing_while_nobody_looks(tmp_path):
    mission, film = mission_of(tmp_path, search_time=30, speed=0.1, robots=TWO[:1]), tmp_path / "search.gif"
    assert main(["simulate", str(mission.path), "--iterations", "500", "--animation", str(film)]) == 0
    with Image.open(film) as gif:
        frames = [np.asarray(frame.convert("RGB"), float) for frame in ImageSequence.Iterator(gif)]
    assert (np.abs(frames[40] - frames[1]).max(axis=2) > 20).mean() > 0.1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"target_speed": -1}, "target_speed must be at least 0"),
        ({"target_speed": "fast"}, "target_speed must be a number"),
        ({"target_speed": 50}, "target_speed must be at most 30"),
        ({"target_turn_time": 0}, "target_turn_time must be at least 0.1"),
        ({"budget": 1e6}, "would walk .* pixels .* shorten the budget"),
    ],
)
def test_bad_values_are_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        plan_mission(mission_of(tmp_path, **keys), EFFORT)
