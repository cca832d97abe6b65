"""What a planner that keeps apart by permission may do after a restart."""

import json
import math
import time

import pytest

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.saving.keeper import StateKeeper
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.saving.state_file import read_state, write_state
from fractal_search_planner.mission.closeness import least_gap
from fractal_search_planner.sim.radio import Link
from live_searches import places, run_for
from peer_teams import start_team

APART = [{"name": "a", "x": 1.0, "y": 1.0}, {"name": "b", "x": 13.0, "y": 7.0}]
NO_LINK = Link(packet_loss=1)


def parted_team(folder):
    simulation = start_team(folder, Link(), by_sight=False, robots=APART)
    run_for(simulation, 4)
    simulation.radio.link = NO_LINK
    run_for(simulation, 5)
    return simulation


def terms_of(planner):
    (terms,) = planner.roster.me.status.terms
    return terms.gives, terms.keeps


def test_it_goes_on_within_its_territory_without_hearing_its_teammate(tmp_path):
    simulation = parted_team(tmp_path)
    write_state(tmp_path / "state.json", SearchState.of(simulation.planners["a"]))
    simulation.restart("a", read_state(tmp_path / "state.json"))
    before = places(simulation)[0]
    run_for(simulation, 12)
    assert math.dist(before, places(simulation)[0]) > 1
    simulation.radio.link = Link()
    assert least_gap(simulation.run().paths, simulation.mission.robots) > 0


def test_it_waits_for_a_teammate_whose_terms_may_have_changed_since_the_save(tmp_path):
    simulation = start_team(tmp_path, Link(), by_sight=False, robots=APART)
    run_for(simulation, 9)
    state, simulation.radio.link = SearchState.of(simulation.planners["a"]), NO_LINK
    simulation.restart("a", state)
    before = places(simulation)[0]
    run_for(simulation, 6)
    assert math.dist(before, places(simulation)[0]) < 0.05


def test_saved_terms_stay_as_they_are_until_a_file_without_them_is_written(tmp_path):
    simulation = parted_team(tmp_path)
    planner = simulation.planners["a"]
    assert SearchState.of(planner).permissions
    saved, simulation.radio.link = terms_of(planner), Link()
    for _ in range(2):
        run_for(simulation, 3)
        assert terms_of(planner) == saved
        assert SearchState.of(planner).permissions == ()
    run_for(simulation, 3)
    assert terms_of(planner) != saved


def test_the_state_file_is_saved_until_the_terms_are_free_although_nothing_else_changes(tmp_path):
    simulation = parted_team(tmp_path)
    planner = simulation.planners["a"]
    planner.control.halt(Order.PAUSE)
    keeper = StateKeeper(tmp_path / "state.json", planner)
    keeper.save_if_due()
    saved, simulation.radio.link, deadline = terms_of(planner), Link(), time.monotonic() + 30
    while terms_of(planner) == saved:
        assert time.monotonic() < deadline
        simulation.step()
        keeper.save_if_due()
    assert read_state(tmp_path / "state.json").permissions == ()
    keeper.close()


def test_a_permission_for_a_route_from_before_a_restart_is_not_sent_again(tmp_path):
    simulation = start_team(tmp_path, Link(), by_sight=False, robots=APART)
    run_for(simulation, 4)
    giver, old = simulation.planners["b"], terms_of(simulation.planners["b"])[0]
    restarted = simulation.restart("a")
    simulation.exchanges["a"].outgoing()  # This one holds its route, and is lost.
    simulation.radio.link = NO_LINK
    giver.roster.teammates["a"].take_status(restarted.roster.me.status, simulation.now)
    run_for(simulation, 0.5)
    assert old and terms_of(giver)[0] is None


def test_saved_terms_are_not_taken_for_those_of_a_teammate_that_has_restarted_since(tmp_path):
    simulation = parted_team(tmp_path)
    holder = simulation.planners["a"]
    assert SearchState.of(holder).permissions
    simulation.radio.link, restarted = Link(), simulation.restart("b")
    run_for(simulation, 2)
    assert holder.roster.me.status.terms[0].life != restarted.role.life
    for _ in range(2):
        SearchState.of(holder)
    before = places(simulation)[1]
    run_for(simulation, 8)
    assert math.dist(before, places(simulation)[1]) > 1


def test_a_saved_permission_without_ground_is_refused(tmp_path):
    path = tmp_path / "state.json"
    write_state(path, SearchState.of(parted_team(tmp_path).planners["a"]))
    document = json.loads(path.read_text())
    document["permissions"][0][-1][0][1] = []
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="has no ground"):
        read_state(path)
