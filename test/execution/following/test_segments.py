import math

import numpy as np
import pytest

from fractal_search_planner.execution.following.navigator import Outcome
from fractal_search_planner.execution.following.route import Route
from fractal_search_planner.execution.following.segment_driver import ATTEMPTS, EXTENSION, HORIZON, SegmentDriver
from fractal_search_planner.execution.following.segments import Segments
from fractal_search_planner.mission.settings import Pose
from nav2_controller import Controller, dense

STEP = 0.1
ROUND_TRIP = [(0, 0), (1, 0), (5, 0), (1, 0)]
ROWS = [(0, 0), (1, 0), (1, 0.2), (0, 0.2), (0, 0.4), (1, 0.4)]
EIGHT = [(2 * math.sin(turn), math.sin(2 * turn)) for turn in np.linspace(0, math.tau, 17)]


def route_of(corners, stops=()):
    points, indices = dense(*corners)
    return Route(points, np.zeros(len(points)), tuple(indices[corner] for corner in stops), "map")


class Robot(Controller):
    """The controller as a navigator, and the driver that commands it. `verdict` replaces what it would report."""

    def __init__(self, route, search_time=0.0, noise=0.0):
        super().__init__(*route.points[0])
        self.state, self.verdict, self.goals, self.now = Outcome.NONE, None, [], 0.0
        self.route, self.noise, self.random = route, noise, np.random.default_rng(0)
        self.arrivals = self.refusals = 0
        self.driver = SegmentDriver(self, search_time, tolerance=0.5, patience=5.0)
        self.driver.follow(route)

    def send(self, poses, frame_id):
        self.path, self.state = np.array(poses)[:, :2], self.verdict or Outcome.DRIVING
        self.goals.append(poses)

    def cancel(self):
        self.state = Outcome.NONE

    def commanded_speed(self):
        return 0.5 * (self.state is Outcome.DRIVING and self.verdict is None)

    def fault(self):
        return "no server"

    def outcome(self):
        return self.state

    def run(self, seconds, limit=None):
        for _ in range(round(seconds / STEP)):
            self.now += STEP
            if self.state is Outcome.DRIVING and self.verdict is None:
                ends = {"arrived": Outcome.ARRIVED, "blocked": Outcome.BLOCKED}
                self.state = ends.get(self.advance(0.5 * STEP), Outcome.DRIVING)
                self.arrivals += self.state is Outcome.ARRIVED
                self.refusals += self.state is Outcome.BLOCKED
            self.driver.observe(self.now, Pose(*(self.position + self.random.normal(0, self.noise, 2))))
            progress = self.driver.step(self.now, self.route.last if limit is None else limit)
        return progress


def test_sent_whole_a_round_trip_would_end_early():
    controller = Controller()
    controller.path = route_of(ROUND_TRIP).points
    while controller.advance(0.05) is None:
        pass
    assert max(x for x, _ in controller.track) < 1


@pytest.mark.parametrize("corners", [ROUND_TRIP, ROWS, EIGHT], ids=["round trip", "rows", "eight"])
def test_reversals_and_loops_are_driven_in_full(corners):
    robot = Robot(route_of(corners), noise=0.05)
    progress = robot.run(40)
    assert (progress.state, progress.reached) == ("done", robot.route.last)
    assert robot.passed_in_order(corners, within=0.3)


@pytest.mark.parametrize("seed", range(10))
def test_no_segment_of_any_route_comes_back_to_itself(seed):
    random = np.random.default_rng(seed)
    route = route_of(random.uniform(0, 4, (15, 2)), stops=(3, 9))
    segments, first, ends = Segments(route, pause_at_stops=True), 0, []
    while first < route.last:
        last = segments.end(first)
        assert last > first
        well_before = route.distances[first:last] < route.distances[last] - 0.6
        assert (np.hypot(*(route.points[first:last][well_before] - route.points[last]).T) > 0.25).all()
        ends.append(first := last)
    assert set(route.stops) <= set(ends)


