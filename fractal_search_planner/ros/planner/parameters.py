"""The parameters of `search_planner`. A change is checked as a whole, and refused with its reason."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError, quoted, refuse_unknown_keys
from fractal_search_planner.core.files import as_count, as_number, parse_yaml
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.mission.layer_files import with_files_located
from fractal_search_planner.mission.settings import (
    ROBOT_OVERRIDES,
    Robot,
    Settings,
    check_robot_names,
    make_robot,
    with_home,
)
from fractal_search_planner.ros.common.parameters import Described, declare, is_given
from fractal_search_planner.ros.common.poses import POSE_PARAMETERS
from fractal_search_planner.ros.launching.mission_parameters import as_parameter

log = logging.getLogger(__name__)

CHANGEABLE = {
    "robots": Described(["robot1"], "The robots' names, which are also the namespaces of their topics."),
    **{each.name: Described(as_parameter(each.default), each.metadata["description"]) for each in fields(Settings)},
    "area": Described("", "What to search: [x, y, x, y, ...], rooms' names, or a mission's text; empty for all."),
    "rooms": Described("", "A file of rooms, or the text of their list."),
    "last_seen": Described("", "The text of {x, y, floor, ago, speed}; empty for nowhere."),
    "home": Described("", "A lone robot's home, as [x, y, yaw]; empty for where it began."),
    "time_limit": Described(Effort.time_limit, "Seconds of search for the first plan."),
    **{each.name: Described(each.default, each.metadata["description"]) for each in fields(Policy)},
    "seed": Described(0, "Random seed of the search."),
    "threads": Described(0, "Threads for the search; 0 uses every core."),
}
FIXED = {"state_file": Described("", "File in which the search is kept across restarts; empty for none.")}
FIXED |= POSE_PARAMETERS
FIXED |= {
    "robot": Described("", "The one of robots that this planner runs on and plans for; empty to plan for all."),
    "operator": Described(False, "Plan for nobody, and show what the robots' own planners say."),
    "keep_apart_by_sight": Described(
        False, "With robot: keep clear of teammates by the local costmap, rather than by their permission."
    ),
}
FIXED |= {
    "wait_for": Described("", "Inputs without which no robot sets off: probability_map, keepout_mask, search_area."),
    "autostart": Described(True, "With false, the plan is made and shown, and no robot drives until search/start."),
}
BUILDING = {
    "floors": Described("", "The floors' names, whose maps come on `<floor>/map`, or the text of a mission's list."),
    "lifts": Described("", "The text of a mission's list of lifts."),
    "building": Described("", "An Open-RMF building file, in place of floors and lifts."),
    "probability": Described("", "The text of a building's hot spots, each with its floor."),
}
FIXED |= BUILDING
FIXED["costmap_topic"] = Described(
    "local_costmap/costmap", "Each robot's local costmap, in its namespace unless it begins with /; empty for none."
)
FIXED["covariance_topic"] = Described(
    "amcl_pose", "Where each robot's localiser says how sure it is, named likewise; empty for none."
)
PER_ROBOT = {"start": "[x, y, yaw], which stands in until a pose arrives."}
PER_ROBOT["home"] = "[x, y, yaw] to which it returns, in place of where it began."
PER_ROBOT["floor"] = "The floor on which it starts, until `<robot>/floor` says."
PER_ROBOT["home_floor"] = "The floor of its home, if that is another."
PER_ROBOT |= {key: f"Replaces the team's {key}." for key in ROBOT_OVERRIDES}
ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides", "parameter_events")


class Configuration(NamedTuple):
    """Places are in their floors' own coordinates, and the last three are as a mission gives them."""

    robots: tuple[Robot, ...]
    settings: Settings
    policy: Policy
    effort: Effort
    rooms: Any
    last_seen: Any
    area: Any


