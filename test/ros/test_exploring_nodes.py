"""A search while mapping, with real nodes."""

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from nav_msgs.msg import OccupancyGrid, Path

from floors import floor_of, rooms, write_mission
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.ros.common.conversions import grid_from_ros
from fractal_search_planner.ros.launching.mission_parameters import follower_parameters, planner_parameters
from fractal_search_planner.sim.mapper import Mapper
from ros_world import QUICK, grid_message, points_of, ros_world, value_at


def first_map():
    mapper = Mapper(floor_of(rooms(5, 3)), 2.5)
    mapper.scan([(1.5, 1.5)])
    return mapper.map()


def test_a_robot_uncovers_and_searches_the_whole_floor_and_finishes(tmp_path):
    keys = {"budget": 300, "turn_rate": 2, "search_time": 0.5, "explore": True, "mapping_range": 3}
    mission = load_mission(write_mission(tmp_path, robots=[{"name": "a", "x": 1, "y": 1}], **keys))
    file, timing = {"mission": str(mission.path)}, {"use_sim_time": True}
    with ros_world() as world:
        maps = world.heard("map", OccupancyGrid)
        world.start("map_publisher", file)
        world.start("search_planner", planner_parameters(mission.settings, mission.robots) | QUICK | timing)
        world.start("path_follower", follower_parameters(mission.settings, mission.robots[0], True) | timing, "a")
        world.wait(lambda: world.figure("plans") >= 1 and maps and world.node.count_publishers("a/cmd_vel"))
        assert (grid_from_ros(maps[0]).values < 0).mean() > 0.6
        world.start("builtin_simulator", file | {"real_time_factor": 4})
        world.wait(lambda: world.says() == "finished" and world.figure("searched") > 0.98)
        assert (grid_from_ros(maps[-1]).values == 0).sum() > 0.99 * mission.floor.free.sum()


def test_hot_spots_with_no_saved_map_draw_a_path_that_keeps_to_what_slam_has_mapped(tmp_path):
    path = tmp_path / "mission.yaml"
    path.write_text(yaml.safe_dump({"explore": True, "probability": [{"x": 30, "y": 1.5, "sigma": 1}]}))
    with ros_world() as world:
        world.start("map_publisher", {"mission": str(path), "publish_map": False})
        world.wait(lambda: world.node.count_publishers("probability_map"))
        world.start_planner({"a": (1.5, 1.5)}, explore=True, budget=62)
        world.publish("map", grid_message(grid := first_map()))
        # DDS may bring the hot spot after the first plan. Without it, this budget covers only three quarters.
        world.wait(lambda: world.says() == "searching" and world.figure("chance") > 0.85)
        paths = world.heard("a/search_path", Path)
        points = points_of(world.wait(lambda: paths and paths[-1].poses and paths[-1]))
        assert points[-1, 0] > 3 and all(value_at(grid, x, y) == 0 for x, y in points)
        assert np.ptp(points[:, 1]) < 0.5


def test_without_explore_a_search_that_ends_beside_the_unknown_names_the_setting():
    with ros_world() as world:
        world.start_planner({"a": (1.5, 1.5)}, budget=1)
        world.publish("map", grid_message(first_map()))
        world.wait(lambda: world.says().startswith("finished") and "set explore" in world.says())
