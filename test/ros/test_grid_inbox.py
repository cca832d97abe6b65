"""The process that takes in the planner's grids."""

import os
import signal
from pathlib import Path as File

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from nav_msgs.msg import Path

from floors import grid_of, rooms
from ros_world import grid_message, ros_world


@pytest.fixture
def world():
    with ros_world() as world:
        yield world


def reader_of(planner):
    (child,) = File(f"/proc/{planner.process.pid}/task/{planner.process.pid}/children").read_text().split()
    return int(child)


def test_a_stop_waits_for_no_grid_and_a_reader_that_ends_is_replaced(world):
    world.publish("map", grid_message(grid_of(rooms())))
    planner, paths = world.start_planner({"a": (1.0, 1.0)}), world.heard("a/search_path", Path)
    world.wait(lambda: paths and paths[-1].poses)
    reader = reader_of(planner)
    os.kill(reader, signal.SIGSTOP)
    world.publish("map", grid_message(grid_of(rooms(4, 2))))
    assert world.call("search/stop").success
    world.wait(lambda: not paths[-1].poses)
    assert world.belief().frame.width == 181
    os.kill(reader, signal.SIGKILL)
    world.wait(lambda: world.belief().frame.width == 241)
    assert "ended with status -9" in planner.output()
    world.wait(lambda: world.says() == "stopped")


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_the_reader_ends_with_the_planner(world, ending):
    planner = world.start_planner({"a": None})
    world.wait(lambda: "search_planner_grids" in world.node.get_node_names())
    words = File(f"/proc/{reader_of(planner)}/cmdline")
    assert b"grid_reader" in words.read_bytes()
    planner.process.send_signal(ending)

    def has_ended():
        try:
            return not words.read_bytes()  # A zombie has none.
        except OSError:
            return True

    world.wait(has_ended)
