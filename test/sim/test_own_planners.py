"""Whole searches with a planner on every robot."""

import math
from dataclasses import replace

import numpy as np
import pytest

from floors import grid_of, rooms
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.peer_status import peer_warnings, teammate_activity
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.mission.closeness import least_gap
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sim.bodies import Noise
from fractal_search_planner.sim.boxes import Box
from fractal_search_planner.sim.distributed import DistributedSimulation
from fractal_search_planner.sim.nav2.habits import CONTROLLERS
from fractal_search_planner.sim.radio import Link
from fractal_search_planner.sim.simulation import Simulation
from live_searches import places, run_for
from peer_teams import EFFORT, start_team, team_mission

RULES = pytest.mark.parametrize("by_sight", [True, False], ids=["by sight", "by permission"])
NO_LINK = Link(packet_loss=1)


def finish(simulation):
    driven = simulation.run()
    assert least_gap(driven.paths, simulation.mission.robots) > 0
    assert max(simulation.radio.bytes_sent.values()) / simulation.now < 10_000
    return driven


@RULES
@pytest.mark.parametrize(("link", "share"), [(Link(10, 0.3), 0.97), (Link(packet_loss=0.9), 0.93)], ids=str)
def test_a_poor_radio_costs_little(tmp_path, link, share, by_sight):
    simulation = start_team(tmp_path, link, by_sight, budget=45)
    assert finish(simulation).chance >= share * Simulation(simulation.mission, EFFORT).run().chance


def test_nav2_robots_keep_apart_by_sight_and_see_their_plan(tmp_path):
    mission, nav2 = team_mission(tmp_path), CONTROLLERS["pure_pursuit"]
    driven = finish(DistributedSimulation(mission, EFFORT, Link(10, 0.3), nav2=nav2))
    assert driven.chance >= 0.9 * Simulation(mission, EFFORT, nav2=nav2).run().chance


@RULES
@pytest.mark.parametrize("seed", range(3))
def test_robots_that_are_drawn_to_one_place_with_links_that_come_and_go_never_touch(tmp_path, seed, by_sight):
    random = np.random.default_rng(seed)
    simulation = start_team(tmp_path, Link(), by_sight, Noise(0.02, 0.2, seed), rooms(3, 2), budget=36)
    while simulation.now < 30:
        run_for(simulation, random.uniform(1, 6))
        simulation.radio.link = Link(packet_loss=random.choice([0, 0.9, 1, 1]))
        spot = (1.5 + 3 * random.integers([3, 2])).tolist()
        for planner in simulation.planners.values():
            planner.add_hot_spot(*spot)
    assert min(path.length for path in finish(simulation).paths) > 1


def corridor_pair(folder, by_sight):
    """They face each other in a corridor too narrow to pass in, with no link, and each is sent to the other's end."""
    robots = [{"name": "a", "x": 1.0, "y": 0.4}, {"name": "b", "x": 9.0, "y": 0.4, "yaw": 3.14}]
    simulation = start_team(folder, NO_LINK, by_sight, free=np.pad(np.ones((14, 200), bool), 1), robots=robots)
    run_for(simulation, 0.5)
    for name, x in (("a", 9.5), ("b", 0.5)):
        simulation.planners[name].roster.teammates["b" if name == "a" else "a"].is_lost = True
        simulation.planners[name].add_hot_spot(x, 0.4)
    return simulation


def test_two_that_meet_head_on_with_no_link_stop_by_sight(tmp_path):
    simulation = corridor_pair(tmp_path, by_sight=True)
    assert 0.05 < least_gap(finish(simulation).paths, simulation.mission.robots) < 1.0


def test_two_with_no_link_and_no_laser_keep_to_their_territories(tmp_path):
    a, b = finish(corridor_pair(tmp_path, by_sight=False)).paths
    assert 3.5 < a.points[:, 0].max() < 4.8 and 5.2 < b.points[:, 0].min() < 6.5


