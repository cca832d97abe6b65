"""The checkout's launch files under the real `ros2 launch`."""

import os
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import yaml

pytest.importorskip("launch_ros", reason="launch_ros is not installed")
pytest.importorskip("ros2launch", reason="ros2 launch is not installed")

from ament_index_python.packages import get_packages_with_prefixes
from geometry_msgs.msg import PointStamped, PoseStamped, Twist
from rcl_interfaces.srv import GetParameters

from floors import rooms, write_mission
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.ros.common.conversions import pose_in
from fractal_search_planner.sim.gazebo.installation import conda_folder, find_gazebo
from fractal_search_planner.sim.gazebo.sdf import RELEASES
from fractal_search_planner.sim.mapper import Mapper
from ros_world import grid_message, pose_message, ros_world

PACKAGE, CHECKOUT = "fractal_search_planner", Path(__file__).parents[2]
HAS_GAZEBO = find_gazebo(list(RELEASES), "ros_gz_bridge" in get_packages_with_prefixes(), conda_folder()) is not None
needs_gazebo = pytest.mark.skipif(not HAS_GAZEBO, reason="Gazebo is not installed")


@pytest.fixture
def world(tmp_path, monkeypatch):
    """Also puts the checkout ahead of any installed copy of the package."""
    prefix = tmp_path / "install"
    for folder in ("share/ament_index/resource_index/packages", f"share/{PACKAGE}"):
        (prefix / folder).mkdir(parents=True)
    (prefix / "share/ament_index/resource_index/packages" / PACKAGE).touch()
    (prefix / "share" / PACKAGE / "config").symlink_to(CHECKOUT / "config")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(CHECKOUT), prepend=os.pathsep)
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))
    for release in ("GZ", "IGN"):
        monkeypatch.setenv(f"{release}_IP", "127.0.0.1")
        monkeypatch.setenv(f"{release}_PARTITION", f"test{os.getpid()}")
    monkeypatch.setattr("ros_world.PATIENCE", 100.0)  # Half a dozen processes start at once.
    with ros_world() as world:
        yield world


def command(name, **arguments):
    words = [f"{key}:={value}" for key, value in arguments.items()]
    return ["ros2", "launch", str(CHECKOUT / "launch" / f"{name}.launch.py"), *words]


@contextmanager
def launched(world, name, **arguments):
    """On leaving, only the launch itself is interrupted, and it must take all its processes along."""
    launch = subprocess.Popen(command(name, **arguments), stdin=subprocess.DEVNULL, start_new_session=True)
    try:
        yield
        launch.send_signal(signal.SIGINT)
        world.wait(lambda: launch.poll() is not None)
        assert launch.returncode == 0
        with pytest.raises(ProcessLookupError):
            os.killpg(launch.pid, 0)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(launch.pid, signal.SIGKILL)
        launch.wait()


def small_mission(tmp_path, **keys):
    """Two rooms, with the target in the second. Unquoted, the robot's name would be a boolean to ROS."""
    folder = tmp_path / "my mission: #1"
    folder.mkdir()
    keys = {"robots": [{"name": "y", "x": 1.5, "y": 1.5}], "probability": [{"x": 5, "y": 1.5, "sigma": 0.1}]} | keys
    return write_mission(folder, rooms(2, 1), turn_rate=2, search_time=0.5, **keys)


@pytest.mark.parametrize("simulator", ["builtin", pytest.param("gazebo", marks=needs_gazebo)])
def test_a_simulated_search_in_a_namespace_finds_the_target(world, tmp_path, simulator):
    own = tmp_path / "own.yaml"
    own.write_text("/**/search_planner:\n  ros__parameters: {time_limit: 0.2, budget: 0}\n")
    arguments = {"mission": small_mission(tmp_path), "params_file": own, "namespace": "team"}
    found, commands = world.heard("team/target_found", PointStamped), world.heard("team/y/cmd_vel", Twist, 10)
    with launched(world, "simulation", simulator=simulator, headless=True, **arguments):
        world.wait(lambda: any(each.linear.x > 0 for each in commands))
        world.wait(lambda: found and world.says() == "target found")
        assert found[0].point.x == pytest.approx(5, abs=0.5)
        assert found[0].header.stamp.sec < 1000


