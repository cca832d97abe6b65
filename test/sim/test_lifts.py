"""Searches that ride simulated lifts."""

import math
from dataclasses import replace

import pytest

from buildings import WEST, building, rides_of
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.figures import room_figures
from fractal_search_planner.execution.lifts.by_rmf import LiftRequest
from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.robots.limit import Cause
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.saving.state_file import read_state, write_state
from fractal_search_planner.execution.status import Activity, team_activity
from fractal_search_planner.mission.closeness import least_gap
from fractal_search_planner.sim.boxes import Door
from fractal_search_planner.sim.distributed import DistributedSimulation
from fractal_search_planner.sim.nav2.habits import CONTROLLERS
from fractal_search_planner.sim.radio import Link
from fractal_search_planner.sim.simulation import Simulation
from live_searches import run_for

EFFORT = Effort(iterations=4000, threads=1)


def start(folder, **keys):
    simulation = Simulation(building(folder, **{"budget": 50} | keys), EFFORT, planning_delay=0.5)
    planner = simulation.coordinator
    planner.configure(planner.robots, planner.settings, replace(planner.policy, lift_timeout=8), planner.effort)
    return simulation


def run_until(simulation, phase):
    while (riding := simulation.coordinator.team["robot1"].riding) is None or riding.phase != phase:
        simulation.step()
        assert simulation.now < 60
    return simulation.lifts[riding.lift]


def finish(simulation):
    driven = simulation.run()
    run_for(simulation, 2)
    assert not simulation.entered_unawares and not any(each.session for each in simulation.lifts.values())
    assert least_gap(driven.paths, simulation.mission.robots) > 0 < simulation.least_wall_gap()
    assert simulation.coordinator.belief.searched == pytest.approx(driven.chance, abs=0.03)
    return driven


@pytest.mark.parametrize("planners", ["one", "by sight", "by permission"])
def test_two_robots_share_one_lift(tmp_path, planners):
    mission = building(tmp_path, weights=(0, 1, 1), lifts=1, robots=2, budget=80)
    simulation = (
        Simulation(mission, EFFORT)
        if planners == "one"
        else DistributedSimulation(mission, EFFORT, Link(), by_sight=planners == "by sight")
    )
    driven = finish(simulation)
    assert sorted(floor for _, _, floor, *_ in rides_of(driven)) == ["L2", "L3"]
    assert driven.chance > 0.9 * simulation.first_plan.chance


def test_a_nav2_robot_rides_there_and_home_and_the_rooms_figures_are_true(tmp_path):
    mission = building(tmp_path, budget=150, speed=0.5, return_to_start=True, wall_margin=0.2)
    simulation = Simulation(mission, EFFORT, nav2=CONTROLLERS["pure_pursuit"])
    driven = finish(simulation)
    assert [floor for _, _, floor, *_ in rides_of(driven)] == ["L2", "L1"]
    assert math.dist(driven.paths[0].points[-1], mission.robots[0].start[:2]) < 0.35 and simulation.now < 153
    told, true = ([each.pod for each in rooms] for rooms in (room_figures(simulation.coordinator), driven.rooms))
    assert told == pytest.approx(true, abs=0.02) and max(true) > 0.5


def test_a_robot_that_senses_while_driving_sees_nothing_in_the_lift(tmp_path):
    simulation = start(tmp_path, search_time=0)
    run_until(simulation, "riding")
    looks = simulation.coordinator.ledger.record.spans()
    run_for(simulation, 14)
    assert simulation.coordinator.ledger.record.spans() == looks


@pytest.mark.parametrize("trouble", ["fails_at", "fire_at"])
def test_a_lift_that_does_not_come_is_planned_around(tmp_path, trouble):
    def start_upstairs(keys):
        keys["robots"][0] |= {"floor": "L2", "x": 4}

    simulation = start(tmp_path, weights=(1, 0), budget=70, revise=start_upstairs)
    setattr(simulation.lifts["west"], trouble, 0.0)
    assert [ride[1:3] for ride in rides_of(finish(simulation))] == [("east", "L1")]


def test_without_any_lift_the_team_says_what_it_waits_for(tmp_path):
    simulation = start(tmp_path, weights=(0, 1), lifts=1)
    simulation.lifts["west"].fire_at = 2.0
    run_for(simulation, 10)
    assert team_activity(simulation.coordinator) is Activity.NO_LIFT


def test_a_fire_lets_a_robot_out_on_another_floor(tmp_path):
    simulation = start(tmp_path, weights=(0.1, 1), lifts=1, budget=70)
    run_until(simulation, "riding").fire_at = simulation.now + 1
    simulation.coordinator.team.members["robot1"].change(policy=replace(simulation.coordinator.policy, lift_timeout=60))
    driven = finish(simulation)
    assert [floor for _, _, floor, *_ in rides_of(driven)] == ["L2", "L1"]
    assert driven.chance > 0.02 and driven.paths[0].stops[-1].y < 9


@pytest.mark.parametrize("phase", ["called", "riding", "leaving"])
def test_a_stop_ends_the_session_and_the_search_goes_on_afterwards(tmp_path, phase):
    simulation = start(tmp_path, budget=90)
    lift = run_until(simulation, phase)
    simulation.coordinator.control.halt(Order.STOP)
    run_for(simulation, 27)
    assert lift.session == ""
    simulation.coordinator.replan()
    simulation.step()
    assert finish(simulation).chance > 0.4


