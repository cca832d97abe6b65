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
