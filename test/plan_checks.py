"""Checks of a plan that share no geometry with the planner."""

import math
from itertools import combinations, pairwise

import numpy as np
from scipy.spatial import KDTree


def distance_to_walls(floor, points):
    """The least distance from points to any square that is not passable, the ring off the map included."""
    rows, columns = np.nonzero(~np.pad(floor.passable, 1))
    centres = np.column_stack([columns, rows]) - 0.5
    pixels = floor.frame.to_pixels(points)
    nearest = KDTree(centres).query(pixels)[0]
    # A square reaches less than a pixel from its centre, so no other point can be the closest.
    pixels = pixels[nearest < nearest.min() + 1]
    gaps = (np.abs(pixels[:, None] - centres) - 0.5).clip(min=0)
    return np.hypot(gaps[..., 0], gaps[..., 1]).min() * floor.frame.resolution


def along(points, step):
    legs = [np.linspace(a, b, int(math.dist(a, b) / step) + 2) for a, b in pairwise(points)]
    return np.vstack([points[:1], *legs])


def closest_approach(one, other):
    """Between two robots' centres. A robot that has finished stays where it is."""
    clock = np.arange(0, max(one.duration, other.duration) + 0.1, 0.01)
    tracks = []
    for path in (one, other):
        times = np.ravel([(waypoint.t, waypoint.leave) for waypoint in path.waypoints])
        tracks.append(np.array([np.interp(clock, times, axis.repeat(2)) for axis in path.points.T]))
    return np.hypot(*(tracks[0] - tracks[1])).min()


def assert_drivable(floor, robot, path, settings):
    points = path.points
    if robot.start:
        assert tuple(points[0]) == robot.start[:2]
    if robot.return_to_start:
        assert math.dist(points[-1], (robot.home or points[0])[:2]) < 1e-6
    assert path.duration <= robot.budget + 1e-6
    allowed = min(robot.robot_radius, distance_to_walls(floor, points[:1]))
    assert distance_to_walls(floor, along(points, floor.frame.resolution / 2)) >= allowed * 0.999 - 1e-6
    assert path.waypoints[0].t == 0 and (
        not robot.start or angle_between(path.waypoints[0].yaw, robot.start.yaw) < 1e-6
    )
    for here, there in pairwise(path.waypoints):
        length = math.dist((here.x, here.y), (there.x, there.y))
        turn = angle_between(there.yaw, here.yaw) / (settings.turn_rate or math.inf)
        if length > 0:
            assert angle_between(there.yaw, math.atan2(there.y - here.y, there.x - here.x)) < 1e-4
        else:
            assert there.search and not settings.sensor.needs_one_look
        assert there.t - here.leave >= length / robot.speed - 1e-6
        assert here.leave - here.t >= here.search * settings.search_time + turn - 1e-6
    assert all(stop.leave - stop.t >= settings.search_time - 1e-6 for stop in path.stops)


def angle_between(one, other):
    return abs(math.remainder(one - other, math.tau))


def least_allowed_distance(one, path, other, other_path, settings):
    """Robots that start or end closer than the margin cannot keep it there. Near such homes half the room is theirs."""
    bodies = one.robot_radius + other.robot_radius
    allowed = min(bodies + settings.robot_margin, math.dist(path.points[0], other_path.points[0]))
    homes = math.dist(path.points[-1], other_path.points[-1])
    if one.return_to_start and other.return_to_start and homes <= bodies + settings.robot_margin + 1e-3:
        allowed = min(allowed, homes, (homes + bodies) / 2)
    return allowed


def assert_sound(floor, robots, plan, settings):
    """Every path keeps to its robot's limits and off the walls, and robots keep `robot_margin` apart."""
    assert [path.name for path in plan.paths] == [robot.name for robot in robots]
    for robot, path in zip(robots, plan.paths, strict=True):
        assert_drivable(floor, robot, path, settings.for_robot(robot))
    for (one, path), (other, other_path) in combinations(zip(robots, plan.paths, strict=True), 2):
        allowed = least_allowed_distance(one, path, other, other_path, settings)
        assert closest_approach(path, other_path) >= allowed - 0.01 * floor.frame.resolution
    assert plan.graph.lower_bound - 1e-9 <= plan.graph.reward <= plan.graph.upper_bound + 1e-9
