"""Under one planner, a follower drives on for a while without its link. Nobody may be sent into its way."""

from dataclasses import replace

import numpy as np
import pytest

from floors import rooms
from fractal_search_planner.execution.robots.state import Trouble
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.saving.state_file import read_state, write_state
from fractal_search_planner.maps.points import near
from fractal_search_planner.mission.closeness import least_gap
from fractal_search_planner.sim.simulation import Simulation
from live_searches import places, run_for, start_search
from peer_teams import EFFORT, THREE, team_mission


@pytest.mark.parametrize(("ride_out", "seed"), [(0, 3), (0, 4), (8, 0), (8, 1)])
def test_plans_that_change_while_links_come_and_go_lead_to_no_contact(tmp_path, ride_out, seed):
    random, mission = np.random.default_rng(seed), team_mission(tmp_path, rooms(3, 1), budget=60)
    simulation = Simulation(mission, EFFORT, planning_delay=0.3)
    loop = simulation.coordinator
    loop.configure(mission.robots, mission.settings, replace(loop.policy, ride_out=ride_out), loop.effort)
    while simulation.now < 55:
        for robot in simulation.robots.values():
            robot.is_linked = random.random() < 0.6
        run_for(simulation, random.uniform(0, 2))
        loop.add_hot_spot(1.5 + 3 * int(random.integers(3)), 1.5)
        run_for(simulation, random.uniform(2, 8))
    assert least_gap(simulation.driven().paths, mission.robots) > 0


def under_way(folder):
    """One robot with a long way to go, which then falls silent."""
    spot = [{"x": 13.5, "y": 1.5, "sigma": 0.4}]
    simulation, _ = start_search(folder, 3, free=rooms(5, 1), robots=THREE[:1], probability=spot)
    return simulation, simulation.coordinator


def is_kept_free(loop, place):
    return near(np.array([place]), np.array(loop.traffic.obstacles_for([]))[:, :2], 0.1).all()


def test_a_follower_whose_own_messages_are_lost_is_stopped_on_ground_that_is_kept_free(tmp_path):
    simulation, loop = under_way(tmp_path)
    loop.report = loop.observe = lambda *_: None
    (last_heard,) = places(simulation)
    run_for(simulation, 6)
    assert not is_kept_free(loop, np.add(last_heard, (2, 0)))
    assert places(simulation)[0][0] > last_heard[0] + 0.7 and is_kept_free(loop, places(simulation)[0])


def test_more_ground_is_kept_free_for_a_follower_that_drives_faster_than_planned(tmp_path):
    _, loop = under_way(tmp_path)
    member = loop.team["a"]._replace(top_speed=1.0)
    assert (
        np.ptp(loop.traffic.old_routes.possible_places(member)[:, 0])
        >= member.top_speed * member.seconds_driven_unheard
    )


def test_a_restarted_planner_keeps_that_ground_free_until_it_hears_the_robot(tmp_path):
    simulation, loop = under_way(tmp_path)
    write_state(tmp_path / "state.json", SearchState.of(loop))
    simulation.kill_planner("a")
    run_for(simulation, 4)
    loop = simulation.restart("a", read_state(tmp_path / "state.json"))
    assert is_kept_free(loop, places(simulation)[0])
    run_for(simulation, 2)
    assert not loop.traffic.old_routes.discs(but=[])


def test_a_restarted_planner_soon_takes_a_robot_that_it_never_hears_for_silent(tmp_path):
    simulation, loop = under_way(tmp_path)
    state = SearchState.of(loop)
    simulation.kill_planner("a")
    simulation.robots["a"].is_alive = False
    loop = simulation.restart("a", state)
    run_for(simulation, loop.policy.pose_timeout + 1)
    assert loop.team["a"].health.trouble is Trouble.SILENT
