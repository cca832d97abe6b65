"""What RViz shows of a search, as one MarkerArray, so that one configuration fits a team of any size."""

import colorsys
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from fractal_search_planner.execution.record.sightings import Sighting
from fractal_search_planner.maps.area import corners_of
from fractal_search_planner.maps.building import Building
from fractal_search_planner.maps.rooms import Room
from fractal_search_planner.mission.plan import Plan, robot_colour
from fractal_search_planner.mission.settings import Pose, Robot, Settings
from fractal_search_planner.sensing.sensor import Look, Sensor

Colour = tuple[float, float, float]

# Heights in metres, which decide what is drawn over what in a view from above.
PARTITION_Z, CONE_Z, ROUTE_Z, STOP_Z, ROBOT_Z, TEXT_Z = 0.01, 0.02, 0.03, 0.05, 0.15, 0.6
MAX_PARTITION_POINTS, MOST_ROOM_NAMES = 5000, 200
LOOK_SHARE_OF_RANGE = 0.2  # Planned looks are drawn small, or they would cover the floor.


class SearchMarkers:
    """Builds `search/markers`. Each kind of marker has a namespace, which RViz can switch on and off."""

    def __init__(self) -> None:
        self._drawn: tuple[Plan, list[tuple[str, Sensor]]] | None = None
        self._plan_markers: list[Marker] = []

    def build(
        self,
        header: Header,
        settings: Settings,
        robots: Sequence[Robot],
        poses: Mapping[str, Pose],
        plan: Plan | None,
        searched: float,
        status: str = "",
    ) -> MarkerArray:
        """The whole picture. `searched` is the chance so far, and the order of `robots` gives their colours."""
        markers = [Marker(action=Marker.DELETEALL)]  # A robot that has left must not linger.
        sensors = {robot.name: settings.for_robot(robot).sensor for robot in robots}
        if plan is not None:
            markers += self._markers_of(plan, sensors)
        for index, robot in enumerate(robots):
            if pose := poses.get(robot.name, robot.start):
                markers += _robot_markers(index, robot, pose)
                markers += _cone_markers("cones", index, [Look(sensors[robot.name], *pose)], share_of_range=1.0)
        markers.append(_caption(plan, poses.values(), searched, status))
        for marker in markers:
            marker.header = header
        return MarkerArray(markers=markers)

    def _markers_of(self, plan: Plan, sensors: Mapping[str, Sensor]) -> list[Marker]:
        if self._drawn != (plan, list(sensors.items())):
            self._drawn = (plan, list(sensors.items()))
            self._plan_markers = _partition_markers(plan) + _route_markers(plan, sensors)
        return self._plan_markers


def target_marker(header: Header, x: float, y: float, found: bool) -> Marker:
    """A simulated target: red while it is missing, and green once it is found."""
    marker = _marker("target", 0, Marker.SPHERE, (0.1, 0.8, 0.1) if found else (0.9, 0.1, 0.1), (0.6, 0.6, 0.6))
    marker.header, marker.pose.position = header, _point(x, y, ROBOT_Z)
    return marker


def sighting_markers(header: Header, sightings: Iterable[tuple[Sighting, float]]) -> list[Marker]:
    """Each comes with its chance."""
    markers = []
    for each, chance in sightings:
        (x, y), colour = each.place, each.state.colour
        disc = _marker("sightings", each.number, Marker.CYLINDER, colour, (0.6, 0.6, 0.02), alpha=0.8)
        label = _text("sighting_labels", each.number, colour, height=0.4)
        disc.pose.position, label.pose.position = _point(x, y, STOP_Z), _point(x, y + 0.6, TEXT_Z)
        disc.header, label.header, label.text = header, header, f"{each.number}: {each.state.value} {chance:.0%}"
        markers += [disc, label]
    return markers


def place_markers(header: Header, building: Building | None, rooms: Sequence[Room]) -> list[Marker]:
    """The names of floors, lifts and rooms."""
    labels = [("rooms", room.name, corners_of(room.area).mean(axis=0), 0.4) for room in rooms[:MOST_ROOM_NAMES]]
    if building:
        labels += [("floors", each.name, each.slot.corners()[2:].mean(axis=0), 2.0) for each in building.storeys]
        labels += [("lifts", lift.name, np.array(stop.point), 0.5) for lift in building.lifts for stop in lift.stops]
    markers = []
    for index, (namespace, name, (x, y), height) in enumerate(labels):
        markers.append(marker := _text(namespace, index, (0.1, 0.5, 0.4), height))
        marker.header, marker.pose.position, marker.text = header, _point(x, y, TEXT_Z), name
    return markers


