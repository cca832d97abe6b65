"""Robots that must return, when something shuts their way or holds them up."""

import math

import numpy as np
import pytest

from floors import grid_of, rooms
from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.planning.entrants import entrants
from fractal_search_planner.execution.planning.handover import Handover
from fractal_search_planner.execution.planning.ranking import Outlook
from fractal_search_planner.execution.planning.requests import Reason
from fractal_search_planner.execution.planning.slack import reserve
from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.robots.budget import Pace
from fractal_search_planner.execution.robots.state import Fix, Standing
from fractal_search_planner.execution.status import Activity, reason_to_stand, team_activity
from fractal_search_planner.mission.closeness import least_gap
from fractal_search_planner.mission.plan import Plan
from fractal_search_planner.mission.settings import Pose, Settings
from fractal_search_planner.sim.radio import Link
from live_searches import looks_recorded, places, run_for, start_search
from peer_teams import THREE, start_team
from robot_states import Bench, path_through

IN_A_ROW = rooms(3, 1)
MIDDLE = [{"name": "a", "x": 4.5, "y": 1.0}, {"name": "b", "x": 4.5, "y": 2.0}]


def with_walls_at(*columns):
    free = IN_A_ROW.copy()
    free[:, list(columns)] = False
    return grid_of(free)


def shut_both_out(folder):
    """One robot in each of the outer rooms, with the doors closed behind them."""
    simulation, _ = start_search(folder, free=IN_A_ROW, robots=MIDDLE, budget=60, return_to_start=True)
    while not all(abs(x - 4.5) > 2 for x, _ in places(simulation)):
        assert simulation.now < 30
        simulation.step()
    assert sorted(x > 4.5 for x, _ in places(simulation)) == [False, True]
    simulation.change_map(with_walls_at(60, 120))
    run_for(simulation, 20)
    return simulation


def test_a_robot_that_is_shut_out_says_so_and_the_search_is_not_finished(tmp_path):
    coordinator = shut_both_out(tmp_path).coordinator
    while coordinator.replanner.job or coordinator.requests.pending:
        coordinator.finish_job((coordinator.replanner.job or coordinator.next_job()).run())
    assert team_activity(coordinator).value == "waiting for a way home"
    assert all("closes its way home" in reason_to_stand(coordinator, each) for each in coordinator.team)


def test_one_robot_goes_home_when_its_door_opens_although_another_still_cannot(tmp_path):
    simulation = shut_both_out(tmp_path)
    (freed,) = (each for each in simulation.robots.values() if each.body.pose.x < 4.5)
    simulation.change_map(with_walls_at(120))
    simulation.run()
    assert math.dist(freed.body.pose[:2], freed.body.robot.start[:2]) < 0.05
    assert simulation.now == pytest.approx(60, abs=1)


def test_one_long_hitch_is_remembered_and_ordinary_steps_are_none():
    pace = Pace()
    for _ in range(50):
        pace = pace.after(0.25, 0.2)
    assert pace.longest_hitch == 0
    pace = pace.after(7.0, 3.0)
    assert 2 < pace.longest_hitch < 4


@pytest.mark.parametrize(
    ("better", "worse"),
    [((0, 9.0, 0.1), (1, 0.0, 0.9)), ((0, 0.0, 0.1), (0, 1.0, 0.9)), ((0, 0.2, 0.6), (0, 0.0, 0.5))],
    ids=["home at all", "in time", "what is seen"],
)
def test_plans_are_ranked_by_getting_home_then_by_lateness_then_by_worth(better, worse):
    assert Outlook(*better).beats(Outlook(*worse), 0.05) and not Outlook(*worse).beats(Outlook(*better), 0.05)
    assert not Outlook(*better)._replace(worth=better[2] * 1.04).beats(Outlook(*better), 0.05)


def round_trip(budget, **others):
    """It takes 22 s, with three stops of 2 s. The first is where the robot has looked already."""
    bench = Bench(
        grid_of(np.ones((200, 200), bool)), ["a", *others], budget=budget, return_to_start=True, sensor_range=0.5
    )
    bench.stand((2, 5))
    bench.go((2, 5), (1, 5))
    bench.team.members["a"].change(fix=Fix())
    bench.drive(a=path_through("a", (1, 5), (2, 5), (3, 5), (5, 5), (1, 5), stops=(1, 2, 3)), **others)
    return bench


def test_slack_is_what_is_left_at_home_beyond_half_of_the_reserve():
    bench = round_trip(50)
    assert bench.loop.homecoming.slacks(bench.now) == {"a": pytest.approx(50 - 22 - (1 + 0.02 * 50) / 2)}


def test_a_delay_that_a_teammate_hands_on_comes_off_the_slack():
    crossing = path_through("b", (4, 3), (4, 7), (6, 7), (6, 3), (4, 3))
    alone, behind = round_trip(50), round_trip(50, b=crossing)
    behind.team.members["b"].change(pace=Pace(taken=3, planned=1))
    assert behind.loop.homecoming.slacks(behind.now)["a"] < alone.loop.homecoming.slacks(alone.now)["a"] - 3


