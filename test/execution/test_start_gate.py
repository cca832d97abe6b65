"""No robot moves, and no budget runs, before its inputs are in force and the search is started."""

import numpy as np
import pytest

from floors import grid_of
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.start_gate import KEEP_OUT, StartGate
from fractal_search_planner.execution.status import Activity, team_activity
from fractal_search_planner.maps.joined_masks import joined
from fractal_search_planner.sim.radio import Link
from fractal_search_planner.sim.simulation import Simulation
from live_searches import places, run_for, start_search
from peer_teams import EFFORT, Clock, standing_planner, start_team, talk, team_mission


def held(simulation):
    for planner in simulation.planners.values():
        planner.control.gate = StartGate(autostart=False)
    return simulation


@pytest.mark.parametrize("kind", ["one planner", "by sight", "by permission"])
def test_the_plan_waits_for_the_start_and_is_then_driven_as_if_it_had_not(tmp_path, kind):
    def team():
        if kind == "one planner":
            return Simulation(team_mission(tmp_path, budget=15), EFFORT)
        return start_team(tmp_path, Link(), kind == "by sight", budget=15)

    simulation = held(team())
    stood_at, planners = places(simulation), list(simulation.planners.values())
    run_for(simulation, 20)
    assert places(simulation) == stood_at
    for planner in planners:
        assert (team_activity(planner), planner.replanner.plans_adopted) == (Activity.NOT_STARTED, 1)
        assert all(each.route and not each.shown and each.budget_left(simulation.now) == 15 for each in planner.team)
    planners[0].control.start()
    run_for(simulation, 1)
    assert simulation.run().probability > 0.93 * team().run().probability


def test_a_restart_waits_for_the_start_again_and_keeps_what_was_spent(tmp_path):
    before, after = start_search(tmp_path, 8)[0], held(start_search(tmp_path)[0])
    after.coordinator.reset()
    SearchState.of(before.coordinator).restore(after.coordinator)
    run_for(after, 5)
    member = after.coordinator.team["robot1"]
    assert team_activity(after.coordinator) == Activity.NOT_STARTED
    assert member.budget_left(after.now) == pytest.approx(112, abs=0.2)


def test_a_mask_that_is_not_in_force_stops_robots_and_budgets_until_it_is(tmp_path):
    simulation, team = start_search(tmp_path, 5)
    loop = simulation.coordinator
    loop.control.note_input(KEEP_OUT, is_in_force=False)
    left, stood_at = team["robot1"].budget_left(simulation.now), places(simulation)
    loop.replan()
    run_for(simulation, 5)
    assert (team_activity(loop).words(loop), places(simulation)) == ("waiting for keepout_mask", stood_at)
    assert team["robot1"].budget_left(simulation.now) == pytest.approx(left)
    loop.control.note_input(KEEP_OUT, is_in_force=True)
    run_for(simulation, 5)
    assert places(simulation) != stood_at


def test_an_operators_call_starts_the_robots_that_hear_it_but_not_one_that_is_launched_later():
    clock = Clock()
    operator, early, late = (standing_planner(name, clock, 1) for name in ("", "a", "b"))
    early.control.gate, late.control.gate = StartGate(autostart=False), StartGate(autostart=False)
    early.finish_job(early.next_job().run())
    talk(clock, [operator, early])
    assert team_activity(operator) == Activity.NOT_STARTED
    operator.control.start()
    talk(clock, [operator, early], rounds=10)
    talk(clock, [operator, late])
    assert early.control.gate.is_open and not late.control.gate.is_open
    talk(clock, [early, late])
    assert late.control.gate.is_open
    operator.reset()
    talk(clock, [operator, early, late])
    assert not (early.control.gate.is_open or late.control.gate.is_open)


def test_two_masks_both_hold():
    masks = [grid_of(np.zeros((2, 2), bool), 1.0), grid_of(np.array([[False, True]]), 0.5, (3.0, 0.0, 0.0))]
    both = joined(masks)
    columns, rows = both.frame.to_pixels([(1.9, 1.9), (3.2, 0.2), (3.7, 0.2), (2.5, 1.0)]).astype(int).T
    assert both.values[rows, columns].tolist() == [100, 100, 0, 0]