class PlannerParameters:
    """Calls `apply` with each valid configuration. `problem` is set while the node has never had one.

    The node must declare parameters from overrides and allow undeclared ones, so that a robot's own parameters
    can be given before its name is added to `robots`.
    """

    def __init__(self, node: Node, apply: Callable[[Configuration], None]) -> None:
        self._node, self._apply = node, apply
        self._described: set[str] = set()
        self.problem = ""
        self._given = {name for name in CHANGEABLE if is_given(node, name)}
        for name, described in CHANGEABLE.items():
            declare(node, name, *described, read_only=False)
        for name in self._values():
            try:
                _check_name(name)
            except InputError as error:
                log.warning(f"a parameter is ignored: {error}")
        try:
            apply(_configuration(self._values()))
        except InputError as error:
            self.problem = str(error)
        node.add_on_set_parameters_callback(self._on_change)

    def apply_with(self, defaults: Mapping[str, float]) -> None:
        """Apply the parameters again, with these values for those that the user has not set."""
        given = set(self._given)
        if unset := [Parameter(name, value=value) for name, value in defaults.items() if name not in given]:
            self._node.set_parameters_atomically(unset)
            self._given = given
        else:
            self._apply_if_whole(self._values())

    def apply_again(self) -> None:
        """For when what they refer to has changed. Until they fit that, there is a `problem`."""
        self.problem = self.problem or "they have yet to be applied"
        self._apply_if_whole(self._values())

    def describe_robots(self, names: Sequence[str]) -> None:
        """Declare the robots' own parameters, which cannot be done while a change is being checked."""
        for name in set(names) - self._described:
            self._described.add(name)
            for key, description in PER_ROBOT.items():
                declare(self._node, f"{name}.{key}", None, description, read_only=False)

    def _values(self) -> dict[str, Any]:
        return {name: each.value for name, each in self._node.get_parameters_by_prefix("").items()}

    def _on_change(self, parameters: Sequence[Any]) -> SetParametersResult:
        values = self._values()
        changes = {each.name: each.value for each in parameters if each.value != values.get(each.name)}
        try:
            for name in changes:
                _check_name(name)
            _configuration(changes | {"robots": changes.get("robots") or _robots_named_in(changes)})
            self._apply_if_whole(values | changes)
        except InputError as error:
            log.error(f"a parameter change is refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        self._given |= {each.name for each in parameters}
        return SetParametersResult(successful=True)

    def _apply_if_whole(self, values: Mapping[str, Any]) -> None:
        """A node that started with several bad values can be mended one value at a time."""
        try:
            self._apply(_configuration(values))
            self.problem = ""
        except InputError as error:
            if not self.problem:
                raise
            self.problem = str(error)


def _check_name(name: str) -> None:
    robot, _, key = name.rpartition(".")
    if name.split(".")[0] not in ROS_OWN:
        refuse_unknown_keys([key], PER_ROBOT if robot else CHANGEABLE | FIXED)


def _robots_named_in(values: Mapping[str, Any]) -> list[str]:
    return sorted({name.split(".")[0] for name in values if "." in name} - set(ROS_OWN))


def _configuration(given: Mapping[str, Any]) -> Configuration:
    values = {name: each.default for name, each in CHANGEABLE.items()}
    values |= {name: value for name, value in given.items() if value is not None}
    settings = Settings(**{each.name: values[each.name] for each in fields(Settings)})
    policy = Policy(**{each.name: values[each.name] for each in fields(Policy)})
    effort = Effort(
        time_limit=as_number(values["time_limit"], "time_limit", 0, 1e6),
        seed=as_count(values["seed"], "seed"),
        threads=as_count(values["threads"], "threads"),
    )
    names = _as_list(values["robots"], "robots", "a list of names, such as [robot1, robot2]")
    check_robot_names(names)
    robots = with_home([_robot(name, values, settings) for name in names], _as_pose(values["home"], "home"))
    keys = as_mission_keys({key: values[key] for key in ("rooms", "last_seen")})
    return Configuration(robots, settings, policy, effort, keys.get("rooms"), keys.get("last_seen"), values["area"])


def as_mission_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    """ROS has no parameters for lists of mappings, so those come as text."""
    given = {key: value for key, value in values.items() if value not in ("", [], None)}
    texts = {key: value.strip() for key, value in given.items() if isinstance(value, str)}
    parsed = {key: parse_yaml(text, key) for key, text in texts.items() if text[:1] in "[{-" or "\n" in text}
    return with_files_located(given | parsed, Path())


def _robot(name: str, values: Mapping[str, Any], settings: Settings) -> Robot:
    own = {key: values[f"{name}.{key}"] for key in PER_ROBOT if f"{name}.{key}" in values}
    start, home = (_as_pose(own.pop(key, ""), f"{name}.{key}") for key in ("start", "home"))
    return make_robot(name, start, settings, home=home, **own)


def _as_pose(value: Any, name: str) -> list[Any] | None:
    return None if value == "" else _as_list(value, name, "[x, y, yaw]") or None


def _as_list(value: Any, name: str, form: str) -> list[Any]:
    if isinstance(value, str | int | float):
        raise InputError(f"{name} must be {form}, not {quoted(value)}")
    return list(value)
