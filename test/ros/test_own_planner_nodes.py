"""`search_planner` on a robot, over real DDS."""

import math
from array import array

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path as PathMessage
from std_msgs.msg import UInt8MultiArray

from floors import grid_of, rooms
from ros_world import grid_message, ros_world


def test_robots_without_starts_share_the_floor_from_their_own_poses_and_name_a_bad_message():
    with ros_world() as world:
        for name in "ab":
            world.start_planner({"a": None, "b": None}, robot=name, budget=20)
        world.stream_poses({"a": (1.0, 1.0), "b": (2.0, 2.0)})
        world.wait(lambda: world.node.count_publishers("search/team") == 2)
        world.publish("map", grid_message(grid_of(rooms())))
        stops = [world.heard(f"{name}/search_stops", PathMessage) for name in "ab"]
        limits = [world.heard(f"{name}/search_limit", PoseStamped, 1) for name in "ab"]
        world.wait(lambda: all(each and each[-1].poses for each in stops) and all(limits))
        a, b = ([(pose.pose.position.x, pose.pose.position.y) for pose in each[-1].poses] for each in stops)
        assert min(math.dist(one, other) for one in a for other in b) > 1.0
        assert [world.node.count_publishers(f"{name}/search_path") for name in "ab"] == [1, 1]
        assert [world.node.count_subscribers(f"{name}/search_status") for name in "ab"] == [1, 1]
        world.publish_until(
            "search/team", UInt8MultiArray(data=array("B", b"noise")), lambda: "corrupt" in world.says()
        )


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"robot": "z"}, "not one of robots"),
        ({"robot": "a", "operator": True}, "leave robot empty"),
        ({"robot": "a/b"}, "cannot be part of a topic"),
        ({"robot": "a", "keep_apart_by_sight": True, "costmap_topic": ""}, "needs a local costmap"),
    ],
)
def test_a_planner_with_a_wrong_robot_says_so_and_commands_nobody(parameters, words):
    with ros_world() as world:
        world.start_planner({"a": (1.0, 1.0)}, **parameters)
        world.wait(lambda: words in world.says())
        assert world.node.count_publishers("a/search_path") == 0
