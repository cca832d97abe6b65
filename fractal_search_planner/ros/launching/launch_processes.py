"""What the launch files and `make gazebo` start, as plain data that needs no `launch`."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.core.files import as_count, as_flag, locate, read_text
from fractal_search_planner.execution.combinations import check_exploring
from fractal_search_planner.execution.policy import NAV2_POLICY
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.mission.mission_file import Mission, load_area, load_layers, load_mission, load_team
from fractal_search_planner.mission.planner import choose_starts
from fractal_search_planner.mission.settings import Robot
from fractal_search_planner.ros.launching.mission_parameters import follower_parameters, planner_parameters
from fractal_search_planner.ros.launching.planned_motion import Agility, as_driven
from fractal_search_planner.ros.launching.processes import node_module
from fractal_search_planner.sim.gazebo.installation import Gazebo
from fractal_search_planner.sim.gazebo.robot import ACCELERATION, turn_acceleration
from fractal_search_planner.sim.gazebo.sdf import RELEASES
from fractal_search_planner.sim.gazebo.world import WrittenWorld, write_world
from fractal_search_planner.sim.target import Target

PACKAGE = "fractal_search_planner"
WINDOW, REPORTER = "gazebo_window", "search_reporter"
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
        self._user_files = [locate(options["params_file"])] if options["params_file"] else []
        for path in self._user_files:
            if "ros__parameters" not in read_text(path):
                raise InputError(f"{path} is not a ROS parameter file: it has no ros__parameters")
        self._shared = {"use_sim_time": as_flag(options.get("use_sim_time", True), "use_sim_time")}

    def add_simulation(self, gazebo: Gazebo | None = None, until_done: bool = False) -> None:
        """Without a `gazebo`, the one on PATH is used with ros_gz_bridge. `until_done` ends all with the search."""
        mission = load_mission(self._mission_file)
        settings, robots = mission.settings, choose_starts(mission)
        check_exploring(robots, settings)
        seed = as_count(self._options["seed"], "seed")
        has_target = as_flag(self._options["target"], "target")
        headless = as_flag(self._options["headless"], "headless")
        from_mission = {"mission": str(self._mission_file)}
        in_gazebo = self._options["simulator"] == "gazebo"
        if in_gazebo:
            target = Target(mission.floor, mission.weights, seed).position if has_target else None
            self._add_gazebo(gazebo or Gazebo.on_path(self._options["gazebo"]), mission, robots, target, headless)
            planned = planner_parameters(*as_driven(settings, robots, _gazebo_agility))
        else:  # Its robots need no time to speed up, and turn as the plan says.
            self._add("builtin_simulator", from_mission | WALL_TIME)
            planned = planner_parameters(settings, robots)
        self._add("map_publisher", from_mission | WALL_TIME)
        if has_target:
            self._add("target_spotter", from_mission | {"seed": seed})
        is_distributed = as_flag(self._options.get("distributed", False), "distributed")
        for robot in robots if is_distributed else ():  # These robots have no lasers.
            self._add_own_planner(robot.name, planned | SIMULATED_POSES | {"keep_apart_by_sight": False}, vital=False)
        self._add("search_planner", planned | SIMULATED_POSES | ({"operator": True} if is_distributed else {}))
        self._add(REPORTER, {"has_target": has_target, "until_done": until_done} | WALL_TIME)
        for robot in robots:
            driven = follower_parameters(settings, robot, builtin_simulator=not in_gazebo)
            tuning = asdict(_gazebo_agility(robot)) if in_gazebo else {}
            self._add("path_follower", driven | SIMULATED_DRIVE, tuning, namespace=robot.name)
        if as_flag(self._options["rviz"] or not headless, "rviz"):
            self._add_rviz(mission.floor, "map")

    def add_real_robots(self) -> None:
        settings, robots, keys = load_team(self._mission_file)
        check_exploring(robots, settings)
        layers = sorted(keys & {"probability", "keep_out"})
        if layers and "map" not in keys and settings.explore:
            load_layers(self._mission_file)  # so that a fault shows now
        elif layers and "map" not in keys:
            raise InputError(f"{self._mission_file}: {layers[0]} needs a map to lie on; name a saved one as map")
        floor = load_mission(self._mission_file).floor if "map" in keys else None
        if layers:
            self._add("map_publisher", {"mission": str(self._mission_file), "publish_map": False})
        poses, map_topic = {"pose_source": self._options["pose_source"]}, self._options["map_topic"]
        driver = self._options["driver"]
        tuning: dict[str, Any] = dict(NAV2_POLICY) if driver == "nav2" else {}
        planned = planner_parameters(*as_driven(settings, robots, lambda _: Agility()))
        if "area" in keys and not layers:  # Otherwise the map publisher sends it.
            planned["area"] = [number for corner in load_area(self._mission_file) for number in corner] or ""
        name, is_operator = self._options.get("robot", ""), as_flag(self._options.get("operator", False), "operator")
        if name and name not in (names := [robot.name for robot in robots]):
            raise InputError(f"robot is {quoted(name)}, but the mission's robots are {', '.join(names)}")
        if name:
            tuning |= {"keep_apart_by_sight": driver == "nav2"}
            self._add_own_planner(name, planned | poses, tuning, remappings={"map": map_topic})
        if is_operator or not name or as_flag(self._options["rviz"], "rviz"):
            role = {"operator": True} if name or is_operator else {}
            self._add("search_planner", planned | poses | role, tuning, remappings={"map": map_topic})
        for robot in robots:  # If one follower ends, the other robots take over its share.
            if robot.name == name or not (name or is_operator):
                driven = follower_parameters(settings, robot)
                self._add("path_follower", driven | poses | {"driver": driver}, namespace=robot.name, vital=False)
        if as_flag(self._options["rviz"], "rviz"):
            self._add_rviz(floor, map_topic)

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
        self._add("rviz2", {}, package="rviz2", arguments=["-d", str(fitted)], vital=False)
        # RViz reports an error unless TF has heard of its fixed frame.
        frames = ["--frame-id", "map", "--child-frame-id", "search_view"]
        self._add("static_transform_publisher", {}, package="tf2_ros", arguments=frames, vital=False)

    def _add(
        self, executable: str, fixed: Mapping[str, Any], defaults: Mapping[str, Any] | None = None, **details: Any
    ) -> None:
        """The user's `params_file` overrides `defaults`, but not what the mission and the arguments have `fixed`."""
        stem = f"{len(self.processes)}-{executable}"
        before = [self._write_parameters(f"{stem}-defaults", defaults)] if defaults else []
        given = [self._renamed(path, executable, details.get("name")) for path in self._user_files]
        files = [*before, *given, self._write_parameters(stem, self._shared | dict(fixed))]
        self.processes.append(Process(executable, parameter_files=files, **details))

    def _renamed(self, path: Path, executable: str, name: str | None) -> Path:
        """What a user's file says to a node still holds when that node is given another name."""
        if name is None:
            return path
        copy = self._folder / f"{name}-given.yaml"
        text = re.sub(rf"(?m)^([\s\"'/*\w]*\b){executable}([\"']?\s*:)", rf"\g<1>{name}\2", read_text(path))
        copy.write_text(text, encoding="utf-8")
        return copy

    def _write_parameters(self, stem: str, values: Mapping[str, Any]) -> Path:
        # JSON is YAML that quotes all text. Unquoted, ROS would read a robot called y as a boolean.
        path = self._folder / f"{stem}.yaml"
        path.write_text(json.dumps({"/**": {"ros__parameters": values}}, ensure_ascii=False), encoding="utf-8")
        return path


def _gazebo_agility(robot: Robot) -> Agility:
    """Limits for the follower that are just inside the model's, so that it never counts on braking harder."""
    return Agility(0.92 * ACCELERATION, 0.92 * turn_acceleration(robot.robot_radius))


def _view_of(floor: Floor) -> dict[str, float]:
    """A view from above that holds the free space, with room for the caption."""
    columns, rows = (np.flatnonzero(floor.free.any(axis))[[0, -1]] for axis in (0, 1))
    corners = floor.frame.to_world([(column, row) for column in columns for row in rows])
    x, y = corners.mean(axis=0).tolist()
    return {"X": x, "Y": y, "Scale": float(np.min(RVIZ_VIEW_PIXELS / (1.1 * np.ptp(corners, axis=0) + 4)))}
