"""A few missions of benchmarks/soak.py, and proof that its checks can fail."""

from dataclasses import replace

import pytest

from fractal_search_planner.execution.record.ledger import Books
from soak import run_seed
from soak_faults import CONTACT, DEADLOCK, LATE, LOST_LOOK, OVERRUN, Watch
from soak_missions import Troubles, draw_trial
from soak_run import Run

ONCE_FAULTY = {
    18: "a gap that the robot only just fits",
    216: "a wall that turns up beside a path through unknown space",
    328: "a narrow gap, with noisy poses",
    404: "a lost teammate in a door on the way home",
    610: "a robot that is home, and sets off again while its teammate comes in",
}


def assert_no_fault(seed):
    outcome = run_seed(seed, compares=False)
    assert (outcome.faults, outcome.refusal, outcome.cut_off) == ([], "", 0)


@pytest.mark.parametrize("seed", range(3))
def test_the_first_missions_have_no_fault(seed):
    assert_no_fault(seed)


@pytest.mark.parametrize("seed", ONCE_FAULTY, ids=ONCE_FAULTY.values())
def test_a_mission_that_once_had_a_fault_has_none(seed):
    assert_no_fault(seed)


def watch_to_the_end(seed, **troubles):
    trial = draw_trial(seed)
    watch = Watch(Run(trial, replace(trial.troubles, **troubles)))
    return list(watch.faults(watch.to_the_end())), watch.cut_off


def test_a_robot_with_nav2_that_a_door_shuts_in_counts_as_cut_off():
    assert watch_to_the_end(5162) == ([], {"r0"})


def put_on_teammate(simulation):
    simulation.robots["r0"].body.pose = simulation.robots["r1"].body.pose


def block_the_wheels(simulation):
    for name, robot in simulation.robots.items():
        robot.body.speed_factor = 0.0
        simulation.coordinator.team.members[name].health.stalled = 0.0


def forget_all_looks(simulation):
    simulation.coordinator.ledger.open(Books())


def raise_the_budgets(simulation):
    for member in simulation.coordinator.team.members.values():
        member.change(robot=replace(member.state.robot, budget=60))
    if simulation.coordinator.replanner.plans_adopted < 2:
        simulation.coordinator.replan()


@pytest.mark.parametrize(
    ("kind", "harm", "returns"),
    [
        (CONTACT, put_on_teammate, False),
        (DEADLOCK, block_the_wheels, True),
        (LATE, block_the_wheels, True),
        (LOST_LOOK, forget_all_looks, False),
        (OVERRUN, raise_the_budgets, False),
    ],
)
def test_harm_that_is_done_on_purpose_is_found(kind, harm, returns):
    trial = draw_trial(18)
    robots = tuple(replace(each, budget=20, return_to_start=returns) for each in trial.mission.robots)
    run = Run(replace(trial, mission=replace(trial.mission, robots=robots)), Troubles())
    watch = Watch(run)
    while run.simulation.now < 32:
        run.step()
        if 8 < run.simulation.now < 32:
            harm(run.simulation)
        watch.note()
    assert kind in [fault.kind for fault in watch.faults(run.simulation.driven())]


def test_a_search_ends_with_the_budgets_although_a_robot_has_died():
    run = Run(draw_trial(18), Troubles(failure=("r1", 5.0)))
    run.simulation.run()
    assert run.simulation.now < max(robot.budget for robot in run.trial.mission.robots) + 1