@pytest.mark.parametrize("has_file", [True, False])
def test_a_planner_that_restarts_during_a_ride_takes_it_over(tmp_path, has_file):
    simulation = start(tmp_path, budget=60)
    run_until(simulation, "riding")
    write_state(tmp_path / "state.json", SearchState.of(simulation.coordinator))
    run_for(simulation, 3)
    simulation.restart("robot1", read_state(tmp_path / "state.json") if has_file else None)
    simulation.step()
    driven = finish(simulation)
    assert len(rides_of(driven)) == 1 and driven.chance > 0.4


def test_a_budget_that_ends_in_the_lift_does_not_leave_the_robot_there(tmp_path):
    simulation = start(tmp_path, lifts=1)
    run_until(simulation, "riding")
    planner = simulation.coordinator
    planner.configure([replace(planner.robots[0], budget=simulation.now + 2)], planner.settings, planner.policy, EFFORT)
    floor, *place = simulation.floor.building.locate(*finish(simulation).paths[0].points[-1])
    assert floor == "L2" and math.dist(place[:2], WEST) > 1.2


def test_a_lift_in_which_a_robot_has_died_is_not_used(tmp_path):
    simulation = start(tmp_path, weights=(0, 1, 1), lifts=1, robots=2, budget=90)
    while not (leaving := [each for each in simulation.coordinator.team if each.is_between_floors]):
        simulation.step()
    simulation.failures = {leaving[0].name: simulation.now + 1}
    driven = simulation.run()
    assert simulation.coordinator.lifts.outages.why == {"west": f"blocked by {leaving[0].name}"}
    assert len(rides_of(driven)) == 1 and not simulation.entered_unawares


def test_a_fire_does_not_catch_a_robot_that_is_half_in(tmp_path):
    simulation = start(tmp_path, weights=(1, 0.1), lifts=1, revise=lambda keys: keys["robots"][0].update(floor="L2"))
    while not ((riding := simulation.coordinator.team["robot1"].riding) and riding.is_inside):
        simulation.step()
    simulation.lifts["west"].fire_at = simulation.now
    driven = finish(simulation)
    assert not rides_of(driven) and driven.chance > 0.02


def test_a_state_file_of_other_floors_is_refused(tmp_path):
    state = SearchState.of(start(tmp_path).coordinator)._replace(floors=("L2", "L1"))
    with pytest.raises(InputError, match=r"other floors \(L2, L1\)"):
        start(tmp_path).restart("robot1", state)


def test_a_lifts_shut_door_is_no_obstacle(tmp_path):
    simulation = start(tmp_path, lifts=1)
    simulation.robots["robot1"].has_costmap = True
    simulation.lifts["west"].take(LiftRequest("west", "somebody else", "L2"), 0.0)
    simulation.set_boxes([Door(WEST[0], 3.0, 1.2, 0.0)])
    run_for(simulation, 7)
    assert simulation.coordinator.team["robot1"].task.limit.cause is Cause.LIFT
    assert not len(simulation.coordinator.world.obstacles.points)


@pytest.mark.parametrize("is_distributed", [False, True])
def test_a_person_is_asked_one_thing_at_a_time(tmp_path, is_distributed):
    mission = building(tmp_path, weights=(0, 1, 1), robots=2)
    simulation = DistributedSimulation(mission, EFFORT, Link()) if is_distributed else Simulation(mission, EFFORT)
    planners = list(dict.fromkeys(simulation.planners.values()))
    for planner in planners:
        planner.lifts.choose_driver("manual")
    run_for(simulation, 15)
    (first,) = {each.lifts.by_hand.question for each in planners}
    assert not first.is_inside
    assert {robot.task.limit.cause for each in planners for robot in each.team} == {Cause.LIFT}
    answered = planners[-1].lifts.by_hand
    assert (
        answered.answer(simulation.now)
        == f"bring the lift {first.lift} to L1, and hold the doors until {first.robot} is in"
    )
    run_for(simulation, 0.5)
    for planner in planners:  # The same call reaches them a little later.
        with pytest.raises(InputError, match="there is a new request"):
            planner.lifts.by_hand.answer(simulation.now)
    while not any(robot.is_between_floors for each in planners for robot in each.team):
        simulation.step()
        assert simulation.now < 30
    run_for(simulation, 1)
    riding = {name: planner.team[name].is_between_floors for name, planner in simulation.planners.items()}
    assert riding == {name: name == first.robot for name in simulation.robots}
    assert {each.lifts.by_hand.question.robot for each in planners} == riding.keys() - {first.robot}


def test_an_answer_to_a_request_that_has_been_withdrawn_is_refused_once(tmp_path):
    simulation = start(tmp_path, weights=(0, 1), budget=200)
    simulation.coordinator.lifts.choose_driver("manual")
    desk = simulation.coordinator.lifts.by_hand
    run_for(simulation, 3)
    first = desk.question
    while desk.question is None or desk.question.lift == first.lift:
        simulation.step()
    run_for(simulation, 3)
    with pytest.raises(InputError, match="there is a new request"):
        desk.answer(simulation.now)
    assert first.lift not in desk.answer(simulation.now)
