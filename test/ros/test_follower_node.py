"""The follower in its own process: alone, and in a team with the planner and the simulator."""

import subprocess
import sys
import time

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Path
from scipy import ndimage
from std_msgs.msg import Header

from floors import write_mission
from fractal_search_planner.execution.following.route import TimedRoute, without_waits
from fractal_search_planner.execution.following.settings import FollowerSettings
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.plan import RobotPath, Waypoint
from fractal_search_planner.mission.settings import Settings, make_robot
from fractal_search_planner.ros.common.path_messages import progress_from_ros, route_to_ros, settings_to_ros
from fractal_search_planner.ros.launching.mission_parameters import follower_parameters, planner_parameters
from ros_world import QUICK, points_of, ros_world, stamp_at


@pytest.fixture
def world():
    with ros_world() as world:
        yield world


def path_through(points, stamp):
    """A route that ends with a stop, and its two messages."""
    settings = Settings()
    waypoints = [Waypoint(0, 0, x, y, 0, search=index == len(points)) for index, (x, y) in enumerate(points, 1)]
    path = RobotPath("a", tuple(without_waits(waypoints, settings.speed, settings)))
    route = TimedRoute.from_path(path, make_robot("a", None, settings), settings, 0.05)
    return route, *route_to_ros(route, Header(stamp=stamp_at(stamp), frame_id="map"))


def straight_path(stamp):
    return path_through([(0, 0), (50, 0)], stamp)[1:]


def test_it_commands_zero_whenever_it_must_not_drive(world):
    follower = world.start("path_follower", {"stamped_cmd_vel": True, "speed": 1, "planner_timeout": 1}, "a")
    commands, reports = world.heard("a/cmd_vel", TwistStamped, 10), world.heard("a/search_status", DiagnosticStatus, 10)
    poses, limits = world.stream_poses({"a": (0.0, 0.0)}), []
    world.drive_base("a", poses, TwistStamped)
    world.node.create_timer(0.1, lambda: limits and world.publish("a/search_limit", limits[-1], 1))

    def drive(stamp):
        path, stops = straight_path(stamp)
        world.publish("a/search_path", path)
        world.publish("a/search_stops", stops)
        limits.append(path.poses[-1])
        poses["a"] = (0.0, 0.0)
        world.wait(
            lambda: commands and commands[-1].twist.linear.x > 0 and reports and reports[-1].message == "driving"
        )

    def stands(why):
        world.wait(lambda: commands[-1].twist == Twist() and reports[-1].message == why)

    drive(100)
    assert commands[-1].header.frame_id == "base_link"
    poses.clear()
    stands("waiting for a fresh pose")
    drive(200)
    limits.clear()
    stands("the planner is silent")
    drive(300)
    limits.append(straight_path(999)[0].poses[-1])  # A limit on another path permits nothing.
    stands("the planner is silent")
    drive(350)
    world.publish("a/search_settings", settings_to_ros(FollowerSettings(2.0, ride_out=3.0)))
    heard = len(reports)
    world.wait(lambda: len(reports) > heard + 1)
    limits.clear()
    lost_at = time.monotonic()
    stands("the planner is silent")
    assert time.monotonic() - lost_at > 3, "it must ride out the loss first"
    drive(400)
    world.publish("a/search_path", Path(header=Header(frame_id="map")))
    stands("no path")
    drive(500)
    follower.interrupt()
    world.wait(lambda: commands[-1].twist == Twist() and follower.process.poll() == 0)


