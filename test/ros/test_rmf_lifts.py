"""A ride by Open-RMF's real messages. The test plays the lift and the robot."""

import json
import math

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
pytest.importorskip("rmf_lift_msgs", reason="rmf_lift_msgs is not installed")

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Path
from rmf_lift_msgs import msg as rmf

from buildings import LOBBY, WEST, building_file
from fractal_search_planner.maps.map_file import read_floor_map
from ros_world import grid_message, points_of, ros_world

SESSION = "fractal_search/a"


def test_a_robot_calls_the_lift_rides_it_and_ends_its_session(tmp_path):
    building_file(tmp_path)
    lifts = [{"name": "west", "ride_time": 1, "stops": {"L1": WEST, "L2": WEST}}]
    keys = {"floors": ["L1", "L2"], "lifts": json.dumps(lifts), "lift_driver": "rmf", "a.floor": "L1"}
    with ros_world() as world:
        world.start_planner({"a": None}, area="L2", budget=1000, **keys)
        poses, paths = world.stream_poses({"a": LOBBY}), world.heard("a/search_path", Path)
        requests, sent = world.heard("adapter_lift_requests", rmf.LiftRequest), world.heard("a/pose", PoseStamped, 10)
        first_poses = world.heard("a/initialpose", PoseWithCovarianceStamped, 1)
        lift = rmf.LiftState(lift_name="west", current_floor="L2", current_mode=rmf.LiftState.MODE_AGV)
        world.node.create_timer(0.1, lambda: world.publish("lift_states", lift, 10))
        for floor in ("L1", "L2"):
            world.publish(f"{floor}/map", grid_message(read_floor_map(tmp_path / f"building_{floor}.yaml").occupancy()))

        def drive_path(ends_well):
            path = world.wait(lambda: paths and paths[-1].poses and ends_well(points_of(paths[-1])[-1]) and paths[-1])
            for x, y in points_of(path)[::-3][::-1]:
                poses["a"], count = (x, y), len(sent)
                world.wait(lambda: len(sent) > count)  # noqa: B023
                if requests and requests[-1].request_type == rmf.LiftRequest.REQUEST_END_SESSION:
                    return

        def open_when_asked_for(floor):
            asked = world.wait(lambda: requests and requests[-1].destination_floor == floor and requests[-1])
            assert (asked.lift_name, asked.session_id) == ("west", SESSION)
            assert (asked.request_type, asked.door_state) == (asked.REQUEST_AGV_MODE, asked.DOOR_OPEN)
            lift.current_floor = lift.destination_floor = floor
            lift.session_id, lift.door_state = SESSION, lift.DOOR_OPEN

        drive_path(lambda end: end[1] > 3.2)
        assert points_of(paths[-1])[:, 1].min() > 3.2
        open_when_asked_for("L1")
        drive_path(lambda end: math.dist(end, WEST) < 0.01)
        open_when_asked_for("L2")
        world.wait(lambda: first_poses)
        drive_path(lambda end: math.dist(end, WEST) > 2)
        world.wait(lambda: requests[-1].request_type == rmf.LiftRequest.REQUEST_END_SESSION)