def test_a_late_robot_leaves_out_its_poorest_stop_and_no_more():
    bench = round_trip(22)
    bench.loop.update()
    route = bench.team["a"].route
    assert route.points[list(route.stops), 0].tolist() == [3, 5]
    assert bench.loop.requests.pending == (Reason.HOME_LATE, "a", pytest.approx(0), 0)


def test_a_robot_that_would_be_late_without_any_stop_turns_back_sooner():
    bench = round_trip(12)
    bench.loop.update()
    bench.plan()
    assert bench.loop.homecoming.slacks(bench.now)["a"] >= 0 and not bench.team["a"].ends_away


def test_a_plan_that_is_only_better_is_not_taken_if_it_brings_a_robot_home_late(monkeypatch):
    bench = round_trip(30)
    long_way = Plan((path_through("a", (1, 5), (1, 9), (4, 9), (7, 9), (7, 1), (1, 5), stops=(1, 2, 3, 4)),), 0.5)
    monkeypatch.setattr("fractal_search_planner.execution.planning.job.plan_search", lambda *_: long_way)
    bench.loop.requests.ask(Reason.MAP)
    assert bench.loop.next_job().run() is None


def test_a_pose_that_strays_at_the_edge_of_home_does_not_send_the_robot_off_again():
    bench = Bench(homes={"a": Pose(1, 1)}, return_to_start=True)
    for x, must_return in ((1.35, True), (1.28, False), (1.4, False), (1.5, True)):
        bench.stand((x, 1), 0)
        assert bench.team["a"].must_return == must_return


@pytest.mark.parametrize("halt", [None, Order.FOUND], ids=["searching", "after a find"])
@pytest.mark.parametrize("seconds", [12, 31], ids=["with budget", "with none left"])
def test_a_recall_ends_the_search_and_brings_everybody_home(tmp_path, seconds, halt):
    simulation, team = start_search(tmp_path, seconds, robots=THREE, budget=30, free=rooms(4, 2))
    loop = simulation.coordinator
    if halt:
        loop.control.halt(halt)
    looks = sum(looks_recorded(loop, each.name) for each in team)
    loop.control.recall()
    run_for(simulation, 1)
    assert team_activity(loop) is Activity.RETURNING
    while team_activity(loop) is not Activity.FINISHED:
        assert simulation.now < seconds + 35
        simulation.step()
    assert np.allclose(places(simulation), [(each["x"], each["y"]) for each in THREE], atol=0.3)
    assert sum(looks_recorded(loop, each.name) for each in team) <= looks + 3
    assert least_gap(simulation.driven().paths, simulation.mission.robots) > 0


def test_a_pause_does_not_end_a_recall_but_a_resume_without_one_does():
    loop = Bench().loop
    loop.control.recall()
    loop.control.halt(Order.PAUSE)
    for is_recalled in (True, False):
        loop.control.resume()
        assert loop.ledger.orders[:2] == (None, is_recalled)


@pytest.mark.parametrize("by_sight", [True, False], ids=["by sight", "by permission"])
def test_a_recall_reaches_robots_with_planners_of_their_own(tmp_path, by_sight):
    simulation = start_team(tmp_path, Link(packet_loss=0.3), by_sight, budget=90)
    run_for(simulation, 15)
    simulation.coordinator.control.recall()
    assert least_gap(simulation.run().paths, simulation.mission.robots) > 0 and simulation.now < 55
    assert np.allclose(places(simulation), [(each["x"], each["y"]) for each in THREE], atol=0.3)


def test_turns_that_are_slower_than_the_rest_of_its_work_are_planned_so():
    pace = Pace()
    for _ in range(20):
        pace = pace.after(4.0, 4.0).after(2.0, 1.0, turning=1.0)
    robot = round_trip(50).team["a"]._replace(pace=pace, settings=Settings(turn_rate=1.0))
    ((planned, _),) = entrants([robot], {"a": Handover(None, None, robot.place)}, 0.0, 0.0)
    assert planned.pace * planned.turn_rate**-1 == pytest.approx(2, rel=0.1)


def test_the_reserve_is_larger_after_a_hitch_and_among_peers():
    bench = round_trip(100)
    robot = bench.team["a"]
    changed = robot._replace(pace=Pace(longest_hitch=4)), robot._replace(standing=Standing(has_peers=True))
    assert [reserve(each, bench.now) for each in (robot, *changed)] == pytest.approx([3, 7, 18])


def test_a_robot_that_a_plan_has_halted_short_of_its_home_is_sent_on():
    bench = Bench(homes={"a": Pose(1, 1)}, return_to_start=True)
    bench.drive(a=path_through("a", (2, 1), (1.2, 1)))
    assert not bench.team["a"].ends_away
    bench.loop.observe("a", Pose(1.45, 1))
    bench.loop.report("a", Progress(bench.team["a"].route.last))
    bench.loop.update()
    assert bench.team["a"].ends_away and bench.loop.requests.pending.reason is Reason.WAY_HOME
