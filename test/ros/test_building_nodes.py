"""A building over DDS, with a person for the lifts."""

import json
import math

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Point, PointStamped, PoseArray, PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Path
from std_msgs.msg import Header, String
from visualization_msgs.msg import MarkerArray

from buildings import LOBBY, WEST, building_file
from fractal_search_planner.maps.map_file import read_floor_map
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.ros.launching.mission_parameters import (
    follower_parameters,
    planner_parameters,
    site_parameters,
)
from ros_world import QUICK, grid_message, points_of, ros_world


def values_of(world, subject):
    return {each.key: each.value for each in world.diagnostics[subject].values} if subject in world.diagnostics else {}


def test_the_nodes_ride_a_lift_and_find_the_target_upstairs(tmp_path):
    path = building_file(tmp_path, weights=(0, 1), lifts=1, budget=200, area=["L2"], robots=2)
    mission, file = load_mission(path), {"mission": str(path)}
    patient = {"use_sim_time": True, "pose_timeout": 30.0}
    with ros_world() as world:
        planned = planner_parameters(mission.settings, mission.robots, mission.floor.building) | site_parameters(path)
        world.start("search_planner", planned | QUICK | patient)
        for robot in mission.robots:
            own = follower_parameters(mission.settings, robot, True) | {"control_rate": 10.0, "planner_timeout": 30.0}
            world.start("path_follower", own | patient, robot.name)
        world.start("target_spotter", file | {"use_sim_time": True})
        world.start("builtin_simulator", file | {"real_time_factor": 6.0, "step": 0.1})
        finds = world.heard("search/finds", PoseArray)
        (find,) = world.wait(lambda: finds and finds[-1].poses)
        world.wait(lambda: values_of(world, "search").get("target_floor") == "L2")
        assert 0 < find.position.x < 16 and 0 < find.position.y < 9 and find.position.z == 1
        assert "L2" in {values_of(world, each.name)["floor"] for each in mission.robots}
        rooms = [values_of(world, f"room {each.full_name}") for each in mission.rooms]
        assert 0 < sum(float(each["poa"]) * float(each["pod"]) for each in rooms) <= world.figure("searched")
        assert world.wait(lambda: world.heard("search/floors", OccupancyGrid))[0].header.frame_id == "building"
        markers = world.wait(lambda: world.heard("search/markers", MarkerArray))[-1].markers
        assert {each.text for each in markers if each.ns == "floors"} == {"L1", "L2"}


def test_a_robot_with_its_own_software_is_led_through_a_ride_step_by_step(tmp_path):
    """The upper floor's map has an origin of its own."""
    building_file(tmp_path)
    (tmp_path / "building_L2.yaml").write_text(
        (tmp_path / "building_L2.yaml").read_text().replace("[-0.5, -0.5", "[99.5, -0.5")
    )
    lifts = [{"name": "west", "ride_time": 1, "stops": {"L1": WEST, "2nd floor": (WEST[0] + 100, WEST[1])}}]
    with ros_world() as world:
        world.start_planner(
            {"a": None}, floors=["L1", "2nd floor"], lifts=json.dumps(lifts), area="2nd floor", budget=1000
        )
        poses, paths = world.stream_poses({"a": LOBBY}), world.heard("a/search_path", Path)
        first_poses, maps = (
            world.heard("a/initialpose", PoseWithCovarianceStamped, 1),
            world.heard("a/map", OccupancyGrid),
        )
        world.publish("L1/map", grid_message(read_floor_map(tmp_path / "building_L1.yaml").occupancy()))
        world.wait(lambda: "no map has come on floor_2nd_floor/map" in world.says())
        world.publish("floor_2nd_floor/map", grid_message(read_floor_map(tmp_path / "building_L2.yaml").occupancy()))
        world.wait(lambda: "publish a/floor, or set a.floor" in world.says())
        assert not world.call("search/lift_done").success
        world.publish("a/floor", String(data="L1"))

        def drive_path(ends_well):
            for x, y in points_of(
                world.wait(lambda: paths and paths[-1].poses and ends_well(points_of(paths[-1])[-1]) and paths[-1])
            )[::-3][::-1]:
                poses["a"], sent = (x, y), len(heard)
                world.wait(lambda: len(heard) > sent)  # noqa: B023

        heard = world.heard("a/pose", PoseStamped, 10)
        drive_path(lambda end: end[1] > 3.2)
        world.wait(lambda: world.says("lift request").startswith("bring the lift west to L1"))
        assert points_of(paths[-1])[:, 1].min() > 3.2
        world.wait(lambda: world.call("search/lift_done").success)
        drive_path(lambda end: math.dist(end, WEST) < 0.01)
        world.wait(lambda: world.says("lift request").startswith("take a to 2nd floor") and not paths[-1].poses)
        assert not first_poses
        world.publish_until("search/lift_done", String(data="a"), lambda: first_poses)
        place = first_poses[0].pose.pose.position
        assert math.dist((place.x, place.y), (WEST[0] + 100, WEST[1])) < 0.3 and maps[0].info.origin.position.x == 99.5
        assert not paths[-1].poses
        poses["a"] = place.x, place.y
        assert points_of(world.wait(lambda: paths[-1].poses and paths[-1]))[:, 0].min() > 100

        click = PointStamped(header=Header(frame_id="map"), point=Point(x=108.0, y=4.5))
        world.publish_until("clicked_point", click, lambda: "its frame 'map' names no floor" in world.says())
        click.header.frame_id = "2nd floor"
        world.publish_until("clicked_point", click, lambda: "names no floor" not in world.says())
