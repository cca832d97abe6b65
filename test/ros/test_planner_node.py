"""The bare planner in its own process, as software other than our follower meets it."""

import json
import math
from itertools import pairwise

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Point, PointStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry, Path
from rclpy.qos import qos_profile_sensor_data
from scipy import ndimage
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from floors import floor_of, grid_of, rooms
from fractal_search_planner.execution.following.progress import LoggedLook, Progress
from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.ros.common.conversions import nanoseconds, seconds
from fractal_search_planner.ros.common.path_messages import progress_to_ros
from ros_world import grid_message, points_of, pose_message, ros_world, value_at


@pytest.fixture
def world():
    with ros_world() as world:
        yield world


def first_path(world, name):
    return world.wait(lambda: world.heard(f"{name}/search_path", Path))[0]


def duration(path):
    return seconds(path.poses[-1].header.stamp) - seconds(path.header.stamp)


def only_at(grid, x, y):
    """A probability map with all its weight in a square metre."""
    values = np.zeros(grid.frame.shape)
    column, row = grid.frame.to_pixels((x, y)).astype(int)
    values[row - 10 : row + 10, column - 10 : column + 10] = 100
    return grid_message(Grid(grid.frame, values))


def passes(paths, x, y):
    return bool(paths and paths[-1].poses and np.hypot(*(points_of(paths[-1]) - (x, y)).T).min() < 1.5)


def test_a_robots_costmap_turns_its_path_away_from_a_box_but_not_from_a_teammate(world):
    hall = np.ones((80, 200), bool)
    grid, paths = grid_of(hall), world.heard("a/search_path", Path)
    world.stream_poses({"a": (1.0, 2.0), "b": (1.0, 3.0)})
    world.publish("probability_map", only_at(grid, 9, 2))
    world.publish("map", grid_message(grid))
    world.start_planner({"a": None, "b": None}, sensor_range=1, **{"b.budget": 0})
    world.wait(lambda: passes(paths, 9, 2))
    first, costmap = paths[-1], hall[:, :80].copy()
    costmap[57:63, 17:23] = False
    repeat = world.node.create_timer(
        0.1, lambda: world.publish("a/local_costmap/costmap", grid_message(grid_of(costmap)))
    )
    world.wait_for_reports(4)
    assert paths[-1] is first
    costmap[28:52, 50:56] = False
    world.wait(lambda: paths[-1] is not first and passes(paths, 9, 2))
    repeat.cancel()
    assert floor_of(costmap).clearance([each for each in points_of(paths[-1]) if 2 < each[0] < 3.5], 1.0) > 0.25


def test_a_map_latched_earlier_gives_paths_that_clear_its_walls(world):
    free = rooms()
    grid = grid_of(free, origin=(-3.0, 2.0, 0.4))
    starts = {name: [*grid.frame.to_world(pixel).tolist(), 0.0] for name, pixel in (("a", (20, 20)), ("b", (150, 95)))}
    world.publish("map", grid_message(grid, "floor"))
    planner = world.start_planner(starts, budget=40, sensor_range=1, speed=0.5, **{"b.budget": 15})
    world.wait(lambda: world.says() == "searching")  # Only now do we subscribe.

    room = ndimage.distance_transform_edt(free) * 0.05
    for name, budget in (("a", 40), ("b", 15)):
        path = first_path(world, name)
        points, stamps = points_of(path), np.array([seconds(pose.header.stamp) for pose in path.poses])
        steps = np.hypot(*np.diff(points, axis=0).T)
        assert {path.header.frame_id} == {pose.header.frame_id for pose in path.poses} == {"floor"}
        assert points[0] == pytest.approx(starts[name][:2])
        assert 0 < steps.min() <= steps.max() <= 0.15
        assert (np.diff(stamps) >= steps / 0.5 - 1e-5).all()
        assert 0.7 * budget < duration(path) + 2 <= budget + 1e-5
        column, row = grid.frame.to_pixels(np.linspace(points[:-1], points[1:], 8)).astype(int).T
        assert room[row, column].min() >= 0.2 - 0.025
        for before, pose in pairwise(path.poses):
            turn, here, there = pose.pose.orientation, before.pose.position, pose.pose.position
            error = 2 * math.atan2(turn.z, turn.w) - math.atan2(there.y - here.y, there.x - here.x)
            assert (math.hypot(turn.z, turn.w), math.cos(error)) == pytest.approx((1, 1))
        stops = world.wait(lambda name=name: world.heard(f"{name}/search_stops", Path))[0]
        assert stops.poses
        assert all(stop in path.poses for stop in stops.poses)
    assert world.wait(lambda: world.heard("search/markers", MarkerArray))[-1].markers

    world.publish("map", grid_message(grid, "floor"))
    world.wait_for_reports(3)
    assert len(world.heard("a/search_path", Path)) == 1
    planner.interrupt()
    world.wait(lambda: not world.heard("a/search_path", Path)[-1].poses)
    assert planner.process.wait(30) == 0


