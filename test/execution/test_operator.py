"""What an operator does to a running search: pausing it, and changing its area or its settings."""

from dataclasses import replace

import numpy as np
import pytest

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.saving.state_file import read_state, write_state
from fractal_search_planner.execution.status import Activity, reason_to_stand, team_activity
from fractal_search_planner.maps.area import as_area
from live_searches import places, run_for, start_search

RIGHT_ROOMS = as_area([6, 0, 9, 0, 9, 6, 6, 6], "area")


@pytest.mark.parametrize("why", ["paused", "target found"])
def test_a_pause_stops_robots_and_budgets_and_the_search_then_sees_as_much_as_without(tmp_path, why):
    undisturbed = start_search(tmp_path, budget=30)[0].run().probability
    simulation, team = start_search(tmp_path, 10, budget=30)
    loop = simulation.coordinator
    loop.control.halt(Order.PAUSE) if why == "paused" else loop.control.report_target(4, 4, (4, 4))
    left, stood_at = team["robot1"].budget_left(simulation.now), places(simulation)
    run_for(simulation, 30)
    assert (team_activity(loop).value, places(simulation)) == (why, stood_at)
    assert "search/resume" in reason_to_stand(loop, team["robot1"])
    with pytest.raises(InputError, match="resume"):
        loop.replan()
    loop.control.resume()
    run_for(simulation, 0.4)
    assert team["robot1"].budget_left(simulation.now) == pytest.approx(left)
    assert simulation.run().probability > 0.93 * undisturbed
    assert simulation.now == pytest.approx(60, abs=3)


def test_a_stop_lets_the_budgets_run_but_does_not_end_a_pause(tmp_path):
    simulation, team = start_search(tmp_path, 5)
    for why in (Order.STOP, Order.PAUSE, Order.STOP):
        simulation.coordinator.control.halt(why)
        run_for(simulation, 5)
    assert team_activity(simulation.coordinator) is Activity.PAUSED
    assert team["robot1"].budget_left(simulation.now) == pytest.approx(110, abs=0.2)


def test_a_detector_that_keeps_reporting_a_false_alarm_is_ignored_for_a_while_but_a_new_find_is_not(tmp_path):
    simulation, _ = start_search(tmp_path, 2)
    loop = simulation.coordinator

    def report_for(seconds, x):
        for _ in range(2 * seconds):
            loop.control.report_target(x, 1.0, (x, 1.0))
            run_for(simulation, 0.45)
        return loop.control.halted

    for seconds, x, halted in ((10, 4.0, None), (17, 4.0, Order.FOUND), (1, 8.0, Order.FOUND)):
        run_for(simulation, 2)
        assert report_for(2, 4.0) is Order.FOUND
        loop.control.resume()
        assert report_for(seconds, x) == halted


def test_a_new_area_draws_the_team_and_an_empty_one_frees_it(tmp_path):
    simulation, _ = start_search(tmp_path, 3, budget=200)
    loop = simulation.coordinator
    loop.set_area(RIGHT_ROOMS)
    stops = [stop for path in simulation.run().paths for stop in path.stops if stop.t > 5]
    assert loop.belief.searched > 0.97
    assert min(stop.x for stop in stops) > 6 - 1.5
    loop.set_area(())
    assert 0.35 < loop.belief.searched < 0.7
    assert simulation.run().probability > 0.97


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda loop: loop.set_area(as_area([50, 50, 60, 50, 60, 60], "area")), "off the map"),
        (lambda loop: loop.add_hot_spot(1.0, 4.0), "outside the search area"),
    ],
)
def test_what_does_not_fit_the_area_is_refused_and_changes_nothing(tmp_path, change, cause):
    loop = start_search(tmp_path)[0].coordinator
    loop.set_area(RIGHT_ROOMS)
    before = loop.belief.weights()
    with pytest.raises(InputError, match=cause):
        change(loop)
    assert np.array_equal(loop.belief.weights(), before)
    loop.add_hot_spot(7.0, 4.0)
    assert loop.belief.weights()[:, :120].sum() == 0


def test_an_area_that_the_map_does_not_reach_yet_is_waited_for(tmp_path):
    simulation, _ = start_search(tmp_path)
    loop, whole = simulation.coordinator, simulation.mission.grid
    loop.set_area(RIGHT_ROOMS)
    explored = replace(whole, values=np.where(np.arange(whole.frame.width) < 100, whole.values, -1))
    loop.set_map(explored)
    run_for(simulation, 2)
    assert team_activity(loop) is Activity.NO_AREA
    loop.set_map(whole)
    simulation.run()
    assert loop.belief.searched > 0.97


def test_a_pause_and_an_area_outlast_a_restart(tmp_path):
    before, after = start_search(tmp_path, 8)[0].coordinator, start_search(tmp_path)[0].coordinator
    before.set_area(RIGHT_ROOMS)
    before.control.halt(Order.PAUSE)
    write_state(tmp_path / "state.json", SearchState.of(before))
    after.reset()
    read_state(tmp_path / "state.json").restore(after)
    assert (after.control.halted, after.world.weighting.area) == (Order.PAUSE, RIGHT_ROOMS)
    after.update()
    assert after.team["robot1"].budget_left(after.clock() + 99) == pytest.approx(112, abs=0.1)


def test_a_changed_search_time_and_speed_reach_the_followers(tmp_path):
    simulation, team = start_search(tmp_path, 3, budget=60)
    loop = simulation.coordinator
    robots = [replace(member.robot, speed=0.25) for member in team]
    loop.configure(robots, replace(loop.settings, search_time=5), loop.policy, loop.effort)
    driven = simulation.run()
    stops = [stop for path in driven.paths for stop in path.stops if stop.t > 4]
    assert len(stops) > 4 and min(stop.leave - stop.t for stop in stops) > 4.9
    assert all(path.length < 2 + 0.25 * (56 - 5 * (len(path.stops) - 2)) for path in driven.paths)
