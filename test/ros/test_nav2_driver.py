"""The follower's nav2 driver in its own process, against an action server of the real type."""

import math

import numpy as np
import pytest

pytest.importorskip("nav2_msgs", reason="nav2_msgs is not installed")

from diagnostic_msgs.msg import DiagnosticStatus
from nav2_msgs.srv import GetCostmap
from nav_msgs.msg import Path
from std_msgs.msg import Header

from floors import drawn, grid_of
from fractal_search_planner.execution.following.navigator import Outcome
from fractal_search_planner.execution.following.route import TimedRoute
from fractal_search_planner.execution.following.speed_cap import SpeedCap
from fractal_search_planner.mission.plan import RobotPath, Waypoint
from fractal_search_planner.mission.settings import Pose, Settings, make_robot
from fractal_search_planner.ros.common.conversions import grid_from_ros
from fractal_search_planner.ros.common.path_messages import progress_from_ros, route_to_ros, traits_from_ros
from fractal_search_planner.ros.follower.nav2_driver import FollowPathNavigator
from fractal_search_planner.ros.planner.costmaps import CostmapSubscription
from nav2_server import Nav2Server
from ros_world import grid_message, points_of, pose_message, ros_world, stamp_at

NAV2 = {"driver": "nav2", "search_time": 0.2, "planner_timeout": 10}


@pytest.fixture
def world():
    with ros_world() as world:
        yield world


def nav2_robot(world, name, x=0.0, y=0.0):
    server = Nav2Server(world.node, name, x, y)
    world.node.create_timer(0.05, lambda: world.publish(f"{name}/pose", pose_message(*server.position, server.yaw), 10))
    return server


class Planner:
    """Gives the follower of robot `a` its paths and limits, and hears its reports."""

    def __init__(self, world, **parameters):
        self.world, self.limit, self.stamp = world, None, 0
        self.follower = world.start("path_follower", NAV2 | parameters, "a")
        self.reports = world.heard("a/search_status", DiagnosticStatus, 10)
        world.node.create_timer(0.1, lambda: self.limit and world.publish("a/search_limit", self.limit, 1))

    def send(self, *corners, limit=-1):
        waypoints = [Waypoint(20 * index, 20 * index, x, y, 0.0) for index, (x, y) in enumerate(corners)]
        route = TimedRoute.from_path(RobotPath("a", tuple(waypoints)), make_robot("a", None, Settings()), Settings(), 1)
        self.stamp += 1000
        path, stops = route_to_ros(route, Header(stamp=stamp_at(self.stamp), frame_id="map"))
        self.world.publish("a/search_path", path)
        self.world.publish("a/search_stops", stops)
        self.limit = path.poses[limit]
        return path

    def wait_for(self, state):
        expected = state, self.stamp * 10**9
        self.world.wait(lambda: self.reports and (self.reports[-1].message, self._latest()[1]) == expected)
        return self._latest()[0]

    def _latest(self):
        return progress_from_ros(self.reports[-1])


def test_a_round_trip_goes_all_the_way_out_but_no_further_than_the_limit(world):
    robot, planner = nav2_robot(world, "a"), Planner(world)
    corners = [(0, 0), (1, 0), (5, 0), (1, 0)]
    path = planner.send(*corners, limit=20)
    assert planner.wait_for("giving way").reached == 20
    assert 1.7 < robot.position[0] <= 2.0
    planner.limit = path.poses[-1]
    planner.wait_for("done")
    assert robot.passed_in_order(corners, within=0.26)


def test_the_goal_is_replaced_for_a_new_plan_and_cancelled_for_an_empty_path_or_a_shutdown(world):
    robot, planner = nav2_robot(world, "a"), Planner(world)
    robot.metres_per_tick = 0.001
    planner.send((0, 0), (50, 0))
    world.wait(lambda: robot.is_driving)
    planner.send((0, 0), (50, 10))
    world.wait(lambda: robot.is_driving and robot.path[-1][1] == pytest.approx(robot.path[-1][0] / 5))
    assert (robot.cancelled, len(robot.goals)) == (0, 2)

    world.publish("a/search_path", Path(header=Header(frame_id="map")))
    world.wait(lambda: robot.cancelled == 1)
    planner.send(robot.position, (60, 0))
    world.wait(lambda: robot.is_driving)
    planner.follower.interrupt()
    world.wait(lambda: robot.cancelled == 2 and planner.follower.process.poll() == 0)


def test_the_speed_is_capped_while_the_follower_runs(world):
    robot, planner = nav2_robot(world, "a"), Planner(world, speed=0.25)
    planner.send((0, 0), (2, 0), (4, 0))
    planner.wait_for("done")
    assert {(each.speed_limit, each.percentage) for each in robot.speed_limits} == {(0.25, False)}
    planner.follower.interrupt()
    world.wait(lambda: robot.speed_limits[-1].speed_limit == 0)