def test_gentle_corners_and_stops_that_take_no_time_split_nothing():
    robot = Robot(route_of([(0, 0), (3, 0), (3, 3), (6, 4)], stops=(1, 2)))
    assert robot.run(25).searched == robot.route.stops[-1]
    assert robot.arrivals == 1


def test_no_goal_reaches_far_ahead_and_the_next_comes_long_before_its_end():
    robot = Robot(route_of([(0, 0), (9, 0)]))
    while robot.position[0] < 7:
        robot.run(STEP)
        assert 1.4 < robot.goals[-1][-1].x - robot.position[0] <= HORIZON + 0.15


@pytest.mark.parametrize(("short_by", "state"), [(0.3, "done"), (0.45, "blocked")])
def test_a_robot_that_is_left_standing_just_short_of_its_goal_is_there(short_by, state):
    robot = Robot(route_of([(0, 0), (1.5, 0)]))
    while robot.position[0] < 1.5 - short_by - 0.01:
        robot.run(STEP)
    robot.verdict = Outcome.DRIVING
    assert robot.run(1 if state == "done" else 6).state == state


def test_a_stop_is_searched_standing_for_the_whole_time():
    robot = Robot(route_of([(0, 0), (1, 0), (2, 0)], stops=(0, 1)), search_time=2.0)
    assert (robot.run(1.9).searched, robot.goals) == (-1, [])
    assert robot.run(0.3).searched == 0
    while robot.run(STEP).state != "searching":
        pass
    robot.run(1.0)
    robot.driver.halt()
    assert (robot.run(1.9).searched, len(robot.goals)) == (0, 1)
    assert robot.run(0.3).searched == robot.route.stops[1]


def test_the_robot_waits_at_the_limit_and_says_that_it_is_there():
    robot = Robot(route_of([(0, 0), (9, 0)]))
    progress = robot.run(30, limit=20)
    assert (progress.state, progress.reached, len(robot.goals)) == ("giving way", 20, 1)
    assert 1.7 < robot.position[0] <= 2.0


def test_a_moving_limit_lengthens_the_goal_and_a_shrinking_one_shortens_it():
    robot = Robot(route_of([(0, 0), (9, 0)]))
    for limit in range(20, 70):
        robot.run(0.2, limit)
    assert robot.position[0] > 4.9
    assert len(robot.goals) <= 5 / EXTENSION and not robot.arrivals
    robot.run(10, limit=55)
    assert robot.position[0] <= 5.5


def test_an_obstacle_is_reported_after_a_few_attempts():
    robot = Robot(route_of([(0, 0), (6, 0)], stops=(1,)), search_time=1.0)
    robot.is_obstacle = lambda x, y: x > 2.0
    progress = robot.run(30)
    assert (progress.state, progress.searched, robot.refusals) == ("blocked", -1, ATTEMPTS)
    assert 2.5 < robot.route.points[progress.unreachable][0] < 3.0


@pytest.mark.parametrize("verdict", [Outcome.ARRIVED, Outcome.DRIVING], ids=["false success", "no result"])
def test_a_robot_that_never_moves_searches_nothing(verdict):
    robot = Robot(route_of([(0, 0), (3, 0)], stops=(1,)), search_time=1.0)
    robot.verdict = verdict
    progress = robot.run(30)
    assert (progress.reached, progress.searched, progress.state) == (0, -1, "blocked")


def test_a_missing_server_blames_no_place_and_the_route_resumes_when_it_is_back():
    robot = Robot(route_of([(0, 0), (3, 0)]))
    robot.verdict = Outcome.OUT_OF_ORDER
    progress = robot.run(30)
    assert (progress.state, progress.unreachable) == ("waiting for Nav2", None)
    robot.verdict = None
    assert robot.run(10).state == "done"


def test_nothing_is_sent_for_a_route_that_starts_elsewhere():
    robot = Robot(route_of([(0, 0), (3, 0)]))
    robot.position = np.array([0.0, 4.0])
    assert (robot.run(3).state, robot.goals) == ("off its route", [])
