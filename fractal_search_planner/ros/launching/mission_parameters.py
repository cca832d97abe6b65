"""A mission as node parameters, for launch files and the demo. This module needs no ROS."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fractal_search_planner.maps.building import Building
from fractal_search_planner.mission.mission_file import load_site_keys
from fractal_search_planner.mission.settings import ROBOT_OVERRIDES, SETTING_DESCRIPTIONS, Robot, Settings
from fractal_search_planner.mission.site import on_own_floors
from fractal_search_planner.sim.bodies import ideal_drive


def without_mission_keys(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Those that `planner_parameters` has no say in."""
    own = tuple(f".{key}" for key in ("start", "home", *ROBOT_OVERRIDES))
    team = {"robots", "home", *SETTING_DESCRIPTIONS}
    return {name: value for name, value in parameters.items() if name not in team and not name.endswith(own)}


def site_parameters(mission_file: Path) -> dict[str, str]:
    """The building, the rooms, the area and `last_seen`, which the planner reads as the mission has them."""
    keys = load_site_keys(mission_file.resolve())
    return {
        key: str(each) if isinstance(each, Path | str) else json.dumps(each, default=str) for key, each in keys.items()
    }


def planner_parameters(settings: Settings, robots: Sequence[Robot], building: Building | None = None) -> dict[str, Any]:
    """A robot gets only the values that differ from the team's, so that it follows later changes to those."""
    parameters = asdict(settings) | {"robots": [robot.name for robot in robots]}
    for robot in (on_own_floors(building, each) for each in robots):
        floors = {"floor": robot.floor, "home_floor": robot.home_floor}
        parameters |= {f"{robot.name}.{key}": name for key, name in floors.items() if name}
        for key, pose in (("start", robot.start), ("home", robot.home)):
            parameters |= {f"{robot.name}.{key}": [float(value) for value in pose]} if pose else {}
        for key in ROBOT_OVERRIDES:
            is_replaced = key == "robot_radius" and robot.footprint
            if getattr(robot, key) not in (None, getattr(settings, key)) and not is_replaced:
                parameters[f"{robot.name}.{key}"] = getattr(robot, key)
    return {name: as_parameter(value) for name, value in parameters.items()}


def as_parameter(setting: Any) -> Any:
    """ROS takes neither an empty list nor a list of lists."""
    return json.dumps(setting) if isinstance(setting, tuple) else setting


def follower_parameters(settings: Settings, robot: Robot, builtin_simulator: bool = False) -> dict[str, Any]:
    """The built-in simulator's robots obey at once, so their followers need not spare them."""
    settings = settings.for_robot(robot)
    parameters = {"speed": robot.speed, "turn_rate": settings.turn_rate, "search_time": settings.search_time}
    if builtin_simulator:
        drive = ideal_drive(robot, settings)
        parameters |= {key: getattr(drive, key) for key in ("acceleration", "turn_acceleration", "response_time")}
        parameters["max_turn_rate"] = drive.turn_rate
    return parameters
