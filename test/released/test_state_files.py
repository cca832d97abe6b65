"""A state file of each kind opens whole. Release 0.1.0, at 9fd021f, wrote these for `write_mission`'s floor."""

import json
from dataclasses import asdict
from pathlib import Path

import pytest

from floors import write_mission
from fractal_search_planner.execution.peers.messages import Status
from fractal_search_planner.execution.record.events import Looked
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.saving.state_file import read_state, write_state
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.sim.distributed import DistributedSimulation
from fractal_search_planner.sim.radio import Link
from fractal_search_planner.sim.simulation import Simulation
from live_searches import EFFORT, run_for

SEARCHED = {"plain": 0.16247, "walking": 0.14361, "by-sight": 0.22704, "by-permission": 0.22704}  # as it had them


def restored(folder, kind):
    mission = load_mission(write_mission(folder, target_speed=0.2 * (kind == "walking"), detection_probability=0.8))
    if kind.startswith("by-"):
        simulation = DistributedSimulation(mission, EFFORT, Link(), by_sight=kind == "by-sight")
    else:
        simulation = Simulation(mission, EFFORT)
    path = Path(__file__).with_name(f"state-1-{kind}.json")
    return simulation, simulation.restart("robot1", read_state(path)), json.loads(path.read_text())


@pytest.mark.parametrize("kind", SEARCHED)
def test_nothing_is_lost_in_opening_and_saving_it(tmp_path, kind):
    simulation, planner, then = restored(tmp_path, kind)
    write_state(tmp_path / "state.json", SearchState.of(planner))
    for each in (planner, simulation.restart("robot1", read_state(tmp_path / "state.json"))):
        assert each.belief.searched == pytest.approx(SEARCHED[kind], abs=1e-4)
        assert [asdict(spot) for spot in each.world.weighting.hot_spots] == then["hot_spots"]
    now = json.loads((tmp_path / "state.json").read_text())
    assert (now["format"], now["area"]) == (2, [[then["area"]]] if then["area"] else [])
    for name, robot in then["robots"].items():
        assert {key: now["robots"][name][key] for key in robot} == robot
    if "team" in then:  # Only the ages of its parts may differ.
        (statuses, routes, _), (_, news, statuses_then, routes_then, _) = now["team"], then["team"]
        looks = [[fact.at, list(fact.pose)] for *_, fact in planner.ledger.record if isinstance(fact, Looked)]
        assert looks == [item[1:3] for *_, items in news for item in items if item[0] == "look"]
        assert [span.end for span in planner.ledger.record.spans()] == [len(items) for *_, items in news]
        assert [status for _, status in statuses] == [[*Status(*status)] for _, status in statuses_then]
        assert routes == [route[:5] + route[6:] for route in routes_then]
        assert now["permissions"] == then["permissions"]


@pytest.mark.parametrize("kind", SEARCHED)
def test_the_search_goes_on(tmp_path, kind):
    simulation, planner, then = restored(tmp_path, kind)
    for name, robot in then["robots"].items():
        simulation.robots[name].body.pose = planner.team[name].pose
        assert planner.team[name].budget_left(0.0) == pytest.approx(30 - robot["spent"])
    run_for(simulation, 13)
    assert planner.belief.searched > SEARCHED[kind] + 0.02
