"""Real nodes that must not set off yet, and that are started by hand with nothing set."""

import math
import os
import sys
from unittest import mock

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Path
from rcl_interfaces.srv import GetParameters
from visualization_msgs.msg import MarkerArray

from floors import grid_of, rooms
from fractal_search_planner.execution.following.planned_motion import Agility
from fractal_search_planner.execution.following.progress import Progress
from fractal_search_planner.execution.following.traits import Traits
from fractal_search_planner.ros.common.conversions import seconds
from fractal_search_planner.ros.common.path_messages import progress_to_ros
from fractal_search_planner.ros.launching.processes import MAP_FRAME, ChildProcess
from ros_world import QUICK, grid_message, points_of, ros_world

MAP = grid_message(grid_of(rooms()))


@pytest.fixture
def world():
    with ros_world() as world:
        yield world


def mask(columns, frame_id="map"):
    allowed = np.ones_like(rooms())
    allowed[:, columns] = False
    return grid_message(grid_of(allowed), frame_id)


def latest_path(world, name="a"):
    paths = world.heard(f"{name}/search_path", Path)
    return world.wait(lambda: paths and paths[-1].poses and paths[-1])


def test_no_path_is_out_while_a_mask_is_late_or_cannot_be_used(world):
    world.publish("map", MAP)
    world.start_planner({"a": (1.0, 1.0)}, wait_for=["keepout_mask"])
    paths = world.heard("a/search_path", Path)
    world.wait(lambda: world.says() == "waiting for keepout_mask")
    world.wait_for_reports(5)
    assert not any(path.poses for path in paths)
    for unusable in (mask(slice(120, None), "site"), mask(slice(None))):
        world.publish("keepout_mask", mask(slice(120, None)))
        assert 3 < points_of(latest_path(world))[:, 0].max() < 6
        world.publish("keepout_mask", unusable)
        world.wait(lambda: not paths[-1].poses and world.says().startswith("waiting for keepout_mask; keepout_mask: "))
    assert "covers all of the map's free space" in world.wait(lambda: "covers" in world.says() and world.says())
    world.publish("keepout_filter_mask", mask(slice(60, 120)))
    world.publish("keepout_mask", mask(slice(120, None)))
    world.wait(lambda: points_of(latest_path(world))[:, 0].max() < 3)


def test_without_autostart_the_plan_is_shown_but_not_sent_even_to_a_robot_called_search(world):
    world.publish("map", MAP)
    world.start_planner({"search": (1.0, 1.0)}, autostart=False)
    paths, markers = world.heard("search/search_path", Path), world.heard("search/markers", MarkerArray)
    limits = world.heard("search/search_limit", PoseStamped, 1)
    world.wait(lambda: markers and any(each.ns == "routes" and each.points for each in markers[-1].markers))
    for order in ("resume", "replan"):
        assert world.call(f"search/{order}").success
    world.wait(lambda: world.says() == world.says("robot search") == "waiting for search/start")
    world.wait(lambda: world.figure("plans") == 2)
    assert world.figure("planned") > 0.5 and not limits and not any(path.poses for path in paths)
    assert world.call("search/start").success
    world.wait(lambda: latest_path(world, "search") and limits and world.says() == "searching")
    assert world.figure("plans") == 2


def test_rviz_is_started_with_the_frame_that_the_map_turns_out_to_have(world):
    command = [sys.executable, "-m", "fractal_search_planner.ros.launching.in_map_frame", "merged", "echo", MAP_FRAME]
    viewer = ChildProcess("viewer", command)
    try:
        world.publish("merged", grid_message(grid_of(rooms()), "world"))
        world.wait(lambda: viewer.process.poll() is not None)
        assert viewer.output().splitlines()[-1] == "world"
    finally:
        viewer.close()


def test_a_private_domain_does_without_the_users_middleware():
    with mock.patch.dict(os.environ, RMW_IMPLEMENTATION="rmw_zenoh_cpp"), ros_world() as world:
        world.start_planner({"a": None})
        assert world.wait(world.says).startswith("waiting for a map")


def test_the_defaults_suit_a_follower_that_says_it_drives_nav2_and_what_the_user_sets_wins(world):
    def values(*names):
        answer = world.call("search_planner/get_parameters", GetParameters, names=names)
        return [each.double_value for each in answer.values]

    world.start_planner({"a": (1.0, 1.0)}, robot_margin=0.2)
    assert world.set_parameters(stuck_timeout=15.0).successful
    traits = Traits("nav2", 0.5, 1.0, Agility(), 2.0, "/local_costmap/costmap")
    status = progress_to_ros(Progress(), None, traits)
    world.publish_until("a/search_status", status, lambda: world.node.count_subscribers("/local_costmap/costmap"))
    assert values("wall_margin", "robot_margin", "off_route_distance", "stuck_timeout") == [0.2, 0.2, 1.0, 15.0]


def test_a_follower_finds_out_its_speed_and_its_bases_type_and_the_plan_allows_for_its_turns(world):
    world.start("path_follower", {}, "a")
    world.wait(lambda: world.heard("a/search_status", DiagnosticStatus, 1))
    commands = world.drive_base("a", world.stream_poses({"a": (1.0, 1.0)}), TwistStamped)
    world.start("search_planner", QUICK | {"robots": ["a"], "speed": 0.2, "search_time": 0.0})
    world.wait(lambda: world.says() and "none" not in [each.value for each in world.diagnostics["a"].values])
    world.publish("map", MAP)
    world.wait(lambda: sum(each.linear.x > 0.19 for each in commands) > 10)
    assert max(each.linear.x for each in commands) == pytest.approx(0.2)
    path = latest_path(world)
    steps = np.diff(points_of(path), axis=0)
    turned = np.abs(np.diff(np.unwrap(np.arctan2(*steps[:, ::-1].T)))).sum()
    duration = seconds(path.poses[-1].header.stamp) - seconds(path.header.stamp)
    assert turned > math.pi and duration > np.hypot(*steps.T).sum() / 0.2 + turned / 1.0
