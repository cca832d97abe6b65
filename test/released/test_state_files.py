"""A state file of each kind opens whole. Release 0.1.0, at 9fd021f, wrote these for `write_mission`'s floor."""

import json
from pathlib import Path

import pytest

from floors import write_mission
from fractal_search_planner.execution.saved_state import SearchState, read_state, write_state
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
    _, planner, then = restored(tmp_path, kind)
    assert planner.world.belief.searched == pytest.approx(SEARCHED[kind], abs=1e-4)
    write_state(tmp_path / "state.json", SearchState.of(planner))
    now = json.loads((tmp_path / "state.json").read_text())
    for key in then.keys() - {"team", "permissions", "walkers"}:
        assert now[key] == then[key], key
    if "team" in then:  # Only the ages of its parts may differ.
        (_, news, statuses, routes, _), (_, news_then, statuses_then, routes_then, _) = now["team"], then["team"]
        assert [each[-1] for each in news if each[-1]] == [each[-1] for each in news_then]
        assert ([status for _, status in statuses], routes) == ([status for _, status in statuses_then], routes_then)
        assert [each[0] for each in now["permissions"]] == [each[0] for each in then["permissions"]]


@pytest.mark.parametrize("kind", SEARCHED)
def test_the_search_goes_on(tmp_path, kind):
    simulation, planner, then = restored(tmp_path, kind)
    for name, robot in then["robots"].items():
        simulation.robots[name].body.pose = planner.team.members[name].pose
        assert planner.team.members[name].budget_left(0.0) == pytest.approx(30 - robot["spent"])
    run_for(simulation, 13)
    assert planner.world.belief.searched > SEARCHED[kind] + 0.02
