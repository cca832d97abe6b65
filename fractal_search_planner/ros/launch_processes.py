"""What the launch files start, as plain data, so that it can be decided and tested without `launch`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from fractal_search_planner.errors import InputError
from fractal_search_planner.files import as_count, as_flag, locate, read_text
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.mission.mission_file import Mission, load_mission, load_team
from fractal_search_planner.mission.planner import choose_starts
from fractal_search_planner.mission.settings import Robot
from fractal_search_planner.ros.mission_parameters import follower_parameters, planner_parameters
from fractal_search_planner.sim.gazebo.robot import ACCELERATION, turn_acceleration
from fractal_search_planner.sim.gazebo.sdf import RELEASES
from fractal_search_planner.sim.gazebo.world import write_world
from fractal_search_planner.sim.target import Target

PACKAGE = "fractal_search_planner"
RVIZ_VIEW_PIXELS = (1000, 700)
# Nav2 rounds corners, and takes its time to give up on an obstacle. The planner must not step in before that.
NAV2_TUNING = {"off_route_distance": 1.0, "stuck_timeout": 40.0}
SIMULATED_POSES = {"pose_source": "topic"}
SIMULATED_DRIVE = {"driver": "cmd_vel", "stamped_cmd_vel": False, **SIMULATED_POSES}


@dataclass(frozen=True)
class Process:
    """A ROS node. Its namespace is relative to the launch's. When a `vital` one ends, so does the launch."""

    executable: str
    package: str = PACKAGE
    namespace: str = ""
    parameter_files: Sequence[Path] = ()
    arguments: Sequence[str] = ()
    remappings: Mapping[str, str] = field(default_factory=dict)
    vital: bool = True


class Lineup:
    """The processes for one launch. `options` are its arguments, and `folder` takes the files that they need."""

    def __init__(self, options: Mapping[str, str], folder: Path, rviz_config: Path) -> None:
        self.processes: list[Process] = []
        self.world_file: Path | None = None
        self._options, self._folder, self._rviz_config = options, folder, rviz_config
        self._mission_file = locate(options["mission"]).resolve()
        self._user_files = [locate(options["params_file"])] if options["params_file"] else []
        for path in self._user_files:
            if "ros__parameters" not in read_text(path):
                raise InputError(f"{path} is not a ROS parameter file: it has no ros__parameters")
        self._shared = {"use_sim_time": as_flag(options.get("use_sim_time", True), "use_sim_time")}

    def add_simulation(self) -> None:
        mission = load_mission(self._mission_file)
        robots = choose_starts(mission)
        seed = as_count(self._options["seed"], "seed")
        has_target = as_flag(self._options["target"], "target")
        from_mission = {"mission": str(self._mission_file)}
        in_gazebo = self._options["simulator"] == "gazebo"
        if in_gazebo:
            target = Target(mission.floor, mission.weights, mission.settings, seed).position if has_target else None
            self._add_gazebo(mission, robots, target)
        else:
            self._add("builtin_simulator", from_mission | {"use_sim_time": False})
        self._add("map_publisher", from_mission | {"use_sim_time": False})
        if has_target:
            self._add("target_spotter", from_mission | {"seed": seed})
        self._add("search_planner", planner_parameters(mission.settings, robots) | SIMULATED_POSES)
        for robot in robots:
            planned = follower_parameters(mission.settings, robot, builtin_simulator=not in_gazebo)
            tuning = _gazebo_tuning(robot) if in_gazebo else {}
            self._add("path_follower", planned | SIMULATED_DRIVE, tuning, namespace=robot.name)
        if as_flag(self._options["rviz"] or not as_flag(self._options["headless"], "headless"), "rviz"):
            self._add_rviz(mission.floor, "map")

    def add_real_robots(self) -> None:
        settings, robots, keys = load_team(self._mission_file)
        layers = sorted(keys & {"probability", "keep_out"})
        if layers and "map" not in keys:
            raise InputError(f"{self._mission_file}: {layers[0]} needs a map to lie on; name a saved one as map")
        floor = load_mission(self._mission_file).floor if "map" in keys else None
        if layers:
            self._add("map_publisher", {"mission": str(self._mission_file), "publish_map": False})
        poses, map_topic = {"pose_source": self._options["pose_source"]}, self._options["map_topic"]
        driver = self._options["driver"]
        tuning = NAV2_TUNING if driver == "nav2" else {}
        self._add("search_planner", planner_parameters(settings, robots) | poses, tuning, remappings={"map": map_topic})
        for robot in robots:  # If one follower ends, the other robots take over its share.
            planned = follower_parameters(settings, robot)
            self._add("path_follower", planned | poses | {"driver": driver}, namespace=robot.name, vital=False)
        if as_flag(self._options["rviz"], "rviz"):
            self._add_rviz(floor, map_topic)

    def _add_gazebo(self, mission: Mission, robots: Sequence[Robot], target: tuple[float, float] | None) -> None:
        written = write_world(self._folder, mission.floor, robots, target, RELEASES[self._options["gazebo"]])
        self.world_file = written.world_file
        bridge = {"config_file": str(written.bridge_file), "use_sim_time": False}
        self._add("parameter_bridge", bridge, package="ros_gz_bridge")

    def _add_rviz(self, floor: Floor | None, map_topic: str) -> None:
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
        files = [*before, *self._user_files, self._write_parameters(stem, self._shared | dict(fixed))]
        self.processes.append(Process(executable, parameter_files=files, **details))

    def _write_parameters(self, stem: str, values: Mapping[str, Any]) -> Path:
        # JSON is YAML that quotes all text. Unquoted, ROS would read a robot called y as a boolean.
        path = self._folder / f"{stem}.yaml"
        path.write_text(json.dumps({"/**": {"ros__parameters": values}}, ensure_ascii=False), encoding="utf-8")
        return path


def _gazebo_tuning(robot: Robot) -> dict[str, float]:
    """Limits for the follower that are just inside the model's, so that it never counts on braking harder."""
    return {"acceleration": 0.92 * ACCELERATION, "turn_acceleration": 0.92 * turn_acceleration(robot.robot_radius)}


def _view_of(floor: Floor) -> dict[str, float]:
    """A view from above that holds the free space, with room for the caption."""
    columns, rows = (np.flatnonzero(floor.free.any(axis))[[0, -1]] for axis in (0, 1))
    corners = floor.frame.to_world([(column, row) for column in columns for row in rows])
    x, y = corners.mean(axis=0).tolist()
    return {"X": x, "Y": y, "Scale": float(np.min(RVIZ_VIEW_PIXELS / (1.1 * np.ptp(corners, axis=0) + 4)))}
