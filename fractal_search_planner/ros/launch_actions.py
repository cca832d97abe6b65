"""Turns a launch's arguments into `launch` actions. Only the launch files import this."""

import atexit
import os
import shlex
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

from ament_index_python.packages import get_package_share_path, get_packages_with_prefixes
from launch.action import Action
from launch.actions import GroupAction, IncludeLaunchDescription, LogInfo, SetLaunchConfiguration, Shutdown
from launch.launch_context import LaunchContext
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node, PushRosNamespace
from rclpy.exceptions import InvalidNamespaceException, InvalidTopicNameException
from rclpy.validate_namespace import validate_namespace
from rclpy.validate_topic_name import validate_topic_name

from fractal_search_planner.errors import InputError, quoted
from fractal_search_planner.files import as_flag
from fractal_search_planner.ros.launch_processes import PACKAGE, Lineup, Process


def simulation(context: LaunchContext) -> list[Action]:
    options = dict(context.launch_configurations)
    if options["simulator"] == "gazebo":
        _require(["ros_gz_sim", "ros_gz_bridge"], "ros_gz", "simulator:=builtin")
    lineup = _lineup(options)
    lineup.add_simulation()
    gazebo = [_gazebo(lineup.world_file, as_flag(options["headless"], "headless"))] if lineup.world_file else []
    return [*gazebo, _nodes(lineup, options["namespace"])]


def real_robots(context: LaunchContext) -> list[Action]:
    options = dict(context.launch_configurations)
    if options["driver"] == "nav2":
        _require(["nav2_msgs"], "nav2_msgs", "driver:=cmd_vel")
    try:
        validate_topic_name(options["map_topic"])
    except InvalidTopicNameException as error:
        raise InputError(f"map_topic must be a topic such as /map, not {quoted(options['map_topic'])}") from error
    lineup = _lineup(options)
    lineup.add_real_robots()
    return [_nodes(lineup, options["namespace"])]


def _lineup(options: Mapping[str, str]) -> Lineup:
    try:
        validate_namespace("/" + options["namespace"].strip("/"))
    except InvalidNamespaceException as error:
        raise InputError(f"namespace must be a ROS name such as team1, not {quoted(options['namespace'])}") from error
    folder = tempfile.mkdtemp(prefix="fractal_search_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Lineup(options, Path(folder), get_package_share_path(PACKAGE) / "config" / "search.rviz")


def _require(packages: list[str], provider: str, alternative: str) -> None:
    installed = get_packages_with_prefixes()
    if missing := [package for package in packages if package not in installed]:
        raise InputError(
            f"cannot find {' or '.join(missing)}: run '{_apt_command(provider)}', or launch with {alternative}"
        )


def _apt_command(package: str) -> str:
    return f"sudo apt install ros-{os.environ.get('ROS_DISTRO', 'jazzy')}-{package.replace('_', '-')}"


def _gazebo(world_file: Path, headless: bool) -> Action:
    source = PythonLaunchDescriptionSource(str(get_package_share_path("ros_gz_sim") / "launch" / "gz_sim.launch.py"))
    command_line = shlex.join([*(["-s"] if headless else []), "-r", str(world_file)])
    arguments = {"gz_args": command_line, "on_exit_shutdown": "true"}
    return GroupAction(
        [
            # ros_gz_sim starts Gazebo in a shell. Without exec, stopping that shell would leave Gazebo running.
            SetLaunchConfiguration("launch-prefix", "exec"),
            IncludeLaunchDescription(source, launch_arguments=arguments.items()),
        ]
    )


def _nodes(lineup: Lineup, namespace: str) -> Action:
    installed = get_packages_with_prefixes()
    actions = [
        _node(process)
        if process.vital or process.package in installed
        else LogInfo(msg=f"Going on without {process.executable}. For that, run '{_apt_command(process.package)}'.")
        for process in lineup.processes
    ]
    return GroupAction([PushRosNamespace(namespace), *actions])


def _node(process: Process) -> Action:
    return Node(
        package=process.package,
        executable=process.executable,
        namespace=process.namespace or None,
        parameters=list(process.parameter_files),
        arguments=list(process.arguments),
        remappings=list(process.remappings.items()),
        output="screen",
        on_exit=Shutdown(reason=f"{process.executable} has ended") if process.vital else None,
    )
