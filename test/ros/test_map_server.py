"""A map that Humble saved, from a mock of Nav2's map_server, for a planner that is told of no file."""

import numpy as np
import pytest
from PIL import Image

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

import rclpy
from nav_msgs.msg import OccupancyGrid, Path

from floors import grid_of, rooms, write_map
from fractal_search_planner.ros.common.conversions import LATCHED
from ros_world import grid_message, points_of, ros_world, value_at

BUILDING = rooms(2, 1)
BUILDING[20:40, 0] = True  # The front door is open.
SERVED = np.pad(BUILDING, 60, constant_values=True)
INDOORS, OUTDOORS = (7.5, 4.5), (1.0, 1.0)


@pytest.fixture
def world():
    with ros_world() as world:
        yield world


@pytest.fixture
def saved(tmp_path):
    path = write_map(tmp_path, SERVED, free_thresh=0.25)
    greys = np.pad(np.where(BUILDING, 254, 0), 60, constant_values=205)
    Image.fromarray(greys.astype(np.uint8)[::-1]).save(tmp_path / "map.pgm")
    return path


def serve(server, file, free=SERVED):
    server.declare_parameter("yaml_filename", str(file))
    server.create_publisher(OccupancyGrid, "/map", LATCHED).publish(grid_message(grid_of(free)))


def test_no_path_ever_leads_into_the_unknown_space_that_is_served_as_free(world, saved):
    serve(world.add_node("map_server", "robot1"), saved)
    world.start_planner({"a": (4.0, 4.5)}, sensor_range=1.5)
    paths = world.heard("a/search_path", Path)
    world.wait(lambda: paths and paths[-1].poses)
    points = np.vstack([points_of(path) for path in paths])
    assert ((points > 3) & (points < (9, 6))).all()
    assert value_at(world.belief(), *OUTDOORS) == 0 < value_at(world.belief(), *INDOORS)


def test_a_server_that_answers_late_holds_nothing_up_and_is_still_heeded(world, saved):
    server = rclpy.create_node("map_server", context=world.node.context)
    serve(server, saved)
    world.start_planner({"a": None})
    assert value_at(world.belief(), *OUTDOORS) > 0
    world.spin_too(server)
    world.wait(lambda: value_at(world.belief(), *OUTDOORS) == 0)


def test_a_map_that_is_not_the_files_is_left_alone(world, saved):
    serve(world.add_node("map_server", ""), saved, np.roll(SERVED, 5, axis=0))
    world.start_planner({"a": None})
    assert value_at(world.belief(), *OUTDOORS) > 0


def test_a_file_on_another_computer_is_named_with_the_cure(world, tmp_path):
    serve(world.add_node("map_server", ""), tmp_path / "elsewhere.yaml")
    planner = world.start_planner({"a": None})
    assert value_at(world.belief(), *INDOORS) > 0
    assert "elsewhere.yaml" in planner.output() and "free_thresh to 0.196" in planner.output()
