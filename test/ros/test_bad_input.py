"""Whatever comes in, the planner says what is wrong, keeps its last good plan, and works on."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, PointStamped
from nav_msgs.msg import Path
from std_msgs.msg import Header

from floors import grid_of, rooms
from fractal_search_planner.maps.grid import Grid
from ros_world import grid_message, points_of, pose_message, ros_world

GRID = grid_of(rooms())


def filled(value, frame_id="map"):
    return grid_message(Grid(GRID.frame, np.full(GRID.frame.shape, value)), frame_id)


def altered(change):
    message = grid_message(GRID)
    change(message)
    return message


def click(x, y, frame_id="map"):
    return PointStamped(header=Header(frame_id=frame_id), point=Point(x=x, y=y))


@pytest.fixture(scope="module")
def planning():
    """One planner meets every fault in turn."""
    with ros_world() as world:
        world.publish("map", grid_message(GRID))
        world.start_planner({"a": (1.0, 1.0, 0.0)}, budget=30)
        world.wait(lambda: world.heard("a/search_path", Path))
        yield world


def assert_plan_is_kept(world):
    world.wait_for_reports(1)
    (path,) = world.heard("a/search_path", Path)
    assert path.poses


@pytest.mark.parametrize(
    ("topic", "message", "complaint"),
    [
        ("map", filled(100), "no free space: its values are 100"),
        ("map", altered(lambda grid: grid.data.pop()), "181 x 121 pixels but holds 21900 values"),
        ("map", altered(lambda grid: setattr(grid.info, "resolution", 0.0)), "resolution must be at least"),
        ("map", altered(lambda grid: setattr(grid.info, "width", 2**31)), "too many pixels"),
        ("map", altered(lambda grid: setattr(grid.info.origin.position, "x", math.nan)), "origin x must be a finite"),
        ("map", altered(lambda grid: setattr(grid.info.origin.orientation, "z", math.nan)), "quaternion is not finite"),
        ("map", filled(0, "cellar"), "frame 'cellar', not the search's 'map'"),
        ("probability_map", filled(0), "zero everywhere"),
        ("probability_map", filled(-7), "negative"),
        ("probability_map", grid_message(GRID), "zero on all of the map's free space"),
        ("probability_map", filled(50, "odom"), "frame 'odom', not the search's 'map'"),
        ("clicked_point", click(math.nan, 1.0), "x must be a finite number"),
        ("clicked_point", click(50.0, 1.0), "(50.00, 1.00) is off the map"),
        ("clicked_point", click(1.0, 1.0, "camera"), "frame 'camera', not the map's 'map'"),
        ("a/pose", pose_message(1.0, math.inf), "y must be a finite number"),
        ("a/pose", pose_message(5.0, 5.0, frame_id="a/odom"), "frame 'a/odom', not the map's 'map'"),
        ("a/search_status", DiagnosticStatus(values=[KeyValue(key="reached", value="far")]), "whole numbers"),
        ("a/search_status", DiagnosticStatus(values=[KeyValue(key="looks", value="1 2 3")]), "a stamp, x, y and yaw"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_reported_and_changes_nothing(planning, topic, message, complaint):
    planning.publish_until(topic, message, lambda: complaint in planning.says())
    assert planning.diagnostics["search"].level == DiagnosticStatus.ERROR
    assert complaint in planning.processes[0].output()
    assert [len(path.poses) > 0 for path in planning.heard("a/search_path", Path)] == [True]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"speed": -1}, "speed must be at least"),
        ({"budget": math.nan}, "budget must be a finite number"),
        ({"sensor_range": "far"}, "sensor_range must be a number"),
        ({"detection_probability": 2}, "at most 1"),
        ({"robots": ["a", "a"]}, "2 robots are called a"),
        ({"robots": ["a", "b c"]}, "cannot be part of a topic"),
        ({"robots": 3}, "a list of names"),
        ({"a.start": [0.0, 0.0, 0.0]}, "a starts at (0.00, 0.00), in a wall"),
        ({"a.start": [1.0]}, "[x, y, yaw]"),
        ({"a.budget": -5}, "a: budget must be at least 0"),
        ({"sped": 1.0}, "did you mean 'speed'"),
        ({"state_file": "elsewhere"}, "read-only"),
    ],
    ids=str,
)
def test_a_bad_parameter_is_refused_with_the_reason(planning, change, complaint):
    result = planning.set_parameters(**change)
    assert not result.successful
    assert complaint in result.reason


def test_a_zero_quaternion_is_yaw_0_and_a_good_map_clears_the_complaint(planning):
    planning.publish_until("map", filled(100), lambda: "map: the map has no free" in planning.says())
    unturned = altered(lambda grid: setattr(grid.info.origin.orientation, "w", 0.0))
    planning.publish_until("map", unturned, lambda: "map: the map has no free" not in planning.says())
    assert "all-zero orientation quaternion" in planning.processes[0].output()
    assert_plan_is_kept(planning)


def test_a_pose_in_a_wall_is_reported_and_the_path_is_kept(planning):
    planning.publish_until("a/pose", pose_message(3.02, 0.5), lambda: "in a wall" in planning.says("a"))
    assert_plan_is_kept(planning)


def test_a_node_that_starts_with_bad_values_can_be_mended(tmp_path):
    state = tmp_path / "search.json"
    state.write_text('{"format": 1, "robots"')
    graded = np.where(rooms(), np.random.default_rng(0).integers(1, 21, GRID.frame.shape), 80)
    with ros_world() as world:
        starts = {"a": (1.0, 1.0, 0.0), "b": (3.02, 0.5, 0.0)}
        world.start_planner(starts, robots=["a", "no good"], speed=0, state_file=str(state), budgett=3)
        world.publish("map", grid_message(Grid(GRID.frame, graded)))
        world.wait(lambda: "speed must be at least" in world.says() and "not valid JSON" in world.says())
        assert "did you mean 'budget'" in world.processes[0].output()
        assert (tmp_path / "search.json.unreadable").read_text() == '{"format": 1, "robots"'

        assert world.set_parameters(speed=1).successful
        world.wait(lambda: "'no good' cannot be part of a topic" in world.says())
        assert world.set_parameters(robots=["a", "b"]).successful
        world.wait(lambda: "b starts at (3.02, 0.50), in a wall" in world.says("b"))
        path = world.wait(lambda: world.heard("a/search_path", Path))[-1]
        assert points_of(path)[:, 0].max() > 6
        assert not world.wait(lambda: world.heard("b/search_path", Path))[-1].poses
