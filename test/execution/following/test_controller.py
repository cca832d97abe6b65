import math
from collections import deque
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial import cKDTree

from fractal_search_planner.execution.following.controller import Drive, PathController
from fractal_search_planner.execution.following.estimate import Command, moved
from fractal_search_planner.execution.following.route import TimedRoute, without_waits
from fractal_search_planner.mission.plan import RobotPath, Waypoint
from fractal_search_planner.mission.settings import Pose, Settings, make_robot

SETTINGS = Settings(turn_rate=1.5, search_time=1.0)
IDEAL = Drive(0.5, 1.5)
ROWS = [(0, 0), (1, 0), (1, 0.2), (0, 0.2), (0, 0.4), (1, 0.4)]
EIGHT = [(math.sin(t), math.sin(2 * t) / 2) for t in np.linspace(0, math.tau, 49)]
ROUND_TRIP = [(0, 0), (1, 0), (5, 0), (1, 0)]


def route_through(points, stops=()):
    waypoints = [Waypoint(0, 0, x, y, 0.0, index in stops) for index, (x, y) in enumerate(points)]
    path = RobotPath("a", tuple(without_waits(waypoints, SETTINGS.speed, SETTINGS)))
    return TimedRoute.from_path(path, make_robot("a", None, SETTINGS), SETTINGS, 0.05)


def zigzag(seed):
    random = np.random.default_rng(seed)
    headings = np.cumsum(random.uniform(-1, 1, 24) * random.choice([0.4, 1.5, 3.1], 24))
    legs = random.uniform(0.3, 3.0, (24, 1)) * np.column_stack([np.cos(headings), np.sin(headings)])
    return route_through(np.cumsum([(0, 0), *legs], axis=0).tolist(), stops=range(2, 25, 2))


def drive_along(route, drive, noise=0.0, limits=(math.inf, math.inf), delay=0.0):
    """The true positions and the progress at each control step. The wheels are limited and `delay` seconds late."""
    random, controller = np.random.default_rng(1), PathController(drive, SETTINGS.search_time)
    controller.follow(route)
    pose, wheels, trace = Pose(*route.points[0], 0.0), np.zeros(2), []
    on_the_way, most = deque([Command()] * round(delay / 0.01)), np.multiply(limits, 0.01)
    while not trace or trace[-1][1].state != "finished":
        now = len(trace) * drive.period
        assert now < 3 * route.total_work
        controller.observe(now, Pose(*(pose + random.normal(0, noise, 3))))
        trace.append((pose[:2], controller.step(now, route.last)))
        for _ in range(round(drive.period / 0.01)):
            on_the_way.append(controller.command)
            wheels += (on_the_way.popleft() - wheels).clip(-most, most)
            pose = moved(pose, Command(*wheels), 0.01)
    return np.array([place for place, _ in trace]), [progress for _, progress in trace]


def distance_to_route(places, route):
    fine = np.vstack([np.linspace(a, b, 20) for a, b in pairwise(route.points)])
    return cKDTree(fine).query(places)[0].max()


@pytest.mark.parametrize("points", [ROWS, EIGHT, ROUND_TRIP], ids=["rows", "eight", "round trip"])
def test_every_row_and_loop_is_driven_in_order_despite_noise(points):
    route = route_through(points)
    places, progress = drive_along(route, IDEAL, noise=0.05)
    reached = np.array([each.reached for each in progress])
    assert (np.diff(reached) >= 0).all()
    assert np.hypot(*(places - route.points[reached]).T).max() < 0.2
    assert max(np.hypot(*(places - point).T).min() for point in route.points) < 0.09


@pytest.mark.parametrize("seed", range(2))
def test_an_ideal_robot_keeps_to_the_route_and_the_clock(seed):
    route = zigzag(seed)
    places, progress = drive_along(route, IDEAL)
    assert distance_to_route(places, route) < 0.03
    assert len(places) * IDEAL.period < 1.005 * route.total_work
    assert math.dist(places[-1], route.points[-1]) < 0.01
    for stop in route.stops:
        searching = [index for index, each in enumerate(progress) if each.reached == stop and each.searched < stop]
        assert len(searching) * IDEAL.period >= SETTINGS.search_time - 1e-9
        assert not np.ptp(places[searching], axis=0).any()


@pytest.mark.parametrize("seed", range(2))
def test_a_robot_with_inertia_and_late_wheels_stays_within_the_wall_margin(seed):
    route = zigzag(seed)
    drive = Drive(0.6, 1.8, acceleration=1.5, turn_acceleration=4.0, response_time=0.05)
    places, _ = drive_along(route, drive, limits=(1.5, 4.0), delay=0.05)
    assert distance_to_route(places, route) < SETTINGS.wall_margin
    assert len(places) * drive.period < 1.08 * route.total_work


def test_a_fast_robot_does_not_overshoot_its_corners():
    route = route_through([(0, 0), (7.3, 0), (12, 4), (12.2, 9), (3, 9.5)])
    places, _ = drive_along(route, Drive(10.0, 1000.0, period=0.01))
    assert distance_to_route(places, route) < SETTINGS.wall_margin


def test_it_stands_at_its_limit_and_without_a_fresh_pose():
    route, controller, pose = route_through([(0, 0), (3, 0)]), PathController(IDEAL, 0.0), Pose(0, 0)
    controller.follow(route)
    assert controller.step(0.0, 10).state == "waiting for a fresh pose"
    for now in np.arange(0, 4, 0.05):
        controller.observe(now, pose)
        progress = controller.step(now, 10)
        pose = moved(pose, controller.command, 0.05)
    assert (progress.reached, progress.state, pose.x) == (10, "giving way", pytest.approx(1.0, abs=0.015))
    assert controller.step(4.0, 20).state == "driving"
    assert controller.command.speed > 0
    assert controller.step(5.1, 20).state == "waiting for a fresh pose"
    assert controller.command == Command()
    controller.observe(5.2, Pose(1.0, 3.0))
    assert (controller.step(5.2, 20).state, controller.command) == ("too far from the path", Command())


def test_a_search_goes_on_when_the_new_route_begins_with_it():
    controller = PathController(IDEAL, 1.0)
    controller.observe(0.0, Pose(0, 0))
    controller.follow(route_through([(0, 0), (1, 0)], stops=[0]))
    controller.step(0.0, 5)
    controller.follow(route_through([(0, 0), (0, 1)], stops=[0]))
    assert [controller.step(now, 5).searched for now in (0.6, 1.0)] == [-1, 0]
