import numpy as np
import pytest

import crowded_searches
from floors import floor_of, rooms
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.execution.following.estimate import Command
from fractal_search_planner.mission.closeness import positions_at
from fractal_search_planner.mission.settings import Settings, make_robot
from fractal_search_planner.sim.bodies import Body, Noise
from fractal_search_planner.sim.simulation import Simulation
from fractal_search_planner.sim.tracks import Track


@pytest.mark.parametrize("seed", [*range(5), 14, 34, 39])
def test_a_crowd_with_noise_and_wrong_speeds_has_no_contact_and_gets_home_in_time(seed):
    """The last three are hard: slow robots must return into the dead end, or pass each other in the corridor."""
    outcome = crowded_searches.run_once(seed)
    assert outcome.robot_gap > 0 and outcome.wall_gap > 0
    assert outcome.late_home == 0
    assert outcome.standstill < crowded_searches.DEADLOCK_SECONDS
    assert outcome.share_seen > 0.8 or outcome.share_of_informed > 1


def test_a_body_keeps_to_its_speed_and_stops_at_a_wall():
    settings, floor = Settings(turn_rate=1), floor_of(rooms())
    body = Body(make_robot("a", (1.0, 0.5, 0.0), settings), settings, Noise(), 0)
    body.drive(Command(9.0, 0.0), 1.0, floor)
    assert body.pose == pytest.approx((1.5, 0.5, 0.0))
    for _ in range(100):
        body.drive(Command(0.5, 0.0), 0.1, floor)
    assert 2.9 < body.pose.x <= 3.0


def test_a_track_is_short_and_true_to_a_millimetre():
    settings, floor = Settings(turn_rate=1), floor_of(np.ones((400, 400), bool))
    body = Body(make_robot("a", (10, 10, 0), settings), settings, Noise(), 0)
    track, places = Track("a", body.pose, settings.sensor), []
    commands = [Command(0.5, 0)] * 100 + [Command()] * 40 + [Command(0.2, 0)] * 100 + [Command(0.5, 0.1)] * 60
    for step, command in enumerate(commands, 1):
        body.drive(command, 0.05, floor)
        track.record(step * 0.05, body.pose)
        places.append(body.pose[:2])
    assert len(track.path().waypoints) < 40
    assert np.abs(positions_at(track.path(), np.arange(1, 301) * 0.05) - places).max() <= 0.001


def test_a_robot_with_nothing_to_do_does_not_shut_the_others_into_a_dead_end(monkeypatch):
    """With this seed and roadmap, the viewpoint search has left the second of six without stops. All must return."""
    monkeypatch.setattr("fractal_search_planner.execution.planning.entrants.STRAY", 0.0)
    simulation = Simulation(crowded_searches.crowded_mission(59), Effort(iterations=20_000, seed=59, threads=1))
    simulation.step()
    assert all(len(path.stops) > 1 for path in simulation.first_plan.paths[-2:])
