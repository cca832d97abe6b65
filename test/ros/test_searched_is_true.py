"""The real node, when poses, clocks or reports are not what they seem, and when the team is called home."""

import math

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Point, PointStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Path
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from floors import grid_of, rooms
from fractal_search_planner.ros.common.conversions import stamp_of
from ros_world import grid_message, points_of, pose_message, ros_world

MAP = grid_message(grid_of(rooms()))


@pytest.fixture
def world():
    with ros_world() as world:
        world.publish("map", MAP)
        yield world


def with_covariance(x, y, sigma):
    message = PoseWithCovarianceStamped(header=Header(frame_id="map"))
    message.pose.pose = pose_message(x, y).pose
    message.pose.covariance[0] = message.pose.covariance[7] = sigma**2
    return message


def value(world, key, subject="a"):
    return {each.key: each.value for each in world.wait(lambda: world.diagnostics.get(subject)).values}.get(key)


@pytest.mark.parametrize("topic", ["a/pose", "a/amcl_pose"])
def test_a_robot_earns_no_credit_while_its_localiser_is_unsure(world, topic):
    world.publish(topic, with_covariance(1.5, 1.5, 1.0))
    world.start_planner({"a": None}, search_time=0.5)
    if topic != "a/pose":
        world.wait(lambda: "a: waiting for a pose" in world.says())
        world.stream_poses({"a": (1.5, 1.5)})
    world.wait(lambda: "a: localisation in doubt" in world.says())
    world.wait_for_reports(4)
    assert (world.figure("searched"), value(world, "localisation")) == (0, "in doubt")
    world.publish(topic, with_covariance(1.5, 1.5, 0.1))
    world.wait(lambda: world.figure("searched") > 0.1 and "doubt" not in world.says())


def test_a_jump_withdraws_the_looks_and_takes_the_home_along(world):
    poses = world.stream_poses({"a": (1.5, 1.5)})
    world.start_planner({"a": None}, search_time=3.0)
    world.wait(lambda: world.figure("searched") > 0.1)
    poses["a"] = (7.5, 4.5)
    world.wait(lambda: "its pose jumped by 6.7 m" in world.says())
    assert (world.figure("searched"), value(world, "home")) == (0, "7.50 4.50 0.00")


def test_search_return_leads_to_the_home_that_was_given_and_one_in_a_wall_is_refused(world):
    world.start_planner({"a": (1.0, 1.0)}, **{"a.home": [7.5, 4.5]})
    paths, stops = world.heard("a/search_path", Path), world.heard("a/search_stops", Path)
    world.wait(lambda: world.says() == "searching")
    assert "in a wall" in world.set_parameters(**{"a.home": [3.02, 0.3]}).reason
    assert world.call("search/return").success
    world.wait(lambda: world.says() == "returning" and stops and not stops[-1].poses)
    world.wait(lambda: paths[-1].poses and math.dist(points_of(paths[-1])[-1], (7.5, 4.5)) < 0.05)


def test_a_find_off_the_map_halts_nobody_and_a_real_one_is_kept_through_a_stop(world):
    world.start_planner({"a": (1.0, 1.0)})
    paths = world.heard("a/search_path", Path)
    world.wait(lambda: world.says() == "searching")
    count = len(world.wait(lambda: paths))
    for x, words in ((50.0, "is off the map"), (math.nan, "x must be")):
        report = PointStamped(header=Header(frame_id="map"), point=Point(x=x, y=1.0))
        world.publish_until("target_found", report, lambda words=words: words in world.says())
    assert world.says().startswith("searching") and len(paths) == count and world.figure("chance") > 0.5
    report = PointStamped(header=Header(frame_id="map"), point=Point(x=4.0, y=2.0))
    world.publish_until("target_found", report, lambda: world.says() == "target found")
    assert [world.figure(key) for key in ("target_x", "target_y", "chance")] == [4, 2, world.figure("searched")]


def test_a_leap_of_simulated_time_costs_no_budget(world):
    clock, poses = [100.0], world.stream_poses({"a": (1.0, 1.0)})

    def tick():
        clock[0] += 0.05
        world.publish("/clock", Clock(clock=stamp_of(round(clock[0] * 1e9))), 10)

    world.node.create_timer(0.05, tick)
    world.start_planner({"a": None}, use_sim_time=True, budget=600)
    world.wait(lambda: world.says() == "searching")
    poses["a"] = (1.3, 1.0)
    world.wait(lambda: world.figure("budget_left", "a") < 600)
    clock[0] += 3600
    world.wait_for_reports(4)
    assert 500 < world.figure("budget_left", "a") < 599


def test_a_restart_with_a_new_area_searches_that(world, tmp_path):
    world.stream_poses({"a": (1.5, 1.5)})
    options = {"state_file": str(tmp_path / "state.json"), "search_time": 0.5}
    planner = world.start_planner({"a": None}, area=[1.0, 1.0, 2.0, 1.0, 2.0, 2.0, 1.0, 2.0], **options)
    world.wait(lambda: world.figure("searched") > 0.99)
    planner.interrupt()
    planner.close()
    world.start_planner({"a": None}, area=[6.0, 3.0, 9.0, 3.0, 9.0, 6.0, 6.0, 6.0], **options)
    world.wait(lambda: world.says() == "searching" and world.figure("searched") == 0 and world.figure("chance") > 0.9)
