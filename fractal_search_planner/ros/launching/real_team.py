"""A team of real robots: its mission, and the planner's parameters for whatever that leaves out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.core.files import read_yaml
from fractal_search_planner.mission.mission_file import load_team
from fractal_search_planner.mission.settings import (
    PLACE_KEYS,
    ROBOT_OVERRIDES,
    SETTING_DESCRIPTIONS,
    Robot,
    Settings,
    check_robot_names,
    make_robot,
)


class RealTeam:
    """`keys` are those that the mission sets."""

    def __init__(self, mission_file: Path, parameters: Mapping[str, Any]) -> None:
        settings, robots, self.keys = load_team(mission_file)
        listed = read_yaml(mission_file).get("robots")
        self._own_keys = {
            robot.name: set(entry) if isinstance(entry, dict) else set()
            for robot, entry in zip(robots, listed if isinstance(listed, list) else (), strict=False)
        }
        self._parameters = parameters
        values = {
            key: getattr(settings, key) if key in self.keys else parameters.get(key) for key in SETTING_DESCRIPTIONS
        }
        self.settings = Settings(**{key: value for key, value in values.items() if value is not None})
        known = {robot.name: robot for robot in robots}
        names = list(known) if "robots" in self.keys else parameters.get("robots", list(known))
        if not isinstance(names, list):
            raise InputError(f"robots must be a list of names, not {quoted(names)}")
        check_robot_names(names)
        self.robots = [self._robot(name, known.get(name)) for name in names]

    def mission_sets(self, name: str, key: str) -> bool:
        """For the robot of this name, or for the whole team."""
        return key in self.keys or key in self._own_keys.get(name, ())

    def _robot(self, name: str, known: Robot | None) -> Robot:
        own = {key: getattr(known, key) for key in ROBOT_OVERRIDES if key in self._own_keys.get(name, ())}
        for key in ROBOT_OVERRIDES:
            if f"{name}.{key}" in self._parameters and not self.mission_sets(name, key):
                own[key] = self._parameters[f"{name}.{key}"]
        start = (known and known.start) or self._parameters.get(f"{name}.start")
        places = {key: getattr(known, key, None) or self._parameters.get(f"{name}.{key}") for key in PLACE_KEYS}
        return make_robot(name, start or None, self.settings, **own, **{k: v for k, v in places.items() if v})