def test_the_limit_is_repeated_during_a_goal_and_the_speed_of_its_feedback_is_known(world):
    robot, navigator = nav2_robot(world, "a"), FollowPathNavigator(world.node, "a/follow_path", {}, SpeedCap(0.25))
    robot.metres_per_tick = 0.003
    world.wait(lambda: navigator.send([Pose(0, 0), Pose(50, 0)], "map") or navigator.outcome() is Outcome.DRIVING)
    assert navigator.commanded_speed() == 0
    navigator.limit_speed(0.25)
    world.wait(lambda: len(robot.speed_limits) > 3)
    assert (len(robot.goals), navigator.commanded_speed()) == (1, pytest.approx(0.1))
    navigator.cancel()
    assert navigator.commanded_speed() == 0


def test_of_several_plugins_one_is_named_and_a_slow_controller_is_planned_for(world):
    server = world.add_node("controller_server", "a")
    plugins = {"controller_plugins": ["Docking", "FollowPath"], "goal_checker_plugins": ["usual", "precise"]}
    speeds = {"Docking.vx_max": 0.1, "FollowPath.vx_max": 0.3}
    server.declare_parameters("", list((plugins | speeds).items()))
    robot, planner = nav2_robot(world, "a"), Planner(world, nav2_path_handler="of_a_later_release")
    world.wait(lambda: planner.reports and traits_from_ros(planner.reports[-1]).speed == 0.3)
    planner.send((0, 0), (1, 0))
    (goal, *_) = world.wait(lambda: robot.requests)
    assert (goal.controller_id, goal.goal_checker_id) == ("FollowPath", "usual")


def test_a_costmap_that_sends_only_its_changes_is_asked_for_the_whole(world):
    changes = pytest.importorskip("map_msgs.msg", reason="map_msgs is not installed")

    def answer(_, response):
        response.map.metadata.size_x, response.map.metadata.size_y, response.map.metadata.resolution = 3, 2, 0.05
        response.map.data = [0, 1, 252, 253, 254, 255]
        return response

    heard = []
    world.node.create_service(GetCostmap, "a/local_costmap/get_costmap", answer)
    CostmapSubscription(world.node, "a/local_costmap/costmap", heard.append)
    world.publish_until("a/local_costmap/costmap_updates", changes.OccupancyGridUpdate(), lambda: heard)
    assert grid_from_ros(heard[0]).values.tolist() == [[0, 1, 98], [99, 100, -1]]


def test_a_missing_or_inactive_server_is_named_and_used_once_it_is_there(world):
    planner, poses = Planner(world), world.stream_poses({"a": (0.0, 0.0)})
    planner.send((0, 0), (2, 0))
    assert planner.wait_for("waiting for Nav2").unreachable is None
    assert "/a/follow_path has no server" in planner.follower.output()
    poses.clear()
    robot = nav2_robot(world, "a")
    robot.active = False
    world.wait(lambda: "rejects goals" in planner.follower.output())
    robot.active = True
    planner.wait_for("done")


def test_a_bad_action_name_is_refused(world):
    follower = world.start("path_follower", NAV2 | {"nav2_action": "follow path"}, "a")
    assert world.wait(follower.process.poll) == 2
    assert "'follow path' is not a valid name" in follower.output()


def test_goals_from_the_real_planner_are_well_formed_and_an_idle_robot_gets_none(world):
    starts = {"first": (1.5, 4.5), "second": (3.5, 4.5), "idle": (1.5, 1.5)}
    floor = drawn("#########", "#....#..#", "#.......#", "#.####..#", "#.####..#", "#########", scale=20)
    robots = {name: nav2_robot(world, name, *start) for name, start in starts.items()}
    for name in starts:
        world.start("path_follower", NAV2, name)
    world.start_planner(starts, sensor_range=1.4, search_time=0.2, **{"idle.budget": 0})
    world.publish("map", grid_message(grid_of(floor)))
    world.wait(lambda: world.says() == "finished")

    assert world.figure("searched") > 0.8
    assert robots["idle"].goals == []
    goals = robots["first"].goals + robots["second"].goals
    assert len(goals) > 3
    for goal in goals:
        assert goal.header.frame_id == "map"
        steps = np.hypot(*np.diff(points_of(goal), axis=0).T)
        assert steps.min() > 1e-6 or list(steps) == [0], "only a turn on the spot repeats a place"
        turns = [each.pose.orientation for each in goal.poses]
        assert [math.hypot(turn.x, turn.y, turn.z, turn.w) for turn in turns] == pytest.approx([1] * len(turns))


def test_the_planner_goes_round_what_nav2_cannot_pass(world):
    ring = drawn("########", "#......#", "#.####.#", "#......#", "########", scale=20)
    robot = nav2_robot(world, "a", 1.5, 1.5)
    robot.is_obstacle = lambda x, y: 3.5 < x < 4.0 and y < 2.5
    world.start("path_follower", NAV2, "a")
    probability = np.zeros(ring.shape, bool)
    probability[26:34, 126:134] = True
    world.publish("probability_map", grid_message(grid_of(~probability)))
    world.publish("map", grid_message(grid_of(ring)))
    world.start_planner({"a": (1.5, 1.5)}, sensor_range=1, search_time=0.2, off_route_distance=1)
    world.wait(lambda: world.figure("searched") > 0.9)
    assert robot.passed_in_order([(3.4, 1.5), (4.0, 3.5)], within=0.5)