def test_real_robots_drive_on_the_users_map_and_stop_at_ctrl_c(world, tmp_path):
    mission = small_mission(tmp_path, probability=None, speed=0.1)
    world.start("map_publisher", {"mission": str(mission)}, "slam")
    world.start("builtin_simulator", {"mission": str(mission)})
    commands = world.heard("y/cmd_vel", Twist, 100)
    arguments = {"driver": "cmd_vel", "pose_source": "topic", "map_topic": "/slam/map", "use_sim_time": True}
    with launched(world, "robots", mission=mission, **arguments):
        world.wait(lambda: commands and commands[-1].linear.x > 0)
    world.wait(lambda: commands[-1] == Twist())


@pytest.mark.parametrize("namespace", ["y", ""], ids=["in a namespace", "alone, without one"])
def test_real_robots_are_driven_through_nav2_and_located_by_tf(world, tmp_path, namespace):
    pytest.importorskip("nav2_msgs", reason="nav2_msgs is not installed")
    tf2_ros = pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")
    from nav2_server import Nav2Server

    mission, robot = small_mission(tmp_path), Nav2Server(world.node, namespace, 1.5, 1.5)
    world.start("map_publisher", {"mission": str(mission)}, namespace)
    own = tmp_path / "own.yaml"
    own.write_text(
        "/**:\n  ros__parameters: {base_frame: /base_link}\n"
        "/**/path_follower:\n  ros__parameters: {nav2_action: /follow_path}\n"
    )
    arguments = {"map_topic": "/y/map"} if namespace else {"pose_source": "tf", "params_file": own}

    def broadcast():
        pose = tf2_ros.TransformStamped(child_frame_id="base_link")
        pose.header.frame_id, pose.header.stamp = "map", world.node.get_clock().now().to_msg()
        pose.transform.translation.x, pose.transform.translation.y = robot.position.tolist()
        pose.transform.rotation = pose_message(0, 0, robot.yaw).pose.orientation
        world.publish(f"{namespace}/tf", tf2_ros.TFMessage(transforms=[pose]), 10)

    world.node.create_timer(0.05, broadcast)
    with launched(world, "robots", mission=mission, **arguments):
        world.wait(lambda: robot.goals and world.node.count_subscribers(f"{namespace}/local_costmap/costmap"))
        world.wait(lambda: world.figure("searched") > 0.9)


def test_a_mission_beats_the_params_file_waits_for_its_start_and_ends_with_a_terminated_launch(world, tmp_path):
    mission, own = small_mission(tmp_path, robot_radius=0.3), tmp_path / "own.yaml"
    own.write_text("/**: {ros__parameters: {seed: 1}}\n/**/search_planner: {ros__parameters: {robot_radius: 0.1}}")
    world.start("map_publisher", {"mission": str(mission), "frame_id": "world"}, "merged")
    poses = {"y": (1.5, 1.5)}
    commands = world.drive_base("y", poses)
    world.node.create_timer(0.05, lambda: world.publish("y/pose", pose_message(*poses["y"], frame_id="world"), 10))
    arguments = {"driver": "cmd_vel", "pose_source": "topic", "map_topic": "/merged/map", "autostart": False}
    words = command("robots", mission=mission, params_file=own, **arguments)
    launch = subprocess.Popen(words, stdin=subprocess.DEVNULL, start_new_session=True)
    try:
        world.wait(lambda: world.says() == "waiting for search/start")
        answer = world.call("search_planner/get_parameters", GetParameters, names=["robot_radius"])
        assert answer.values[0].double_value == 0.3 and all(each == Twist() for each in commands)
        assert world.call("search/start").success
        world.wait(lambda: commands and commands[-1].linear.x > 0)
        launch.terminate()
        world.wait(lambda: commands[-1] == Twist() and not world.node.count_publishers("y/cmd_vel"))
    finally:
        with suppress(ProcessLookupError):
            os.killpg(launch.pid, signal.SIGKILL)
        launch.wait()