def _route_markers(plan: Plan, sensors: Mapping[str, Sensor]) -> list[Marker]:
    markers, names = [], list(sensors)
    for path in plan.paths:
        if path.name not in names:
            continue
        index = names.index(path.name)
        for number, piece in enumerate(each for each in path.pieces() if each.waypoints[1:]):
            route = _marker(
                "routes", index + number * len(names), Marker.LINE_STRIP, robot_colour(index), (0.08, 0.0, 0.0)
            )
            route.points = [_point(each.x, each.y, ROUTE_Z) for each in piece.waypoints]
            markers.append(route)
        stops = _marker("stops", index, Marker.SPHERE_LIST, robot_colour(index), (0.25, 0.25, 0.25))
        stops.points = [_point(each.x, each.y, STOP_Z) for each in path.stops]
        markers += [stops] if stops.points else []  # RViz flags an empty list, and a line of one point, as errors.
        looks = [Look(sensors[path.name], each.x, each.y, each.yaw) for each in path.stops]
        markers += _cone_markers("looks", index, looks, LOOK_SHARE_OF_RANGE)
    return markers


def _cone_markers(namespace: str, index: int, looks: Sequence[Look], share_of_range: float) -> list[Marker]:
    """Nothing for a sensor that sees all round."""
    if not looks or not looks[0].sensor.is_directional:
        return []
    cones = _marker(namespace, index, Marker.TRIANGLE_LIST, robot_colour(index), (1.0, 1.0, 1.0), alpha=0.3)
    for look in looks:
        apex, *rim = (_point(x, y, CONE_Z) for x, y in look.outline(share_of_range * look.sensor.range))
        cones.points += [corner for one, other in pairwise(rim) for corner in (apex, one, other)]
    return [cones]


def _partition_markers(plan: Plan) -> list[Marker]:
    """A tile at each cell's stop, in the colour of its part. A huge graph is thinned out."""
    if not plan.cell_parts:
        return []
    stride = math.ceil(len(plan.cell_parts) / MAX_PARTITION_POINTS)
    tiles = _marker("partition", 0, Marker.CUBE_LIST, (1.0, 1.0, 1.0), (0.35, 0.35, 0.01), alpha=0.6)
    tiles.points = [_point(x, y, PARTITION_Z) for x, y in plan.cell_stops[::stride]]
    tiles.colors = [_rgba(colorsys.hsv_to_rgb(part * 0.618 % 1.0, 0.5, 0.9), 0.6) for part in plan.cell_parts[::stride]]
    return [tiles]


def _robot_markers(index: int, robot: Robot, pose: Pose) -> list[Marker]:
    width = max(2 * robot.half_width, 0.1)
    body = _marker("robots", index, Marker.CYLINDER, robot_colour(index), (width, width, 2 * ROBOT_Z))
    body.pose.position = _point(pose.x, pose.y, ROBOT_Z)
    heading = _marker("headings", index, Marker.ARROW, robot_colour(index), (1.5 * width, width / 4, width / 4))
    heading.pose.position = body.pose.position
    heading.pose.orientation.z, heading.pose.orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
    name = _text("names", index, robot_colour(index), height=0.6)
    name.pose.position, name.text = _point(pose.x, pose.y + width / 2 + 0.5, TEXT_Z), robot.name
    if not robot.outline:
        return [body, heading, name]
    outline = _marker("footprints", index, Marker.LINE_STRIP, robot_colour(index), (0.04, 0.0, 0.0))
    outline.points = [_point(x, y, ROBOT_Z) for x, y in robot.outline.at(*pose)]
    return [body, heading, name, outline]


def _caption(plan: Plan | None, poses: Iterable[Pose], searched: float, status: str) -> Marker:
    """The chance so far, above the searched area and in proportion to it."""
    places = plan.cell_stops if plan is not None and len(plan.cell_stops) else [pose[:2] for pose in poses]
    corners = np.array(places if len(places) else [(0.0, 0.0)])
    (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
    height = float(max(0.5, (right - left) / 35, (top - bottom) / 35))
    caption = _text("chance", 0, (1.0, 0.6, 0.0), height)
    caption.pose.position = _point((left + right) / 2, top + 1.0 + 1.5 * height, TEXT_Z)
    caption.text = f"Chance so far: {searched:.1%}\n{status}".strip()
    return caption


def _text(namespace: str, index: int, colour: Colour, height: float) -> Marker:
    space_width = height / 3
    return _marker(namespace, index, Marker.TEXT_VIEW_FACING, colour, (space_width, 0.0, height))


def _marker(
    namespace: str, index: int, kind: int, colour: Colour, scale: tuple[float, float, float], alpha: float = 1.0
) -> Marker:
    marker = Marker(ns=namespace, id=index, type=kind, color=_rgba(colour, alpha))
    marker.scale.x, marker.scale.y, marker.scale.z = scale
    return marker


def _rgba(colour: Colour, alpha: float) -> ColorRGBA:
    return ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=alpha)


def _point(x: float, y: float, z: float) -> Point:
    return Point(x=float(x), y=float(y), z=z)
