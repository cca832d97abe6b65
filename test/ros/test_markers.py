import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from fractal_search_planner.mission.plan import Plan, RobotPath, Waypoint, robot_colour
from fractal_search_planner.mission.settings import Pose, Settings, make_robot
from fractal_search_planner.ros.planner.markers import SearchMarkers

HEADER = Header(frame_id="floor")


def team(count):
    robots = [make_robot(f"r{index}", None, Settings()) for index in range(count)]
    paths = tuple(
        RobotPath(robot.name, (Waypoint(0, 0, 0, row, 0), Waypoint(4, 6, 2, row, 0, search=True)))
        for row, robot in enumerate(robots)
    )
    plan = Plan(paths, 0.5, cell_stops=np.array([[0, 0], [2, 0], [2, 9]]), cell_parts=(0, 0, 1))
    return robots, {robot.name: Pose(1, row, 1) for row, robot in enumerate(robots)}, plan


def by_name(array):
    received = deserialize_message(serialize_message(array), MarkerArray)
    assert received.markers[0].action == Marker.DELETEALL
    assert {marker.header.frame_id for marker in received.markers} == {"floor"}
    named = {(marker.ns, marker.id): marker for marker in received.markers[1:]}
    assert len(named) == len(received.markers) - 1
    return named


def test_each_of_many_robots_has_a_body_a_route_and_stops_in_its_colour():
    markers = by_name(SearchMarkers().build(HEADER, Settings(), *team(12), searched=0.256, status="searching"))
    for index in range(12):
        for kind in ("robots", "routes", "stops"):
            colour = markers[kind, index].color
            assert (colour.r, colour.g, colour.b) == pytest.approx(robot_colour(index))
        assert markers["robots", index].pose.position.y == index
        assert [(point.x, point.y) for point in markers["stops", index].points] == [(2, index)]
    first, same, other = markers["partition", 0].colors
    assert first == same != other
    assert markers["chance", 0].text == "Chance so far: 25.6%\nsearching"


def test_a_robot_that_leaves_takes_its_markers_along():
    robots, poses, plan = team(2)
    builder = SearchMarkers()
    builder.build(HEADER, Settings(), robots, poses, plan, 0.0)
    markers = by_name(builder.build(HEADER, Settings(), robots[1:], poses, plan, 0.0))
    assert {index for _, index in markers} == {0}
    assert markers["routes", 0].points[0].y == 1


@pytest.mark.parametrize("plan", [None, Plan((RobotPath("r0", (Waypoint(0, 0, 0, 0, 0),)),), 0.0)])
def test_with_nothing_to_draw_there_is_only_the_caption(plan):
    robots, _, _ = team(1)
    assert list(by_name(SearchMarkers().build(HEADER, Settings(), robots, {}, plan, 0.0))) == [("chance", 0)]


def test_a_camera_has_a_cone_where_it_faces_and_a_small_one_for_each_look():
    robots, poses, plan = team(2)
    robots[1] = make_robot("r1", None, Settings(), field_of_view=1.0, sensor_range=3)
    poses["r1"] = Pose(0.0, 0.0, np.pi / 2)
    markers = by_name(SearchMarkers().build(HEADER, Settings(), robots, poses, plan, 0.0))
    assert ("cones", 0) not in markers and ("looks", 0) not in markers
    corners = np.array([complex(point.x, point.y) for point in markers["cones", 1].points])
    assert abs(corners).max() == pytest.approx(3)
    assert np.ptp(np.angle(corners[corners != 0])) == pytest.approx(1.0) and corners.imag.min() == 0
    assert (markers["looks", 1].points[0].x, markers["looks", 1].points[0].y) == (2, 1)