def test_robots_whose_homes_are_on_each_others_ground_come_back_within_earshot_and_get_home(tmp_path):
    robots = [{"name": "a", "x": 9.6, "y": 1.0}, {"name": "b", "x": 10.4, "y": 1.0}]
    hall, spots = np.pad(np.ones((40, 400), bool), 1), [{"x": x, "y": 1.0, "sigma": 1.0} for x in (2, 18)]
    keys = {"robots": robots, "probability": spots, "budget": 70, "return_to_start": True}
    simulation = start_team(tmp_path, Link(4), by_sight=False, free=hall, **keys)
    run_for(simulation, 0.5)
    homes = {"a": Pose(10.4, 1.0), "b": Pose(9.6, 1.0)}  # So each must pass the other's to get to its own.
    for planner in simulation.planners.values():
        robots = [replace(each, home=homes[each.name]) for each in planner.robots]
        planner.configure(robots, planner.settings, planner.policy, planner.effort)
    run_for(simulation, 20)
    for planner in simulation.planners.values():
        planner.replan()
    for path in finish(simulation).paths:
        assert math.dist(path.points[-1], homes[path.name][:2]) < 0.3


@RULES
def test_a_robot_that_hears_nobody_goes_on_and_replans_round_a_door_that_closes(tmp_path, by_sight):
    robots = [{"name": "a", "x": 1.5, "y": 1.5}, {"name": "b", "x": 13.5, "y": 7.5}]
    simulation = start_team(tmp_path, NO_LINK, by_sight, robots=robots, budget=40)
    run_for(simulation, 1)
    planner = simulation.planners["a"]
    x, y = next(each for each in planner.team["a"].route.points if each.max() > 3)
    simulation.set_boxes([Box(x, y, 1.0)])
    planner.set_map(grid_of(simulation.floor.free))
    driven = finish(simulation)
    assert simulation.floor.clearance(driven.paths[0].points, 1) > 0.15
    assert driven.chance > 0.85 * simulation.first_plan.chance
    assert teammate_activity(planner.roster.teammates["b"], 0) == "never heard, and taken to do its share"


def test_a_robot_that_falls_silent_within_earshot_is_taken_for_lost_and_its_share_is_searched(tmp_path):
    simulation = start_team(tmp_path, Link(packet_loss=0.3), free=rooms(3, 2), budget=90)
    simulation.failures["b"] = 10
    run_for(simulation, 13)
    assert not any(each.is_lost for each in simulation.planners["a"].roster)
    assert finish(simulation).chance > 0.95 * simulation.first_plan.chance
    assert [each.name for each in simulation.planners["a"].roster if each.is_lost] == ["b"]


def test_a_robot_that_is_merely_out_of_range_keeps_its_share(tmp_path):
    robots = [{"name": "a", "x": 1.0, "y": 1.0}, {"name": "b", "x": 2.0, "y": 2.0}, {"name": "c", "x": 13.5, "y": 7.5}]
    simulation = start_team(tmp_path, Link(4), robots=robots, budget=20)
    assert finish(simulation).chance > 0.97 * simulation.first_plan.chance
    assert not simulation.planners["a"].roster.teammates["c"].is_lost


def test_a_stop_a_hot_spot_and_a_closed_door_spread_through_a_relay(tmp_path):
    robots = [{"name": name, "x": x, "y": 4.5} for name, x in (("a", 1.5), ("b", 7.5), ("c", 13.5))]
    simulation = start_team(tmp_path, Link(8, 0.3), robots=robots)
    run_for(simulation, 1)
    a, _, c = simulation.planners.values()
    x, y = c.team["c"].route.points[30]
    simulation.set_boxes([Box(x, y, 0.8)])
    a.set_map(grid_of(simulation.floor.free))
    a.add_hot_spot(13.5, 1.5)
    a.control.halt(Order.STOP)
    run_for(simulation, 1.5)
    stood = places(simulation)
    run_for(simulation, 2)
    assert places(simulation) == stood and math.dist(stood[0], stood[2]) > 8
    assert c.control.halted == Order.STOP and len(c.world.weighting.hot_spots) == 1
    assert np.hypot(*(c.world.obstacles.points - (x, y)).T).min() < 0.5


@RULES
def test_a_robot_that_joins_late_gets_the_news_and_a_share(tmp_path, by_sight):
    simulation = start_team(
        tmp_path,
        Link(packet_loss=0.3),
        by_sight,
        budget=40,
        robots=[{"x": 1.5, "y": 1.5}, {"x": 4.5, "y": 1.5}, {"name": "c", "x": 13.5, "y": 1.5}],
    )
    simulation.kill_planner("c")
    run_for(simulation, 15)
    late = simulation.restart("c")
    run_for(simulation, 3)
    assert late.belief.searched == pytest.approx(simulation.coordinator.belief.searched, abs=0.05)
    assert len(finish(simulation).paths[2].stops) >= 4


