import math

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Point, PointStamped, PoseArray, PoseWithCovarianceStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header

from floors import grid_of, rooms
from ros_world import grid_message, ros_world


@pytest.fixture
def world():
    with ros_world() as world:
        yield world


def point(x, y, frame="map"):
    return PointStamped(header=Header(frame_id=frame), point=Point(x=x, y=y))


def test_a_sighting_is_checked_confirmed_and_dismissed(world):
    curve = {"detection_curve": "[[1, 0.9], [2, 0.6]]", "b.sensor_headings": [1.57, -1.57], "b.footprint": "[]"}
    world.start_planner({"a": None, "b": None}, search_time=0.3, budget=500, **curve)
    world.publish("map", grid_message(grid_of(rooms())))
    poses = world.stream_poses({"a": (0.5, 1.5), "b": (7.5, 4.5)})
    paths, finds = world.heard("a/search_path", Path), world.heard("search/finds", PoseArray)
    world.wait(lambda: paths and paths[-1].poses and finds)

    for bad, cause in (
        (point(50.0, 1.0), "off the map"),
        (point(1.0, 1.0, "lens"), "'lens'"),
        (point(math.nan, 1.0), "finite"),
    ):
        world.publish_until("a/sighting", bad, lambda cause=cause: cause in world.says())
    assert "sighting 1" not in world.diagnostics

    world.publish_until("a/sighting", point(1.5, 1.5), lambda: world.says("sighting 1") == "open")
    assert 0.05 < world.figure("chance", "sighting 1") < 0.95 and paths[-1].poses and not finds[-1].poses

    report = PoseWithCovarianceStamped()
    report.pose.pose.position, report.pose.covariance[0], poses["b"] = Point(x=1.55, y=1.5), 0.01, (1.5, 2.5)
    world.publish_until("b/sighting", report, lambda: world.says("sighting 1") == "confirmed")
    world.wait(lambda: world.says().startswith("target found") and not paths[-1].poses and finds[-1].poses)
    assert finds[-1].poses[0].position.x == pytest.approx(1.55)

    world.publish_until("search/dismiss", point(1.4, 1.4), lambda: world.says("sighting 1") == "dismissed")
    world.wait(lambda: paths[-1].poses and not finds[-1].poses)

    world.publish_until("a/battery_state", BatteryState(percentage=0.1), lambda: world.figure("budget_left", "a") == 0)
    assert world.figure("budget_left", "b") > 400