def test_close_rows_a_figure_of_eight_and_a_round_trip_are_driven_in_full_despite_noise(world, tmp_path):
    rows = [(1, 1), (2, 1), (2, 1.2), (1, 1.2), (1, 1.4), (2, 1.4)]
    eight = [(3 + np.sin(t), 3 + np.sin(2 * t) / 2) for t in np.linspace(0, 2 * np.pi, 33)]
    route, path, stops = path_through([*rows, *eight, (5, 3), (3, 3)], 1)
    mission = load_mission(write_mission(tmp_path, np.ones((120, 120), bool), robots=[{"name": "a", "x": 1, "y": 1}]))
    timing = {"use_sim_time": True, "planner_timeout": 1000}
    world.start("path_follower", follower_parameters(mission.settings, mission.robots[0], True) | timing, "a")
    world.start("builtin_simulator", {"mission": str(mission.path), "real_time_factor": 20, "pose_noise": 0.05})
    world.publish("a/search_path", path)
    world.publish("a/search_stops", stops)
    poses, reports = world.heard("a/pose", PoseStamped, 5000), world.heard("a/search_status", DiagnosticStatus, 5000)
    world.wait(lambda: poses and reports)
    world.publish_until("a/search_limit", path.poses[-1], lambda: reports[-1].message == "finished")

    reached = [progress_from_ros(report)[0].reached for report in reports]
    assert reached == sorted(reached)
    smoothed = ndimage.uniform_filter1d(points_of(Path(poses=poses)), 7, axis=0)
    assert max(np.hypot(*(smoothed - point).T).min() for point in route.points) < 0.12


def test_a_bad_parameter_ends_it_with_a_message(world):
    follower = world.start("path_follower", {"driver": "legs"}, "a")
    assert world.wait(follower.process.poll) == 2
    assert "driver must be one of cmd_vel, nav2" in follower.output()


def test_a_team_finishes_although_one_robot_dies_and_the_planner_restarts(world, tmp_path):
    mission = load_mission(write_mission(tmp_path, budget=300, turn_rate=2, search_time=0.5, speed=0.8))
    file, timing = {"mission": str(mission.path)}, {"use_sim_time": True, "pose_timeout": 10}
    planning = planner_parameters(mission.settings, mission.robots) | QUICK | timing
    planning["state_file"] = str(tmp_path / "state.json")
    world.start("map_publisher", file)
    planner = world.start("search_planner", planning)
    followers = []
    for robot in mission.robots:
        parameters = follower_parameters(mission.settings, robot, True) | timing | {"control_rate": 10}
        followers.append(world.start("path_follower", parameters, robot.name))
    world.wait(lambda: world.figure("plans") >= 1)
    world.wait(lambda: all(world.node.count_publishers(f"{robot.name}/cmd_vel") for robot in mission.robots))
    world.start("builtin_simulator", file | {"real_time_factor": 8, "step": 0.1, "pose_noise": 0.005})
    tracks = [world.heard(f"{robot.name}/pose", PoseStamped, 1000) for robot in mission.robots]

    world.wait(lambda: world.figure("searched") > 0.25)
    followers[0].process.kill()
    world.wait(lambda: "no word from its follower" in world.says("robot1"))
    planner.close()
    searched = world.figure("searched")
    world.diagnostics.clear()
    world.start("search_planner", planning)
    world.wait(lambda: world.figure("searched") > max(searched, 0.9))

    places = [{pose.header.stamp.sec * 10**9 + pose.header.stamp.nanosec: pose for pose in track} for track in tracks]
    together = [
        points_of(Path(poses=[each[stamp] for stamp in sorted(places[0].keys() & places[1])])) for each in places
    ]
    assert np.hypot(*(together[0] - together[1]).T).min() > 0.4
    assert min(mission.floor.clearance(points, 1.0) for points in together) > 0.17


def test_the_demo_ends_by_itself_with_figures_and_a_picture(tmp_path):
    mission, picture = (
        write_mission(tmp_path, budget=30, sensor_range=1, turn_rate=2, search_time=1),
        tmp_path / "out" / "demo.png",
    )
    command = [sys.executable, "-m", "fractal_search_planner.ros.demo", "--mission", mission, "--out", picture]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stderr) == (0, "")
    planned, achieved = (float(word.strip("%,")) for word in result.stdout.split("planned")[1].split()[:3:2])
    assert achieved > 0.95 * planned > 10
    assert picture.stat().st_size > 10_000
