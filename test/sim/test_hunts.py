"""Whole searches with hidden targets, detectors that err, and robots that are not round."""

import json
from dataclasses import replace

import pytest

from floors import rooms, write_mission
from fractal_search_planner.cli import main
from fractal_search_planner.execution.record.sightings import State
from fractal_search_planner.maps.probability import HotSpot, weights_on
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.sim.detectors import Detectors
from fractal_search_planner.sim.distributed import DistributedSimulation
from fractal_search_planner.sim.hunt import Eyes, Hunt
from fractal_search_planner.sim.radio import Link
from fractal_search_planner.sim.simulation import Simulation
from live_searches import EFFORT

LONG = [[0.45, 0.25], [0.45, -0.25], [-0.45, -0.25], [-0.45, 0.25]]
SIDEWAYS = {"field_of_view": 1.2, "sensor_headings": [1.57, -1.57], "detection_curve": [[1, 0.95], [2.5, 0.4]]}


@pytest.mark.parametrize(
    ("keys", "own_planners"),
    [({}, False), ({}, True), ({"search_time": 0}, False), (SIDEWAYS, False), ({"targets": 2}, False)],
)
def test_a_false_alarm_is_checked_and_then_the_target_is_found(tmp_path, keys, own_planners):
    mission = load_mission(write_mission(tmp_path, budget=200, turn_rate=2, **keys))
    simulation = DistributedSimulation(mission, EFFORT, Link()) if own_planners else Simulation(mission, EFFORT)
    simulation.mission = load_mission(mission.path, false_alarm_rate=0)  # The detectors err only that once.
    far_off = replace(mission, weights=weights_on(mission.floor, [HotSpot(7.5, 4.5, 1.0)]))  # so that it comes second
    hunt = Hunt(Eyes(simulation), Detectors(far_off, 0, first_look_errs=True))
    while not hunt.is_over:
        hunt.step()
    first = simulation.coordinator.ledger.sightings.all[0]
    assert hunt.outcome[:2] == (True, False) and len(first.tries) > 1 and first.state is not State.CONFIRMED


def test_trials_without_false_alarms_find_the_target_as_often_as_the_plan_says(tmp_path, capsys):
    mission, out = (
        write_mission(tmp_path, budget=15, detection_probability=0.8, false_alarm_rate=0),
        tmp_path / "out.json",
    )
    assert main(["simulate", str(mission), "--trials", "150", "--iterations", "2000", "--out", str(out)]) == 0
    driven = json.loads(out.read_text())
    assert driven["trials"]["found"] == pytest.approx(driven["chance"], abs=0.12)
    assert driven["trials"]["mean_time"] == pytest.approx(driven["mean_time"], abs=1.5)
    assert driven["trials"]["found_wrongly"] == 0 and "In 150 trials" in capsys.readouterr().out


@pytest.mark.parametrize("keys", [SIDEWAYS, SIDEWAYS | {"search_time": 0}, SIDEWAYS | {"target_speed": 0.3}])
def test_a_fading_sensor_is_planned_driven_and_counted_alike(tmp_path, keys):
    simulation = Simulation(load_mission(write_mission(tmp_path, budget=20, turn_rate=2, **keys)), EFFORT)
    driven = simulation.run()
    assert driven.chance == pytest.approx(simulation.first_plan.chance, abs=0.04)
    assert simulation.coordinator.belief.searched == pytest.approx(driven.chance, abs=0.02)


def test_a_long_robot_that_gets_new_plans_on_its_way_touches_nothing_and_gets_home(tmp_path):
    keys = {
        "footprint": LONG,
        "turn_rate": 1.5,
        "budget": 70,
        "return_to_start": True,
        "robots": [{"x": 1.5, "y": 1.5}],
    }
    simulation = Simulation(load_mission(write_mission(tmp_path, rooms(door=16), **keys)), EFFORT)
    while not simulation.is_over:
        simulation.step()
        if round(simulation.now * 20) % 70 == 0 and simulation.now < 65:
            simulation.coordinator.replan()
    driven = simulation.driven()
    assert simulation.least_wall_gap() > 0 and driven.chance > 0.4
    assert driven.paths[0].points[-1] == pytest.approx((1.5, 1.5), abs=0.1)
