"""Whatever happens to a follower's process or to its computer's clock, its robot stops when it must."""

import fcntl
import glob
import os
import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Path
from std_msgs.msg import Header

from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import pose_to_ros
from fractal_search_planner.ros.launching.processes import node_module
from ros_world import pose_message, ros_world

FAKETIME = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")


@pytest.fixture
def world():
    with ros_world() as world:
        yield world


def send_straight_on(world, name, poses):
    """Returns the base's commands, and the timer that clears it to drive."""
    path = Path(header=Header(frame_id="map"), poses=[pose_message(x / 10, 0.0) for x in range(900)])
    world.publish(f"{name}/search_path", path)
    world.publish(f"{name}/search_stops", Path(header=path.header))
    poses[name] = Pose(0.0, 0.0)
    clearing = world.node.create_timer(0.1, lambda: world.publish(f"{name}/search_limit", path.poses[-1], 1))
    return world.drive_base(name, poses), clearing


def drives(commands):
    return bool(commands and commands[-1].linear.x > 0)


def test_each_signal_stops_the_robot_even_twice_and_with_its_output_gone_or_full(world):
    signals = {"hup": signal.SIGHUP, "quit": signal.SIGQUIT, "tstp": signal.SIGTSTP, "int": signal.SIGINT}
    poses, followers = world.stream_poses({}), {}
    with ExitStack() as stack:
        reader, full = os.pipe()
        stack.callback(os.close, reader)
        stack.callback(os.close, full)
        os.write(full, bytes(fcntl.fcntl(full, fcntl.F_GETPIPE_SZ)))
        for name in signals:
            command = [sys.executable, "-m", node_module("path_follower"), "--ros-args", "-r", f"__ns:=/{name}"]
            output = subprocess.PIPE if name == "hup" else full
            followers[name] = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)
            stack.callback(followers[name].wait)
            stack.callback(followers[name].kill)
        followers["hup"].stdout.close()
        for name, number in signals.items():
            commands, _ = send_straight_on(world, name, poses)
            reports = world.heard(f"{name}/search_status", DiagnosticStatus, 1)
            world.wait(lambda commands=commands: drives(commands))
            world.publish(f"{name}/search_settings", DiagnosticStatus())  # which it must complain of
            world.wait(lambda reports=reports: reports and reports[-1].level == DiagnosticStatus.ERROR)
            followers[name].send_signal(number)
            world.wait(lambda commands=commands: commands[-1] == Twist())
            followers[name].send_signal(number)
            assert followers[name].wait(30) == 0


@pytest.mark.skipif(not FAKETIME, reason="libfaketime is not installed")
def test_a_follower_drives_on_and_still_times_out_when_its_clock_is_set_either_way(world, tmp_path):
    offset = tmp_path / "offset"
    offset.write_text("+0")
    faked = {"FAKETIME_TIMESTAMP_FILE": str(offset), "FAKETIME_NO_CACHE": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1"}
    world.start("path_follower", {"planner_timeout": 1.0}, "a", LD_PRELOAD=FAKETIME[0], **faked)
    poses, reports = {}, world.heard("a/search_status", DiagnosticStatus, 100)
    commands, clearing = send_straight_on(world, "a", poses)

    def send_pose():
        header = Header(frame_id="map", stamp=world.node.get_clock().now().to_msg())
        world.publish("a/pose", PoseStamped(header=header, pose=pose_to_ros(poses["a"])), 10)

    world.node.create_timer(0.05, send_pose)
    for seconds in ("+3600", "-3600"):
        clearing.reset()
        world.wait(lambda: drives(commands))
        (tmp_path / "next").write_text(seconds)
        (tmp_path / "next").replace(offset)
        world.wait(lambda before=poses["a"].x: poses["a"].x > before + 0.8 and drives(commands))
        clearing.cancel()
        world.wait(lambda: commands[-1] == Twist() and reports[-1].message == "the planner is silent")
