"""Turns a launch's arguments into `launch` actions. Only the launch files import this."""

import atexit
import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from ament_index_python.packages import get_package_share_path, get_packages_with_prefixes
from launch.action import Action
from launch.actions import ExecuteProcess, GroupAction, LogInfo, Shutdown
from launch.launch_context import LaunchContext
from launch_ros.actions import Node, PushRosNamespace
from rclpy.exceptions import InvalidNamespaceException, InvalidTopicNameException
from rclpy.validate_namespace import validate_namespace
from rclpy.validate_topic_name import validate_topic_name

from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.ros.launching.display import without_impossible_windows
from fractal_search_planner.ros.launching.launch_processes import PACKAGE, LaunchPlan, Process, Program
from fractal_search_planner.ros.launching.processes import ENDS_WITH_PARENT
from fractal_search_planner.sim.gazebo.installation import Gazebo, conda_folder, find_gazebo
from fractal_search_planner.sim.gazebo.sdf import RELEASES


def simulation(context: LaunchContext) -> list[Action]:
    options, notes = without_impossible_windows(context.launch_configurations)
    gazebo = _gazebo(options["gazebo"]) if options["simulator"] == "gazebo" else None
    launch_plan = _launch_plan(options)
    launch_plan.add_simulation(gazebo)
    return _actions(launch_plan, options["namespace"], notes)


def real_robots(context: LaunchContext) -> list[Action]:
    options, notes = without_impossible_windows(context.launch_configurations)
    try:
        validate_topic_name(options["map_topic"])
    except InvalidTopicNameException as error:
        raise InputError(f"map_topic must be a topic such as /map, not {quoted(options['map_topic'])}") from error
    launch_plan = _launch_plan(options)
    launch_plan.add_real_robots()
    if options["driver"] == "nav2" and any(each.executable == "path_follower" for each in launch_plan.processes):
        _require(["nav2_msgs"], "nav2_msgs", "driver:=cmd_vel")
    return _actions(launch_plan, options["namespace"], notes)


def _launch_plan(options: Mapping[str, str]) -> LaunchPlan:
    try:
        validate_namespace("/" + options["namespace"].strip("/"))
    except InvalidNamespaceException as error:
        raise InputError(f"namespace must be a ROS name such as team1, not {quoted(options['namespace'])}") from error
    folder = tempfile.mkdtemp(prefix="fractal_search_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return LaunchPlan(options, Path(folder), get_package_share_path(PACKAGE) / "config" / "search.rviz")


def _require(packages: list[str], provider: str, alternative: str) -> None:
    installed = get_packages_with_prefixes()
    if missing := [package for package in packages if package not in installed]:
        raise InputError(
            f"cannot find {' or '.join(missing)}: run '{_apt_command(provider)}', or launch with {alternative}"
        )


def _apt_command(package: str) -> str:
    return f"sudo apt install ros-{os.environ.get('ROS_DISTRO', 'jazzy')}-{package.replace('_', '-')}"


def _gazebo(release: str) -> Gazebo:
    has_bridge = "ros_gz_bridge" in get_packages_with_prefixes()
    if gazebo := find_gazebo(list(RELEASES) if release == "auto" else [release], has_bridge, conda_folder()):
        return gazebo
    missing = "Gazebo" if release == "auto" else f"Gazebo {release.capitalize()}"
    raise InputError(
        f"cannot find {missing} with ros_gz_bridge: run '{_apt_command('ros_gz')}', or launch with simulator:=builtin"
    )


def _actions(launch_plan: LaunchPlan, namespace: str, notes: list[str]) -> list[Action]:
    installed = get_packages_with_prefixes()
    nodes = [
        _node(process)
        if process.vital or process.package in installed
        else LogInfo(msg=f"Going on without {process.executable}. For that, run '{_apt_command(process.package)}'.")
        for process in launch_plan.processes
    ]
    said = [LogInfo(msg=note) for note in notes]
    return [*said, *map(_program, launch_plan.programs), GroupAction([PushRosNamespace(namespace), *nodes])]


def _program(program: Program) -> Action:
    return ExecuteProcess(
        cmd=list(program.words),
        name=program.name,
        additional_env=dict(program.environment),
        output="screen",
        on_exit=Shutdown(reason=f"{program.name} has ended"),
    )


def _node(process: Process) -> Action:
    return Node(
        package=None if process.module else process.package,
        executable=sys.executable if process.module else process.executable,
        exec_name=process.executable,
        name=process.name,
        namespace=process.namespace or None,
        parameters=list(process.parameter_files),
        arguments=[*(["-m", process.module] if process.module else []), *process.arguments],
        prefix=shlex.join(process.prefix) or None,
        additional_env={ENDS_WITH_PARENT: "1"},
        remappings=list(process.remappings.items()),
        output="screen",
        on_exit=Shutdown(reason=f"{process.executable} has ended") if process.vital else None,
    )
