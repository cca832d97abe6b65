"""The belief is true to what the robots did, whichever of their messages are lost for a while."""

import pytest

from live_searches import run_for, start_search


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
    assert simulation.coordinator.world.belief.searched == pytest.approx(simulation.driven().probability, rel=0.03)
    assert simulation.coordinator.replanner.plans_adopted == 1


@pytest.mark.parametrize("seconds", [4, 9])
def test_looks_without_reports_count_once_even_if_the_route_is_withdrawn_meanwhile(tmp_path, seconds):
    keys = {"robots": [{"x": 1, "y": 1}], "sensor_range": 0.6, "search_time": 1, "detection_probability": 0.5}
    simulation, _ = start_search(tmp_path, 1.5, **keys)
    lose(simulation, ["report"], seconds)
    simulation.step()
    belief, driven = simulation.coordinator.world.belief, simulation.driven()
    last_standstill = 0.5 * driven.probability / len(driven.paths[0].stops) * (seconds > 5)
    assert 0.49 * driven.probability < belief.searched < 0.55 * driven.probability + last_standstill


def test_the_planners_own_long_work_is_not_taken_for_a_silent_robot_but_hides_none_for_ever(tmp_path):
    simulation, members = start_search(tmp_path, 2)
    loop = simulation.coordinator
    for silent in (False, True):
        simulation._steps += 140
        loop.excuse_silence()
        loop.update()
        assert (members["robot1"].route is None) == silent
