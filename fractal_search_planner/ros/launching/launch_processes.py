"""What the launch files and `make gazebo` start, as plain data that needs no `launch`."""

import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.core.files import as_count, as_flag, locate
from fractal_search_planner.execution.combinations import check_exploring
from fractal_search_planner.execution.following.planned_motion import Agility, as_driven
from fractal_search_planner.execution.following.traits import defaults_for
from fractal_search_planner.execution.policy import REAL_MARGINS
from fractal_search_planner.execution.start_gate import as_awaited
from fractal_search_planner.maps.area import Area
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.mission.mission_file import Mission, has_maps, load_area, load_layers, load_mission
from fractal_search_planner.mission.planner import choose_starts
from fractal_search_planner.mission.settings import Robot
from fractal_search_planner.ros.launching.mission_parameters import (
    follower_parameters,
    planner_parameters,
    site_parameters,
    without_mission_keys,
)
from fractal_search_planner.ros.launching.params_file import ParamsFile
from fractal_search_planner.ros.launching.processes import MAP_FRAME, node_module
from fractal_search_planner.ros.launching.real_team import RealTeam
from fractal_search_planner.ros.launching.served_map import beside_a_map_server, check_for_nav2
from fractal_search_planner.sim.gazebo.installation import Gazebo
from fractal_search_planner.sim.gazebo.robot import ACCELERATION, turn_acceleration
from fractal_search_planner.sim.gazebo.sdf import RELEASES
from fractal_search_planner.sim.gazebo.world import WrittenWorld, write_world
from fractal_search_planner.sim.target import Target

PACKAGE = "fractal_search_planner"
WINDOW, REPORTER, CONSOLE = "gazebo_window", "search_reporter", "search_console"
FLOORS = "search/floors"
RVIZ_VIEW_PIXELS = (1000, 700)
WALL_TIME = {"use_sim_time": False}
SIMULATED_POSES = {"pose_source": "topic"}
SIMULATED_DRIVE = {"driver": "cmd_vel", "stamped_cmd_vel": False, **SIMULATED_POSES}


@dataclass(frozen=True)
class Process:
    """A ROS node. Its namespace is relative to the launch's. When a `vital` one ends, so does the launch."""

    executable: str
    package: str = PACKAGE
    namespace: str = ""
    name: str | None = None  # in place of the node's own
    parameter_files: Sequence[Path] = ()
    arguments: Sequence[str] = ()
    remappings: Mapping[str, str] = field(default_factory=dict)
    vital: bool = True
    prefix: Sequence[str] = ()  # a command that runs it

    @property
    def module(self) -> str | None:
        """What `python -m` runs it by, if it is one of ours."""
        return node_module(self.executable) if self.package == PACKAGE else None


@dataclass(frozen=True)
class Program:
    """A process that is not a ROS node. When it ends, so does the launch."""

    name: str
    words: Sequence[str]
    environment: Mapping[str, str]


