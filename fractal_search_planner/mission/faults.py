"""The rules of a mission that a plan breaks. They allow for rounding, and for another planner's idea of a pixel."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np

from fractal_search_planner.maps.building import Building, Lift
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.outline import Outline
from fractal_search_planner.mission.closeness import gaps_between
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.plan import RobotPath, Travel, Waypoint
from fractal_search_planner.mission.settings import Robot, Settings

SECONDS, METRES, RADIANS = 0.01, 0.01, 0.02  # of rounding
OVERTIME = 0.05
AT_THE_STOP = 0.3  # metres, for a lift
STEERING = 0.5  # radians that a robot may turn while it drives
SHORTEST_LEG = 0.05  # metres that show a direction


def faults_of(paths: Sequence[RobotPath], mission: Mission) -> list[str]:
    """Each path is of one of the mission's robots. The first breach of each rule is named."""
    robots, faults = {robot.name: robot for robot in mission.robots}, list[str]()
    for path in paths:
        robot = robots[path.name]
        settings = mission.settings.for_robot(robot)
        rules = [_ends(path, robot, mission.floor), _timing(path, robot, settings), _walls(path, robot, mission.floor)]
        rules += [_turning(path, robot, settings)] if robot.outline or settings.sensor.is_directional else []
        rules += [_riding(path, mission.floor.building)] if mission.floor.building else []
        first: dict[str, str] = {}
        for what, where in (each for rule in rules for each in rule):
            first.setdefault(what, f"{path.name} {what}{where}")
        faults += first.values()
    for one, other, gap in gaps_between(paths, [robots[path.name].half_width for path in paths]):
        faults += [f"{one} and {other} overlap by {-gap:.2f} m"] if gap < -METRES else []
    return faults + list(_shared_lifts(paths, mission.floor.building))


Breaches = Iterator[tuple[str, str]]  # what, and where or when


def _ends(path: RobotPath, robot: Robot, floor: Floor) -> Breaches:
    first, last = path.points[[0, -1]].tolist()
    if robot.start and math.dist(first, robot.start[:2]) > METRES:
        yield "does not begin at its start", f", {floor.describe(*robot.start[:2])}"
    if robot.return_to_start and math.dist(last, home := robot.home[:2] if robot.home else first) > METRES:
        yield "does not return", f" to {floor.describe(*home)}"


def _timing(path: RobotPath, robot: Robot, settings: Settings) -> Breaches:
    waypoints, driving = path.waypoints, (path.leg_lengths / robot.speed).tolist()
    if waypoints[0].t < 0:
        yield "begins before 0 s", ""
    for (here, there), seconds in zip(pairwise(waypoints), driving, strict=True):
        if there.t - here.leave < seconds - SECONDS:
            yield "drives too fast", _at(here)
    for each in (each for each in waypoints if each.leave - each.t < each.search * settings.search_time - SECONDS):
        yield "leaves a stop too soon", _at(each)
    needed = max(path.duration, sum(driving) + len(path.stops) * settings.search_time)  # Roundings must not add up.
    if needed > robot.budget + OVERTIME:
        yield "is over its budget", f", with {needed:.1f} s of {robot.budget:g}"


def _walls(path: RobotPath, robot: Robot, floor: Floor) -> Breaches:
    """A robot that starts too near a wall may move clear."""
    least = min(robot.half_width, floor.clearance(path.points[0], robot.half_width + 1)) - floor.frame.resolution
    for here, there in _legs(path):
        if (room := floor.clearance([(here.x, here.y), (there.x, there.y)], robot.half_width + 1)) < max(least, 1e-9):
            yield "comes too near an obstacle or a keep-out zone", f", {room:.2f} m,{_at(here)}"
        elif robot.outline and _outline_touches(robot.outline, here, there, floor):
            yield "touches an obstacle with its footprint", _at(here)


def _outline_touches(outline: Outline, here: Waypoint, there: Waypoint, floor: Floor) -> bool:
    pixel, turn = floor.frame.resolution, math.remainder(there.yaw - here.yaw, math.tau)
    if floor.clearance([(here.x, here.y), (there.x, there.y)], outline.radius) >= outline.radius:
        return False
    inner = Outline(tuple((x - math.copysign(pixel, x), y - math.copysign(pixel, y)) for x, y in outline.corners))
    yaws = here.yaw + np.linspace(0, turn, 2 + int(abs(turn) * outline.radius / pixel))
    places = np.linspace((here.x, here.y), (there.x, there.y), 2 + int(_metres(here, there) / pixel))
    poses = [*((here.x, here.y, yaw) for yaw in yaws), *((x, y, there.yaw) for x, y in places)]
    return any(inner.clearance(floor.without_zones, *pose, 1e-6) <= 0 for pose in poses)


def _turning(path: RobotPath, robot: Robot, settings: Settings) -> Breaches:
    if robot.start and settings.turn_rate and _angle(path.waypoints[0].yaw, robot.start.yaw) > RADIANS:
        yield "does not begin with its start's yaw", ""
    for here, there in _legs(path):
        bearing = math.atan2(there.y - here.y, there.x - here.x)
        if _metres(here, there) > SHORTEST_LEG and _angle(bearing, there.yaw) > STEERING:
            yield "does not face the way that it drives", _at(here)
        standing = max(here.leave - here.t - here.search * settings.search_time, 0.0)
        possible = settings.turn_rate * standing + min(settings.turn_rate * max(there.t - here.leave, 0.0), STEERING)
        if settings.turn_rate and _angle(here.yaw, there.yaw) > possible + RADIANS:
            yield "turns too fast", _at(here)


def _riding(path: RobotPath, building: Building) -> Breaches:
    for here, there, lift in _rides(path, building):
        if lift is None:
            yield "changes floor without a lift", _at(here)
        elif (
            there.t - here.leave
            < lift.seconds(*(building.nearest_stop((w.x, w.y))[1] for w in (here, there))) - SECONDS
        ):
            yield "rides too fast", _at(here)


def _shared_lifts(paths: Sequence[RobotPath], building: Building | None) -> Iterator[str]:
    rides = [(path.name, *ride) for path in paths if building for ride in _rides(path, building)]
    for (one, begins, ends, lift), (other, also_begins, also_ends, also_lift) in combinations(rides, 2):
        if lift and lift is also_lift and min(ends.t, also_ends.t) > max(begins.leave, also_begins.leave) + SECONDS:
            yield f"{one} and {other} ride the lift {lift.name} at once{_at(also_begins)}"


def _rides(path: RobotPath, building: Building) -> Iterator[tuple[Waypoint, Waypoint, Lift | None]]:
    def serves(lift: Lift, end: Waypoint) -> bool:
        return any(math.dist(stop.point, (end.x, end.y)) <= AT_THE_STOP + METRES for stop in lift.stops)

    for here, there in (leg for leg in pairwise(path.waypoints) if leg[1].travel is Travel.RIDE):
        yield here, there, next((lift for lift in building.lifts if serves(lift, here) and serves(lift, there)), None)


def _legs(path: RobotPath) -> Iterator[tuple[Waypoint, Waypoint]]:
    return (leg for piece in path.pieces() for leg in pairwise((piece.waypoints[0], *piece.waypoints)))


def _metres(here: Waypoint, there: Waypoint) -> float:
    return math.hypot(there.x - here.x, there.y - here.y)


def _angle(one: float, other: float) -> float:
    return abs(math.remainder(one - other, math.tau))


def _at(waypoint: Waypoint) -> str:
    return f" at {waypoint.leave:.1f} s"