def test_it_names_what_it_waits_for_and_takes_any_kind_of_publisher(world):
    planner = world.start_planner({"amcl": None, "odom": None}, pose_timeout=1, search_time=0.5)
    world.wait(lambda: "waiting for a map on /map" in world.says())
    assert "waiting for a map on /map" in planner.output()
    world.publish_until("map", grid_message(grid_of(rooms())), lambda: "waiting for a pose" in world.says())

    once = PoseWithCovarianceStamped(header=Header(frame_id="map"))
    once.pose.pose = pose_message(1.0, 1.0).pose
    world.publish("amcl/pose", once)
    odometry = Odometry(header=Header(frame_id="odom"))
    odometry.pose.pose = pose_message(7.5, 4.5).pose
    world.node.create_timer(0.1, lambda: world.publish("odom/pose", odometry, qos_profile_sensor_data))
    world.wait(lambda: "'odom', not the map's 'map'" in world.says())
    assert not first_path(world, "odom").poses
    odometry.header.frame_id = "map"
    paths = world.heard("odom/search_path", Path)
    assert points_of(world.wait(lambda: paths[-1].poses and paths[-1]))[0] == pytest.approx((7.5, 4.5))

    world.wait(lambda: value_at(world.belief(), 1.5, 1.5) == 0)  # It has stood there, so it has looked.
    assert value_at(world.belief(), 4.5, 4.5) > 0
    world.wait_for_reports(4)
    assert points_of(world.wait(lambda: world.heard("amcl/search_path", Path))[-1])[0] == pytest.approx((1.0, 1.0))


def test_the_operator_steers_stops_and_resets_the_search(world):
    grid = grid_of(rooms())
    world.publish("probability_map", only_at(grid, 1.5, 4.5))
    world.publish("map", grid_message(grid))
    world.start_planner({"a": (1.0, 1.0, 0.0)}, budget=40, sensor_range=1.0, hot_spot_sigma=0.3)
    paths = world.heard("a/search_path", Path)
    assert passes([first_path(world, "a")], 1.5, 4.5)
    assert not passes(paths, 7.5, 1.5)

    world.publish("probability_map", only_at(grid, 7.5, 1.5))
    world.wait(lambda: passes(paths, 7.5, 1.5) and not passes(paths, 1.5, 4.5))
    click = PointStamped(header=Header(frame_id="map"), point=Point(x=7.5, y=5.0))
    world.publish_until("clicked_point", click, lambda: passes(paths, 7.5, 5.0))

    assert world.set_parameters(robots=["a", "b"], **{"b.start": [7, 5, 0]}).successful
    world.wait(lambda: passes(world.heard("b/search_path", Path), 7.5, 5.0))
    assert world.set_parameters(robots=["a"]).successful
    world.wait(lambda: not world.heard("b/search_path", Path)[-1].poses)

    assert world.call("search/stop").success
    world.wait(lambda: not paths[-1].poses and world.says() == "stopped")
    assert world.call("search/replan").success
    world.wait(lambda: paths[-1].poses)
    world.publish("target_found", click)
    world.wait(lambda: not paths[-1].poses and world.says() == "target found")
    assert not world.call("search/replan").success
    assert world.call("search/reset").success
    world.wait(lambda: passes(paths, 7.5, 1.5) and not passes(paths, 7.5, 5.0))
    stamps = [nanoseconds(path.header.stamp) for path in paths]
    assert stamps == sorted(set(stamps))


def test_a_closing_door_or_a_keep_out_zone_withdraws_the_path_first(world):
    free = rooms()
    grid = grid_of(free)
    world.publish("probability_map", only_at(grid, 5.3, 1.5))
    world.publish("map", grid_message(grid))
    world.start_planner({"a": (1.5, 1.5, 0.0)}, sensor_range=1.0)
    assert points_of(first_path(world, "a"))[:, 1].max() < 3
    paths = world.heard("a/search_path", Path)

    free[1:60, 60] = False
    world.publish("map", grid_message(grid_of(free)))
    world.wait(lambda: len(paths) > 1 and paths[-1].poses)
    assert not paths[1].poses
    assert points_of(paths[-1])[:, 1].max() > 3
    assert passes(paths, 5.3, 1.5)

    allowed = np.ones_like(free)
    allowed[55:66, 61:120] = False
    world.publish("keepout_mask", grid_message(grid_of(allowed)))
    world.wait(lambda: paths[-1].poses and points_of(paths[-1])[:, 0].max() > 6)


def test_probability_and_searched_ground_keep_their_place_when_the_map_grows(world):
    small, large = Frame(10, 10, 1.0), Frame(14, 12, 1.0, (-4.0, -2.0, 0.0))
    weights = np.ones((10, 10))
    weights[8, 8] = 100
    world.publish("map", grid_message(Grid(small, np.zeros((10, 10)))))
    world.publish("probability_map", grid_message(Grid(small, weights)))
    world.start_planner({"a": None}, search_time=0.3, sensor_range=1.5)
    world.stream_poses({"a": (2.5, 2.5)})
    before = world.wait(lambda: value_at(world.belief(), 2.5, 2.5) == 0 and world.belief())

    world.publish("map", grid_message(Grid(large, np.zeros((12, 14)))))
    after = world.wait(lambda: world.belief().frame == large and world.belief())
    assert np.array_equal(after.values[2:, 4:], before.values)
    assert value_at(after, 8.5, 8.5) == after.values.max() > 0
    assert not after.values[:2].any()


