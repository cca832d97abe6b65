"""The belief is true to what the robots did, whichever of their messages are lost for a while."""

import pytest

from floors import write_mission
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.following.progress import LoggedLook, Progress
from fractal_search_planner.execution.planning.requests import Reason
from fractal_search_planner.mission.coverage import looks_on
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.sensing.detection import detect
from fractal_search_planner.sim.simulation import Simulation
from live_searches import looks_recorded, run_for, start_search
from robot_states import Bench, path_through


def lose(simulation, kinds, seconds):
    loop = simulation.coordinator
    for kind in kinds:
        setattr(loop, kind, lambda *_: None)
    run_for(simulation, seconds)
    for kind in kinds:
        delattr(loop, kind)


@pytest.mark.parametrize("kinds", [["report"], ["observe"], ["report", "observe"]], ids=" and ".join)
@pytest.mark.parametrize("search_time", [0.3, 0])
@pytest.mark.parametrize("start", [1.0, 2.5])
def test_a_gap_of_four_seconds_loses_no_look(tmp_path, kinds, search_time, start):
    keys = {"robots": [{"x": 1, "y": 1}], "sensor_range": 0.6, "speed": 1, "turn_rate": 0, "search_time": search_time}
    simulation, _ = start_search(tmp_path, start, **keys)
    lose(simulation, kinds, 4)
    run_for(simulation, 0.2)
    assert simulation.coordinator.belief.searched == pytest.approx(simulation.driven().probability, rel=0.03)
    assert simulation.coordinator.replanner.plans_adopted == 1


@pytest.mark.parametrize("seconds", [4, 9])
def test_looks_without_reports_count_once_even_if_the_route_is_withdrawn_meanwhile(tmp_path, seconds):
    keys = {"robots": [{"x": 1, "y": 1}], "sensor_range": 0.6, "search_time": 1, "detection_probability": 0.5}
    simulation, _ = start_search(tmp_path, 1.5, **keys)
    lose(simulation, ["report"], seconds)
    simulation.step()
    mission, sensor = simulation.mission, simulation.mission.settings.sensor
    taken = detect(mission.floor, mission.weights, [looks_on(simulation.driven().paths[0], sensor)])
    assert simulation.coordinator.belief.searched == pytest.approx(taken.chance, rel=0.02)


def test_the_planners_own_long_work_is_not_taken_for_a_silent_robot_but_hides_none_for_ever(tmp_path):
    simulation, team = start_search(tmp_path, 2)
    loop = simulation.coordinator
    for silent in (False, True):
        simulation._steps += 140
        loop.excuse_silence()
        loop.update()
        assert (team["robot1"].route is None) == silent


@pytest.mark.parametrize("field_of_view", [1.5, 6.3])
def test_a_look_that_ends_as_its_route_is_replaced_counts_once(tmp_path, field_of_view):
    keys = {"robots": [{"x": 1, "y": 1}], "search_time": 0.6, "turn_rate": 3, "detection_probability": 0.5}
    mission = load_mission(write_mission(tmp_path, budget=25, field_of_view=field_of_view, **keys))
    simulation = Simulation(mission, Effort(iterations=500, threads=1), planning_delay=0.1, latency=0.15)
    while simulation.now < 20:
        run_for(simulation, 0.3)
        simulation.coordinator.requests.ask(Reason.ASKED)
    simulation.run()
    assert looks_recorded(simulation.coordinator, "robot1") == simulation.robots["robot1"].track.looks > 5


def test_looks_before_a_follower_is_first_heard_count(tmp_path):
    mission = load_mission(write_mission(tmp_path, robots=[{"x": 1, "y": 1}], search_time=0.3, sensor_range=0.6))
    simulation = Simulation(mission, Effort(iterations=2000, threads=1))
    lose(simulation, ["report", "observe"], 4)
    lose(simulation, ["observe"], 0.2)
    assert looks_recorded(simulation.coordinator, "robot1") == simulation.robots["robot1"].track.looks > 1


def test_a_look_that_ends_while_the_planner_is_down_counts_once_after_its_restart(tmp_path):
    bench, first, second = Bench(), LoggedLook(10.0, 1.5, 1.5, 0.0), LoggedLook(20.0, 4.5, 1.5, 0.0)
    for looks in ((), (first,)):
        bench.loop.report("a", Progress(looks=looks))
    after = bench.restarted(tmp_path)
    for _ in range(2):
        after.loop.report("a", Progress(looks=(first, second)), route_is_current=False)
    assert looks_recorded(after.loop, "a") == 2 and after.missed_at(4.5, 1.5) == after.missed_at(1.5, 1.5) == 0


def test_a_robot_that_senses_while_driving_keeps_watch_for_a_walking_target_while_it_gives_way():
    bench = Bench(search_time=0, target_speed=0.5)
    bench.drive(a=path_through("a", (1.5, 1.5), (2.5, 1.5)))
    at_first = bench.searched
    bench.stand((1.5, 1.5), 4)
    assert bench.searched > at_first + 0.01