class LaunchPlan:
    """The processes for one launch. `options` are its arguments, and `folder` takes the files that they need."""

    def __init__(self, options: Mapping[str, str], folder: Path, rviz_config: Path | None = None) -> None:
        self.processes: list[Process] = []
        self.programs: list[Program] = []
        self.world_file: Path | None = None
        self._options, self._folder, self._rviz_config = options, folder, rviz_config
        self._mission_file = locate(options["mission"]).resolve()
        self._params_file = ParamsFile(locate(options["params_file"])) if options["params_file"] else None
        self._shared = {"use_sim_time": as_flag(options.get("use_sim_time", True), "use_sim_time")}

    def add_simulation(self, gazebo: Gazebo | None = None, until_done: bool = False) -> None:
        """Without a `gazebo`, the one on PATH is used with ros_gz_bridge. `until_done` ends all with the search."""
        mission = load_mission(self._mission_file)
        settings, robots, building = mission.settings, choose_starts(mission), mission.floor.building
        check_exploring(robots, settings)
        seed = as_count(self._options["seed"], "seed")
        has_target = as_flag(self._options["target"], "target")
        false_alarms = as_flag(self._options.get("false_alarms", False), "false_alarms")
        headless = as_flag(self._options["headless"], "headless")
        from_mission = {"mission": str(self._mission_file)}
        in_gazebo = self._options["simulator"] == "gazebo"
        if in_gazebo:
            target = Target(mission.floor, mission.weights, seed).position if has_target else None
            self._add_gazebo(gazebo or Gazebo.on_path(self._options["gazebo"]), mission, robots, target, headless)
            planned = planner_parameters(*as_driven(settings, robots, _gazebo_agility), building)
        else:  # Its robots need no time to speed up, and turn as the plan says.
            self._add("builtin_simulator", from_mission | WALL_TIME)
            planned = planner_parameters(replace(settings, lift_driver="manual"), robots, building)
        planned |= self._starting([] if building else _inputs_of(mission)) | site_parameters(self._mission_file)
        if not building:
            self._add("map_publisher", from_mission | WALL_TIME)
        if has_target:
            self._add("target_spotter", from_mission | {"seed": seed, "false_alarms": false_alarms})
        is_distributed = as_flag(self._options.get("distributed", False), "distributed")
        for robot in robots if is_distributed else ():  # These robots have no lasers.
            self._add_own_planner(robot.name, planned | SIMULATED_POSES | {"keep_apart_by_sight": False}, vital=False)
        self._add("search_planner", planned | SIMULATED_POSES | ({"operator": True} if is_distributed else {}))
        self._add_console()
        self._add(REPORTER, {"has_target": has_target, "until_done": until_done} | WALL_TIME)
        for robot in robots:
            driven = follower_parameters(settings, robot, builtin_simulator=not in_gazebo)
            tuning = asdict(_gazebo_agility(robot)) if in_gazebo else {}
            self._add("path_follower", driven | SIMULATED_DRIVE, tuning, namespace=robot.name)
        if as_flag(self._options["rviz"] or not headless, "rviz"):
            self._add_rviz(mission.floor, FLOORS if building else "map")

    def add_real_robots(self) -> None:
        name, is_operator = self._options.get("robot", ""), as_flag(self._options.get("operator", False), "operator")
        poses, map_topic = {"pose_source": self._options["pose_source"]}, self._options["map_topic"]
        driver = self._options["driver"]
        tuning: dict[str, Any] = REAL_MARGINS | defaults_for([driver])
        team = RealTeam(self._mission_file, tuning | self._given_to_planner())
        check_exploring(team.robots, team.settings)
        if name and name not in (names := [robot.name for robot in team.robots]):
            raise InputError(f"robot is {quoted(name)}, but the mission's robots are {', '.join(names)}")
        mission = beside_a_map_server(load_mission(self._mission_file)) if has_maps(self._mission_file) else None
        if mission and driver == "nav2":
            check_for_nav2(mission)
        planned = planner_parameters(*as_driven(team.settings, team.robots, lambda _: Agility()))
        planned |= self._add_inputs(team, mission) | poses
        if name:
            tuning |= {"keep_apart_by_sight": driver == "nav2"}
            self._add_own_planner(name, planned, tuning, remappings={"map": map_topic})
        if is_operator or not name or as_flag(self._options["rviz"], "rviz"):
            role = {"operator": True} if name or is_operator else {}
            self._add("search_planner", planned | role, tuning, remappings={"map": map_topic})
        self._add_console(name)
        for robot in team.robots:  # If one follower ends, the other robots take over its share.
            if robot.name == name or not (name or is_operator):
                driven = follower_parameters(team.settings, robot)
                fixed = {key: value for key, value in driven.items() if team.mission_sets(robot.name, key)}
                self._add(
                    "path_follower", fixed | poses | {"driver": driver}, driven, namespace=robot.name, vital=False
                )
        if as_flag(self._options["rviz"], "rviz"):
            self._add_rviz(
                mission.floor if mission else None, FLOORS if team.keys & {"floors", "building"} else map_topic
            )

    def _add_console(self, robot: str = "") -> None:
        if as_flag(self._options.get("console", False), "console"):
            listening = {key: given for key in ("host", "port") if (given := self._options.get(f"console_{key}"))}
            self._add(CONSOLE, listening | {"robot": robot} | WALL_TIME, vital=False)

    def _add_inputs(self, team: RealTeam, mission: Mission | None) -> dict[str, Any]:
        """Publishes the mission's probability and mask. Returns what the planner must be told of them and the area."""
        layers, site = sorted(team.keys & {"probability", "keep_out"}), site_parameters(self._mission_file)
        if team.keys & {"floors", "building"}:
            return self._starting([]) | site
        area = load_area(self._mission_file)
        if layers and not mission and not team.settings.explore:
            raise InputError(f"{self._mission_file}: {layers[0]} needs a map to lie on; name a saved one as map")
        if layers or (mission and mission.keep_out):  # With no frame they lie on the map, whatever that calls its own.
            self._add("map_publisher", {"mission": str(self._mission_file), "publish_map": False}, {"frame_id": ""})
        starting = self._starting(_inputs_of(mission) if mission else _inputs(*load_layers(self._mission_file), area))
        return starting | site

    def _starting(self, named: Sequence[str]) -> dict[str, Any]:
        """The inputs that the mission has `named` are waited for, whatever else is."""
        given = self._options.get("wait_for") or self._given_to_planner().get("wait_for", "")
        starting: dict[str, Any] = {"wait_for": list(as_awaited([*named, *as_awaited(given)])) or ""}
        if autostart := self._options.get("autostart"):
            starting["autostart"] = as_flag(autostart, "autostart")
        return starting

    def _add_own_planner(
        self, robot: str, fixed: Mapping[str, Any], defaults: Mapping[str, Any] | None = None, **details: Any
    ) -> None:
        self._add("search_planner", {**fixed, "robot": robot}, defaults, name=f"search_planner_{robot}", **details)

    def _add_gazebo(
        self,
        gazebo: Gazebo,
        mission: Mission,
        robots: Sequence[Robot],
        target: tuple[float, float] | None,
        headless: bool,
    ) -> None:
        release = RELEASES[gazebo.release]
        written = write_world(self._folder, mission.floor, robots, target, release, mission.weights, mission.settings)
        self.world_file = written.world_file
        run = ["-r"] if headless else []  # Otherwise the overlay starts the clock, once there is something to see.
        server = [*gazebo.tool.words, release.simulator, "-s", *run, str(written.world_file)]
        self.programs.append(Program("gazebo", server, gazebo.tool.environment))
        bridge = {"config_file": str(written.bridge_file)} | WALL_TIME
        if gazebo.transport:
            self._add("gazebo_relay", bridge | {"transport": gazebo.transport.to_json()})
        else:
            self._add("parameter_bridge", bridge, package="ros_gz_bridge")
        if not headless:
            self._add_window(gazebo, written)

    def _add_window(self, gazebo: Gazebo, written: WrittenWorld) -> None:
        # Drawing without a graphics card takes every core that it can get, and the robots must come first.
        words = ["nice", *gazebo.tool.words, RELEASES[gazebo.release].simulator, "-g"]
        environment = {**gazebo.tool.environment, "QT_QPA_PLATFORM": "xcb"}  # Its renderer cannot use Wayland.
        self.programs.append(Program(WINDOW, [*words, "--gui-config", str(written.window_file)], environment))
        overlay = {"mission": str(self._mission_file), "release": gazebo.release, "tool": gazebo.tool.to_json()}
        self._add("gazebo_overlay", overlay | WALL_TIME)

    def _add_rviz(self, floor: Floor | None, map_topic: str) -> None:
        if self._rviz_config is None:
            raise ValueError("RViz needs its configuration")
        config = yaml.safe_load(self._rviz_config.read_text(encoding="utf-8"))
        manager = config["Visualization Manager"]
        manager["Displays"][0]["Topic"]["Value"] = map_topic
        if floor is not None:
            manager["Views"]["Current"] |= _view_of(floor)
        fitted = self._folder / "search.rviz"
        fitted.write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")
        prefix = [sys.executable, "-m", f"{PACKAGE}.ros.launching.in_map_frame", map_topic]
        arguments = ["-d", str(fitted), "-f", MAP_FRAME]
        self._add("rviz2", {}, package="rviz2", arguments=arguments, vital=False, prefix=prefix)
        # RViz reports an error unless TF has heard of its fixed frame.
        frames = ["--frame-id", MAP_FRAME, "--child-frame-id", "search_view"]
        self._add("static_transform_publisher", {}, package="tf2_ros", arguments=frames, vital=False, prefix=prefix)

    def _add(
        self, executable: str, fixed: Mapping[str, Any], defaults: Mapping[str, Any] | None = None, **details: Any
    ) -> None:
        """The user's `params_file` overrides `defaults`, but not what the mission and the arguments have `fixed`."""
        process = Process(executable, **details)
        given = self._given(executable, process.name, process.namespace) if process.module else {}
        if executable == "search_planner":  # Those that apply are among the `fixed`.
            given = without_mission_keys(given)
        values = {**(defaults or {}), **given, **self._shared, **fixed}
        # JSON is YAML that quotes all text. Unquoted, ROS would read a robot called y as a boolean.
        path = self._folder / f"{len(self.processes)}-{executable}.yaml"
        path.write_text(json.dumps({"/**": {"ros__parameters": values}}, ensure_ascii=False), encoding="utf-8")
        unread = [self._params_file.path] if self._params_file and not process.module else []
        self.processes.append(replace(process, parameter_files=[*unread, path]))

    def _given_to_planner(self) -> dict[str, Any]:
        robot = self._options.get("robot")
        return self._given("search_planner", robot and f"search_planner_{robot}")

    def _given(self, executable: str, name: str | None = None, namespace: str = "") -> dict[str, Any]:
        """What the user's file says to a node still holds when that node is given another `name`."""
        own = self._options.get("namespace", "")
        outer = "" if own.startswith("/") else self._options.get("ros_namespace", "")  # of a launch that includes ours
        prefix = "".join(f"/{part.strip('/')}" for part in (outer, own, namespace) if part.strip("/"))
        names = (f"{prefix}/{each}" for each in (executable, name) if each)
        return self._params_file.values_for(*names) if self._params_file else {}


def _inputs_of(mission: Mission) -> list[str]:
    return _inputs(mission.prior, mission.keep_out, mission.area)


def _inputs(probability: object, keep_out: object, area: Area) -> list[str]:
    """The topics of those that there are."""
    inputs = {"probability_map": probability, "keepout_mask": keep_out, "search_area": area or None}
    return [topic for topic, value in inputs.items() if value is not None]


def _gazebo_agility(robot: Robot) -> Agility:
    """Limits for the follower that are just inside the model's, so that it never counts on braking harder."""
    return Agility(0.92 * ACCELERATION, 0.92 * turn_acceleration(robot.half_width))


def _view_of(floor: Floor) -> dict[str, float]:
    """A view from above that holds the free space, with room for the caption."""
    columns, rows = (np.flatnonzero(floor.free.any(axis))[[0, -1]] for axis in (0, 1))
    corners = floor.frame.to_world([(column, row) for column in columns for row in rows])
    x, y = corners.mean(axis=0).tolist()
    return {"X": x, "Y": y, "Scale": float(np.min(RVIZ_VIEW_PIXELS / (1.1 * np.ptp(corners, axis=0) + 4)))}