TWO = [{"name": "a", "x": 1.0, "y": 1.5}, {"name": "b", "x": 5.0, "y": 1.5}]


def test_a_simulated_team_with_a_planner_on_every_robot_finds_the_target(world, tmp_path):
    found, mission = world.heard("target_found", PointStamped), small_mission(tmp_path, robots=TWO)
    with launched(world, "simulation", mission=mission, simulator="builtin", headless=True, distributed=True):
        world.wait(lambda: found and world.node.count_publishers("search/team") == 3)


def test_each_real_robot_launches_its_own_planner_and_a_laptop_stops_them(world, tmp_path):
    mission = small_mission(tmp_path, robots=TWO, probability=None, speed=0.1)
    world.start("map_publisher", {"mission": str(mission)})
    world.start("builtin_simulator", {"mission": str(mission)})
    commands = [world.heard(f"{name}/cmd_vel", Twist, 100) for name in "ab"]
    arguments = {"mission": mission, "driver": "cmd_vel", "pose_source": "topic", "use_sim_time": True}
    with (
        launched(world, "robots", robot="a", **arguments),
        launched(world, "robots", robot="b", **arguments),
        launched(world, "robots", operator=True, mission=mission, use_sim_time=True),
    ):
        world.wait(lambda: all(each and each[-1].linear.x > 0 for each in commands))
        world.wait(lambda: world.node.count_publishers("search/team") == 3)
        assert [world.node.count_publishers(f"{name}/search_path") for name in "ab"] == [1, 1]
        assert world.call("search/stop").success
        world.wait(lambda: all(each[-1] == Twist() for each in commands) and world.says() == "stopped")


def test_real_robots_explore_on_a_slams_map_with_no_saved_one(world, tmp_path):
    keys = {"explore": True, "mapping_range": 2.5, "speed": 1.0}
    truth, mission = small_mission(tmp_path, **keys), tmp_path / "no map.yaml"
    keys |= {"robots": ["y"], "search_time": 0.5, "probability": [{"x": 5, "y": 1.5, "sigma": 0.3}]}
    mission.write_text(yaml.safe_dump(keys))
    world.start("builtin_simulator", {"mission": str(truth)})
    poses, mapper = world.heard("y/pose", PoseStamped, 10), Mapper(load_mission(truth).floor, 2.5)

    def publish_map():
        mapper.scan([pose_in(poses[-1])])
        world.publish("slam/map", grid_message(mapper.map()))

    world.wait(lambda: poses)
    world.node.create_timer(1.0, publish_map)
    arguments = {"driver": "cmd_vel", "pose_source": "topic", "map_topic": "/slam/map", "use_sim_time": True}
    with launched(world, "robots", mission=mission, **arguments):
        world.wait(lambda: poses[-1].pose.position.x > 3.1 and world.figure("searched") > 0.9)


@pytest.mark.skipif(HAS_GAZEBO, reason="Gazebo is installed")
def test_without_gazebo_the_message_says_what_to_do(world):
    result = subprocess.run(command("simulation"), capture_output=True, text=True)
    assert result.returncode != 0
    assert "-ros-gz" in result.stdout and "simulator:=builtin" in result.stdout


@pytest.mark.parametrize(("key", "value"), [("mission", "absent.yaml"), ("namespace", "a b"), ("map_topic", "a:=b")])
def test_a_bad_argument_is_named_and_nothing_starts(world, tmp_path, key, value):
    arguments = {"mission": small_mission(tmp_path), "driver": "cmd_vel", key: value}
    result = subprocess.run(command("robots", **arguments), capture_output=True, text=True)
    assert result.returncode != 0
    assert value in result.stdout
    assert "process started" not in result.stdout and "Traceback" not in result.stdout + result.stderr