def test_the_others_take_over_from_a_robot_that_dies_until_it_is_back(world):
    grid = grid_of(rooms())
    world.publish("probability_map", only_at(grid, 7.5, 1.5))
    world.publish("map", grid_message(grid))
    poses = world.stream_poses({"far": (1.5, 4.5), "near": (7.5, 4.5)})
    world.start_planner({"far": None, "near": None}, sensor_range=1.0, pose_timeout=2, **{"far.speed": 0.2})
    far, near = world.heard("far/search_path", Path), world.heard("near/search_path", Path)
    world.wait(lambda: passes(near, 7.5, 1.5))
    world.wait_for_reports(2)

    del poses["near"]
    world.wait(lambda: passes(far, 7.5, 1.5) and not near[-1].poses and "silent" in world.says("near"))
    assert np.hypot(*(points_of(far[-1]) - (7.5, 4.5)).T).min() > 0.4
    poses["near"] = (7.5, 2.8)
    world.wait(lambda: "silent" not in world.says("near") and world.figure("plans") >= 3)


def test_a_planner_that_is_killed_goes_on_from_where_it_was(world, tmp_path):
    state = tmp_path / "search.json"
    parameters = {"state_file": str(state), "budget": 100, "search_time": 0.3, "sensor_range": 1.0}
    world.publish("map", grid_message(grid_of(rooms())))
    poses = world.stream_poses({"a": (1.5, 1.5)})
    planner = world.start_planner({"a": (1.5, 1.5, 0.0)}, **parameters)
    first_path(world, "a")
    world.wait(lambda: value_at(world.belief(), 1.5, 1.5) == 0)
    del poses["a"]
    world.wait_for_reports(9)  # for long enough to drive there unheard
    poses["a"] = (4.5, 4.5)
    world.wait(lambda: value_at(world.belief(), 4.5, 4.5) == 0 and world.figure("budget_left", "a") < 98)
    searched = world.figure("searched")
    for _ in range(2):  # The second write began after that moment.
        written = state.stat().st_mtime_ns
        world.wait(lambda written=written: state.stat().st_mtime_ns != written)
    poses.clear()
    planner.process.kill()
    planner.process.wait()

    restarted = world.start_planner({"a": (1.5, 1.5, 0.0)}, **parameters)
    restarted_at, paths = world.node.get_clock().now().nanoseconds, world.heard("a/search_path", Path)
    world.wait(lambda: nanoseconds(paths[-1].header.stamp) > restarted_at)
    world.wait_for_reports(2)
    assert "going on from" in restarted.output()
    assert points_of(paths[-1])[0] == pytest.approx((4.5, 4.5))
    assert world.figure("searched") == pytest.approx(searched, abs=1e-3)
    assert world.figure("budget_left", "a") < 98
    assert value_at(world.belief(), 1.5, 1.5) == 0 < value_at(world.belief(), 7.5, 1.5)


def test_a_restarted_planner_counts_the_looks_that_a_follower_took_while_it_was_down(world, tmp_path):
    robot = {"spent": 5.0, "pose": [1.5, 1.5, 0.0], "home": None, "last_logged": 10.0}
    state = tmp_path / "search.json"
    state.write_text(json.dumps({"format": 1, "halted": "", "robots": {"a": robot}, "hot_spots": [], "missed": None}))
    world.publish("map", grid_message(grid_of(rooms())))
    world.start_planner({"a": (1.5, 1.5, 0.0)}, state_file=str(state), sensor_range=1.0)
    first_path(world, "a")
    looks = LoggedLook(10.0, 7.5, 1.5, 0.0), LoggedLook(12.5, 4.5, 4.5, 0.0)
    status = progress_to_ros(Progress(looks=looks), None)
    world.publish_until("a/search_status", status, lambda: value_at(world.belief(), 4.5, 4.5) == 0)
    assert value_at(world.belief(), 7.5, 1.5) > 0  # That one was before the file was saved.


def test_services_answer_while_it_plans(world):
    world.publish("map", grid_message(grid_of(rooms(6, 4))))
    world.start_planner({"a": (1.0, 1.0, 0.0), "b": (2.0, 2.0, 0.0)}, time_limit=1000, sensor_range=1.0)
    world.wait(lambda: world.says() == "planning" and "planning, because" in world.processes[0].output())
    assert world.set_parameters(time_limit=0.1).successful
    assert world.call("search/stop").success
    assert not first_path(world, "a").poses
    assert world.call("search/replan").success
    world.wait(lambda: world.heard("a/search_path", Path)[-1].poses)
