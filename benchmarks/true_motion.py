"""What robots really did, from the poses that Gazebo's scene broadcasts. Neither the bridge nor a node has a say."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

import numpy as np

from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.mission.mission_file import Mission
from fractal_search_planner.mission.settings import Robot
from fractal_search_planner.sensing.detection import detect
from fractal_search_planner.sensing.sensor import Look, Sensor
from fractal_search_planner.sim.gazebo.robot import POSE_RATE, model_name
from fractal_search_planner.sim.gazebo.sdf import WORLD_NAME

Tracks = Mapping[str, Floats]  # For each robot, rows of time, x, y and yaw. All have the same times.

ECHO_POSES = ("topic", "--echo", "--json-output", "--topic", f"/world/{WORLD_NAME}/dynamic_pose/info")
STILL_METRES, STILL_RADIANS = 0.02, 0.05
TIMING_SLACK = 2 / POSE_RATE  # A stop can begin and end between two poses.
LARGEST_WALL_GAP = 2.0


def read_tracks(lines: Iterable[str], robots: Sequence[Robot]) -> Tracks:
    """From what Gazebo's command prints for ECHO_POSES: protobuf's JSON, which leaves out whatever is zero."""
    rows: dict[str, list[tuple[float, ...]]] = {model_name(robot.name): [] for robot in robots}
    for message in (json.loads(line) for line in lines if line.startswith("{")):
        stamp = message["header"].get("stamp", {})
        time = int(stamp.get("sec", 0)) + stamp.get("nsec", 0) / 1e9
        for pose in message["pose"]:
            if pose["name"] in rows:
                x, y = (pose["position"].get(axis, 0.0) for axis in "xy")
                yaw = 2 * math.atan2(*(pose["orientation"].get(part, 0.0) for part in "zw"))
                rows[pose["name"]].append((time, x, y, yaw))
    return {robot.name: np.array(rows[model_name(robot.name)]) for robot in robots}


def chance_achieved(tracks: Tracks, robots: Sequence[Robot], mission: Mission) -> float:
    taken = [looks(tracks[robot.name], robot.budget, mission.settings.for_robot(robot).sensor) for robot in robots]
    return detect(mission.floor, mission.weights, taken, mission.settings.walk).chance


def looks(track: Floats, budget: float, sensor: Sensor) -> list[Look]:
    """One for each `search_time` that the robot stood still, within a budget that runs from its first move."""
    first_move = next((row for row in track if _has_moved(track[0], row)), track[-1])
    start, anchor, count = first_move[0] - sensor.search_time - TIMING_SLACK, None, 0
    taken = []
    for row in track[(start <= track[:, 0]) & (track[:, 0] <= first_move[0] + budget)]:
        if anchor is None or _has_moved(anchor, row):
            anchor, count = row, 0
        is_due = row[0] - anchor[0] >= (count + 1) * sensor.search_time - TIMING_SLACK
        if is_due and not (count and sensor.senses_while_driving):
            time, x, y, yaw = row.tolist()
            taken.append(Look(sensor, x, y, yaw, time - first_move[0]))
            count += 1
    return taken


def least_wall_gap(tracks: Tracks, robots: Sequence[Robot], floor: Floor) -> float:
    return min(floor.clearance(tracks[robot.name][:, 1:3], LARGEST_WALL_GAP) - robot.robot_radius for robot in robots)


def least_robot_gap(tracks: Tracks, robots: Sequence[Robot]) -> float:
    gaps = (
        np.hypot(*(tracks[a.name][:, 1:3] - tracks[b.name][:, 1:3]).T).min() - a.robot_radius - b.robot_radius
        for a, b in combinations(robots, 2)
    )
    return float(min(gaps, default=math.inf))


def _has_moved(before: Floats, after: Floats) -> bool:
    turned = abs(math.remainder(after[3] - before[3], math.tau))
    return math.dist(before[1:3], after[1:3]) > STILL_METRES or turned > STILL_RADIANS