@RULES
def test_a_planner_restarts_from_its_state_and_goes_on(tmp_path, by_sight):
    simulation = start_team(tmp_path, Link(packet_loss=0.3), by_sight, budget=40)
    run_for(simulation, 15)
    state = SearchState.of(simulation.planners["b"])
    simulation.kill_planner("b")
    run_for(simulation, 2)
    simulation.restart("b", state)
    assert finish(simulation).chance > 0.93 * simulation.first_plan.chance


def test_a_robot_that_comes_back_when_its_teammates_could_do_without_it_gets_a_share(tmp_path):
    simulation = start_team(tmp_path, Link(), budget=400)
    run_for(simulation, 6)
    planner = simulation.planners["b"]
    planner.control.fail("an error")
    run_for(simulation, 10)
    assert len(planner.team["b"].route.stops) > 3


def test_a_robot_that_keeps_apart_by_sight_stands_without_a_costmap_and_says_so(tmp_path):
    simulation = start_team(tmp_path, Link())
    run_for(simulation, 8)
    simulation.robots["a"].has_costmap = False
    run_for(simulation, 1.5)
    stood = places(simulation)[0]
    run_for(simulation, 3)
    assert places(simulation)[0] == stood
    assert "no fresh costmap" in peer_warnings(simulation.planners["a"])["a"]


def test_a_robot_that_keeps_apart_by_sight_stands_if_its_costmap_is_blind(tmp_path):
    simulation = start_team(tmp_path, Link())
    costmap = simulation.robots["a"]._costmap
    scan, start = costmap.scan, places(simulation)[0]
    costmap.scan = lambda *sensed: Grid((grid := scan(*sensed)).frame, 0 * grid.values)
    run_for(simulation, 8)
    assert places(simulation)[0] == start and "none of the walls" in peer_warnings(simulation.planners["a"])["a"]


@pytest.mark.parametrize("seconds", [0.2, 1.0])
def test_a_robot_whose_costmaps_come_seldom_slows_at_a_blind_corner_and_says_so(tmp_path, seconds):
    robots = [{"name": "a", "x": 2.0, "y": 1.5}, {"name": "b", "x": 13.0, "y": 7.0}]
    simulation, warnings, speeds = start_team(tmp_path, Link(1), robots=robots, search_time=0), set(), []
    simulation.robots["a"].costmap_seconds = seconds
    for _ in range(20):
        before = places(simulation)[0]
        run_for(simulation, 0.95)
        warnings |= set(peer_warnings(simulation.planners["a"]).values())
        speeds += [math.dist(before, places(simulation)[0])] * (abs(before[0] % 3 - 1.5) > 1.2)
    assert (max(speeds) < 0.35) == any("slows at blind corners" in each for each in warnings) == (seconds == 1)


@pytest.mark.parametrize("ride_out", [0, 6])
def test_under_one_planner_a_follower_rides_out_a_short_loss_only_if_told_to(tmp_path, ride_out):
    simulation = Simulation(team_mission(tmp_path), EFFORT, planning_delay=0.3)
    coordinator = simulation.coordinator
    coordinator.configure(simulation.mission.robots, coordinator.settings, Policy(ride_out=ride_out), EFFORT)
    run_for(simulation, 12)
    simulation.robots["b"].is_linked = False
    run_for(simulation, 2.5)
    stood = places(simulation)[1]
    run_for(simulation, 4)
    assert (math.dist(places(simulation)[1], stood) > 0.5) == bool(ride_out)
    simulation.robots["b"].is_linked = True
    driven = simulation.run()
    assert not ride_out or driven.chance > 0.98 * simulation.first_plan.chance


def test_keeping_apart_by_sight_is_refused_with_ride_out(tmp_path):
    simulation = start_team(tmp_path, Link())
    with pytest.raises(InputError, match="set ride_out to 0"):
        simulation.coordinator.configure(
            simulation.mission.robots, simulation.mission.settings, Policy(ride_out=3), EFFORT
        )
    assert simulation.coordinator.policy.ride_out == 0
