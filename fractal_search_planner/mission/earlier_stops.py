"""What is still worth doing of an earlier plan, as stops on today's roadmap."""

import numpy as np

from fractal_search_planner.mission.location_graph import looks_along
from fractal_search_planner.mission.plan import Plan, RobotPath
from fractal_search_planner.mission.robot_group import NO_NODE, RobotGroup
from fractal_search_planner.mission.stops import Stop, Stops, stops_for

SPENT_STOP = 0.1  # An earlier stop that now sees less than this share of the average has been searched.


def earlier_stops(group: RobotGroup, previous: Plan | None) -> list[Stops] | None:
    """For each robot of the group, or None if nothing is left for any."""
    paths = {path.name: path for path in previous.paths} if previous else {}
    earlier = [
        _unspent(group, _stops_on(group, paths[robot.name])) if robot.name in paths else [] for robot in group.robots
    ]
    if not any(earlier):
        return None
    return [
        each if start == NO_NODE else group.feasible(start, each)
        for start, each in zip(group.starts, earlier, strict=True)
    ]


def _stops_on(group: RobotGroup, path: RobotPath) -> Stops:
    frame = group.floor.frame
    poses = path.waypoints if group.sensor.senses_while_driving else path.stops
    if not poses:
        return []
    pixels = frame.to_pixels([(pose.x, pose.y) for pose in poses])
    if group.sweeps:
        return looks_along(group, pixels)
    nodes = group.nearest_stops(pixels).tolist()
    return stops_for(
        ((node, pose.yaw - frame.origin[2]) for node, pose in zip(nodes, poses, strict=True)), group.sensor
    )


def _unspent(group: RobotGroup, stops: Stops) -> Stops:
    def weight_in_view(stop: Stop) -> float:
        x, y = group.roadmap.points[stop.node]
        return float(group.weights.take(group.shape.indices(group.floor.sight, x, y, stop.first, stop.sweep)).sum())

    worth = np.array(list(map(weight_in_view, stops)))
    least = SPENT_STOP * worth.sum() / max(len(stops), 1)
    return [stop for stop, weight in zip(stops, worth, strict=True) if weight > least]
