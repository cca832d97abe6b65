import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PointStamped
from visualization_msgs.msg import Marker

from floors import write_mission
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.sim.target import Target
from ros_world import ros_world


def test_the_target_is_where_the_world_puts_it_and_is_announced_when_seen(tmp_path):
    mission = load_mission(write_mission(tmp_path, search_time=0.2))
    place = Target(mission.floor, mission.weights, seed=3).position
    with ros_world() as world:
        spotter = world.start("target_spotter", {"mission": str(mission.path), "seed": 3})
        found, markers = world.heard("target_found", PointStamped), world.heard("search/target", Marker)
        world.stream_poses({"robot1": (-50.0, float("nan")), "robot2": place})
        world.wait(lambda: found and markers and "robot2 has found" in spotter.output())
        assert (found[0].header.frame_id, found[0].point.x, found[0].point.y) == ("map", *place)
        assert (markers[0].pose.position.x, markers[0].pose.position.y) == place


def test_a_walking_target_waits_for_the_teams_first_move_and_then_keeps_to_the_floor(tmp_path):
    mission = load_mission(write_mission(tmp_path, target_speed=2, sensor_range=0.01))
    place = Target(mission.floor, mission.weights, seed=3).position
    with ros_world() as world:
        world.start("target_spotter", {"mission": str(mission.path), "seed": 3})
        markers, poses = world.heard("search/target", Marker), {"robot1": (-50.0, 0.0)}
        world.stream_poses(poses)
        world.wait(lambda: markers)

        def robot_drives_and_target_has_walked():
            poses["robot1"] = (poses["robot1"][0] - 0.05, 0.0)
            return len(markers) > 20

        world.wait(robot_drives_and_target_has_walked)
    places = [(marker.pose.position.x, marker.pose.position.y) for marker in markers]
    assert places[0] == place and len(set(places)) > 15
    assert all(mission.floor.clearance(each, 1.0) > 0 for each in places)
