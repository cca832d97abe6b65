"""The paths in a plan's file, whichever planner wrote it."""

import math
from pathlib import Path
from typing import Any

from fractal_search_planner.core.errors import InputError, concerning, quoted
from fractal_search_planner.core.files import as_flag, as_name, as_number, read_json
from fractal_search_planner.core.limits import MAX_ROBOTS, MAX_VERTICES, check_limit
from fractal_search_planner.maps.building import Building
from fractal_search_planner.mission.plan import PLAN_FORMAT, RobotPath, Travel, Waypoint

FAR = 1e9


def read_paths(path: Path, building: Building | None) -> tuple[RobotPath, ...]:
    document = read_json(path)
    with concerning(path):
        if not (isinstance(document, dict) and isinstance(robots := document.get("robots"), list)):
            raise InputError("not a plan: it has no list of robots")
        if as_number(document.get("format"), "format") != PLAN_FORMAT:
            raise InputError(f"its format is {quoted(document.get('format'))}, and this version reads {PLAN_FORMAT}")
        check_limit(len(robots), MAX_ROBOTS, "robots")
        return tuple(_path_of(robot, number, building) for number, robot in enumerate(robots, start=1))


def _path_of(robot: Any, number: int, building: Building | None) -> RobotPath:
    if not (isinstance(robot, dict) and isinstance(poses := robot.get("path"), list) and poses):
        raise InputError(f"robot {number} needs a name, and a path of at least its start")
    name, waypoints = as_name(robot.get("name"), f"the name of robot {number}"), list[Waypoint]()
    check_limit(len(poses), MAX_VERTICES, f"poses of {name}")
    for index, pose in enumerate(poses):
        with concerning(f"pose {index + 1} of {name}"):
            if not isinstance(pose, dict):
                raise InputError(f"must be like {{t, x, y, yaw}}, not {quoted(pose)}")
            is_ride = bool(building and index) and pose.get("floor") != poses[index - 1].get("floor")
            waypoints.append(_waypoint(pose, Travel.RIDE if is_ride else Travel.DRIVE, building))
    return RobotPath(name, tuple(waypoints))


def _waypoint(pose: dict[str, Any], travel: Travel, building: Building | None) -> Waypoint:
    t, x, y, yaw = (as_number(pose.get(key), key, -FAR, FAR) for key in ("t", "x", "y", "yaw"))
    if building:
        storey = building.storey(as_name(pose["floor"], "floor") if "floor" in pose else "")
        storey.check_holds(x, y)
        x, y, yaw = storey.place(x, y, yaw)
    leave, search = as_number(pose.get("leave", t), "leave", -FAR, FAR), as_flag(pose.get("search", False), "search")
    return Waypoint(t, leave, x, y, math.remainder(yaw, math.tau), search, travel)
