import importlib.util
import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Path
from std_msgs.msg import Header

from floors import grid_of, rooms
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import pose_to_ros
from fractal_search_planner.ros.common.tf_poses import TfPoses
from ros_world import grid_message, points_of, pose_message, ros_world, stamp_at

HAS_TF = importlib.util.find_spec("tf2_ros") is not None
needs_tf = pytest.mark.skipif(not HAS_TF, reason="tf2_ros is not installed")


@pytest.fixture
def world():
    with ros_world() as world:
        yield world


def transform(parent, child, pose, stamp=0.0):
    from tf2_msgs.msg import TFMessage

    message = TransformStamped(header=Header(frame_id=parent, stamp=stamp_at(stamp)), child_frame_id=child)
    message.transform.translation.x, message.transform.translation.y = float(pose.x), float(pose.y)
    message.transform.rotation = pose_to_ros(pose).orientation
    return TFMessage(transforms=[message])


@pytest.mark.skipif(HAS_TF, reason="tf2_ros is installed")
def test_without_tf2_the_error_says_what_to_install(world):
    with pytest.raises(InputError, match="tf2-ros"):
        TfPoses(world.node)


@needs_tf
def test_robots_with_the_same_frame_names_are_kept_apart(world):
    for name, x in (("a", 1.0), ("b", 5.0)):
        world.publish(f"{name}/tf_static", transform("map", "odom", Pose(x, 0.0, math.pi / 2)))
    for name, x in (("a", 1.0), ("b", 5.0)):
        poses = TfPoses(world.node, name)
        assert poses.lookup("map", "base_link") is None
        moved = transform("odom", "base_link", Pose(2.0, 0.0, 0.5), stamp=7.5)
        pose, stamp = world.publish_until(f"{name}/tf", moved, lambda poses=poses: poses.lookup("map", "base_link"))
        assert (*pose, stamp) == pytest.approx((x, 2.0, math.pi / 2 + 0.5, 7.5))
        assert poses.transform(Pose(0.0, 1.0), "/odom", "map") == pytest.approx((x - 1, 0.0, math.pi / 2))
        with pytest.raises(InputError, match=f"/{name}/tf has no transform from 'elsewhere'"):
            poses.transform(Pose(0.0, 0.0), "elsewhere", "map")
        poses.close()


@needs_tf
def test_poses_go_on_after_a_simulator_is_reset(world):
    world.publish("/tf_static", transform("map", "odom", Pose(1.0, 0.0)))
    poses = TfPoses(world.node)
    for x, stamp in ((5.0, 500.0), (2.0, 1.0)):
        moved = transform("odom", "base_link", Pose(x, 0.0), stamp)
        world.publish_until(
            "/tf", moved, lambda x=x, stamp=stamp: poses.lookup("map", "base_link") == ((x + 1, 0, 0), stamp)
        )


@needs_tf
@pytest.mark.parametrize("tree", ["/tf_static", "a/tf_static"])
def test_a_mask_in_another_frame_holds_the_team_until_tf_places_it_and_moves_with_that_frame(world, tree):
    world.publish("map", grid_message(grid_of(rooms())))
    world.publish("keepout_mask", grid_message(grid_of(np.zeros((140, 140), bool)), "site"))
    world.start_planner({"a": (1.0, 1.0)}, wait_for="keepout_mask")
    paths = world.heard("a/search_path", Path)
    world.wait(lambda: world.says().startswith("waiting for keepout_mask"))
    world.publish(tree, transform("map", "site", Pose(6.0, 6.5, -math.pi / 2)))
    assert 3 < points_of(world.wait(lambda: [path for path in paths if path.poses])[0])[:, 0].max() < 6
    world.publish(tree, transform("map", "site", Pose(3.0, 6.5, -math.pi / 2)))
    world.wait(lambda: paths[-1].poses and points_of(paths[-1])[:, 0].max() < 3)


@needs_tf
@pytest.mark.parametrize(
    ("source", "topic", "frame"),
    [("robot_tf", "a/tf", "base_link"), ("tf", "/tf", "a/base_link"), ("topic", "/tf", "odom")],
)
def test_the_planner_starts_a_path_where_tf_puts_the_robot(world, source, topic, frame):
    planner = world.start_planner({"a": None}, pose_source=source, budget=10)
    world.publish("map", grid_message(grid_of(rooms())))
    world.wait(lambda: world.says().startswith("waiting for a pose"))
    world.publish("a/pose", pose_message(0.0, 0.0, frame_id="odom"))
    paths = world.heard("a/search_path", Path)
    world.publish_until(topic, transform("map", frame, Pose(4.5, 1.5), 1.0), lambda: paths and paths[-1].poses)
    assert points_of(paths[-1])[0] == pytest.approx((4.5, 1.5))
    assert "[ERROR]" not in planner.output()
