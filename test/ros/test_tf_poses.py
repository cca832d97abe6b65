import importlib.util
import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Point, PointStamped, TransformStamped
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


def planner_that_knows_of_a_turning_camera(world):
    """It looks east at 100 s and north just after, and its depth is its z."""
    world.start_planner({"a": (1.0, 1.0)}, target_class="person")
    world.publish("map", grid_message(grid_of(rooms())))
    optical = transform("mount", "lens", Pose(0.0, 0.0))
    turn = optical.transforms[0].transform.rotation
    turn.x, turn.y, turn.z, turn.w = -0.5, 0.5, -0.5, 0.5
    world.publish("a/tf_static", optical)
    world.node.create_timer(0.1, lambda: world.publish("a/tf", turning, 100))
    turning = transform("map", "mount", Pose(1.0, 1.0), stamp=100.0)
    turning.transforms += transform("map", "mount", Pose(1.0, 1.0, math.pi / 2), stamp=100.4).transforms
    return Header(frame_id="lens", stamp=stamp_at(100.0))


def place_of_sighting(world):
    return [world.figure(key, "sighting 1") for key in "xy"]


@needs_tf
def test_a_sighting_in_a_cameras_frame_is_placed_by_the_transform_of_its_own_time(world):
    report = PointStamped(header=planner_that_knows_of_a_turning_camera(world), point=Point(x=0.2, z=1.5))
    world.publish_until("a/sighting", report, lambda: world.says("sighting 1"))
    assert place_of_sighting(world) == pytest.approx([2.5, 0.8])


@needs_tf
@pytest.mark.parametrize("is_in_the_box", [False, True])
def test_detections_of_the_class_and_the_score_are_sightings(world, is_in_the_box):
    vision = pytest.importorskip("vision_msgs.msg", reason="vision_msgs is not installed")
    message = vision.Detection3DArray(header=planner_that_knows_of_a_turning_camera(world))
    for name, score, x in (("chair", 0.9, -1.2), ("person", 0.3, -1.2), ("person", 0.8, 0.2)):
        result = vision.ObjectHypothesisWithPose(hypothesis=vision.ObjectHypothesis(class_id=name, score=score))
        message.detections.append(detection := vision.Detection3D(results=[result]))
        (detection.bbox.center if is_in_the_box else result.pose.pose).position = Point(x=x, z=1.5)
    world.publish_until("a/detections", message, lambda: world.says("sighting 1"))
    assert place_of_sighting(world) == pytest.approx([2.5, 0.8]) and "sighting 2" not in world.diagnostics
