"""A mission as a self-contained SDF world, whose frame is the map's, and the bridge that joins it to ROS."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import yaml

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import replacing
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Floats, Frame
from fractal_search_planner.mission.plan import robot_colour
from fractal_search_planner.mission.settings import Robot, Settings
from fractal_search_planner.sim.gazebo import pictures
from fractal_search_planner.sim.gazebo.panels import Wall
from fractal_search_planner.sim.gazebo.robot import POSE_RATE, add_robot, command_topic, pose_topic
from fractal_search_planner.sim.gazebo.sdf import (
    WORLD_NAME,
    Release,
    add,
    add_named,
    add_scenery,
    add_solid,
    add_system,
    as_xml,
    placed,
)
from fractal_search_planner.sim.gazebo.symbols import add_cone, add_robot_symbol
from fractal_search_planner.sim.gazebo.target import TARGET_COMMAND, TARGET_MODEL, TARGET_POSE, add_target
from fractal_search_planner.sim.gazebo.view import WindowView
from fractal_search_planner.sim.gazebo.walls import WALL_HEIGHT, wall_boxes
from fractal_search_planner.sim.gazebo.window import AMBIENT_LIGHT, BACKGROUND, window_config, window_plugins

# Gazebo sends a pose only at a step, so the step must divide the poses' period. Every node hears /clock at each step,
# so a shorter one costs far more than the physics.
STEP_SECONDS = 1 / POSE_RATE / 2
WALL_COLOUR = (0.1, 0.11, 0.14)


class WrittenWorld(NamedTuple):
    world_file: Path
    bridge_file: Path
    wall_boxes: int

    @property
    def window_file(self) -> Path:
        return self.world_file.with_name("gui.config")


def write_world(
    folder: Path,
    floor: Floor,
    robots: Sequence[Robot],
    target: tuple[float, float] | None,
    release: Release,
    weights: Floats | None = None,
    settings: Settings | None = None,
) -> WrittenWorld:
    """Write `world.sdf` with its pictures, `gui.config` and `bridge.yaml`. Every robot needs a start.

    `weights` is the probability that is painted on the floor; None paints it even. `settings` give the sensors to draw,
    and say whether the target walks.
    """
    if floor.building and len(floor.building.storeys) > 1:
        raise InputError(
            "Gazebo shows one floor only; run a building with simulator:=builtin, or fractal-search simulate"
        )
    walls = wall_boxes(floor.frame, floor.free, min(robot.half_width for robot in robots))
    view, names = WindowView.of(floor), [robot.name for robot in robots]
    written = WrittenWorld(folder / "world.sdf", folder / "bridge.yaml", len(walls))
    target_walks = bool(target and settings and settings.walk)
    contents = {
        written.world_file: world_sdf(floor.frame, walls, robots, target, release, view, settings).encode(),
        written.bridge_file: yaml.safe_dump(bridge_topics(names, release, target_walks), sort_keys=False).encode(),
        written.window_file: window_config(view, release).encode(),
        folder / pictures.FLOOR_FILE: pictures.floor_png(
            view, floor, floor.free.astype(float) if weights is None else weights
        ),
        folder / pictures.LEGEND_FILE: pictures.legend_png(view, names, target is not None),
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    with ExitStack() as drafts:
        for path, content in contents.items():
            drafts.enter_context(replacing(path)).write_bytes(content)
    return written


def world_sdf(
    frame: Frame,
    walls: Sequence[Wall],
    robots: Sequence[Robot],
    target: tuple[float, float] | None,
    release: Release,
    view: WindowView | None = None,
    settings: Settings | None = None,
) -> str:
    """With a `view`, the world names the two pictures that `write_world` puts beside it."""
    root = Element("sdf", version="1.8")
    world = add_named(root, "world", WORLD_NAME)
    add_named(world, "physics", "default", max_step_size=STEP_SECONDS, real_time_factor=1).set("type", "dart")
    for system in ("Physics", "UserCommands", "SceneBroadcaster"):
        add_system(world, release, system)
    _add_lighting(world)
    _add_ground(world, frame)
    _add_walls(world, walls)
    if view:
        pictures.add_pictures(world, view)
    view = view or WindowView.around(frame.corners())
    add(world, "gui").extend(window_plugins(view, release))
    if target is not None:
        add_target(world, *target, view, release, walks=bool(settings and settings.walk))
    for index, robot in enumerate(robots):
        if robot.start is None:
            raise InputError(f"{robot.name} needs a start to be placed in a world")
        body = add_robot(world, robot.name, robot.start, robot.half_width, robot_colour(index), release)
        add_robot_symbol(body, robot.half_width, robot_colour(index), view)
        add_cone(body, (settings or Settings()).for_robot(robot).sensor, robot_colour(index), view)
    return as_xml(root)


def bridge_topics(names: Sequence[str], release: Release, target_walks: bool = False) -> list[dict[str, str]]:
    """The `config_file` of ros_gz_bridge. The robots' ROS topics are relative, so they follow its namespace."""
    topics = [("/clock", f"/world/{WORLD_NAME}/clock", "rosgraph_msgs", "Clock", "GZ_TO_ROS")]
    models = [(name, f"{name}/pose", f"{name}/cmd_vel") for name in names]
    for name, pose, command in models + [(TARGET_MODEL, TARGET_POSE, TARGET_COMMAND)] * target_walks:
        topics.append((pose, pose_topic(name), "nav_msgs", "Odometry", "GZ_TO_ROS"))
        topics.append((command, command_topic(name), "geometry_msgs", "Twist", "ROS_TO_GZ"))
    return [
        {
            "ros_topic_name": ros_topic,
            "gz_topic_name": gazebo_topic,
            "ros_type_name": f"{package}/msg/{message}",
            "gz_type_name": f"{release.message_package}.{message}",
            "direction": direction,
        }
        for ros_topic, gazebo_topic, package, message, direction in topics
    ]


def _add_lighting(world: Element) -> None:
    add(world, "scene", ambient=(*AMBIENT_LIGHT, 1), background=(*BACKGROUND, 1), grid="false", shadows="false")
    sun = add_named(world, "light", "map-sun", diffuse=(0.6, 0.6, 0.6, 1), direction=(-0.2, 0.3, -0.9))
    sun.set("type", "directional")


def _add_ground(world: Element, frame: Frame) -> None:
    """It carries the robots and is not drawn: the picture of the floor lies in its place."""
    x, y = frame.corners().mean(axis=0)
    size = (frame.width * frame.resolution + 4, frame.height * frame.resolution + 4, 1)
    ground = add_named(
        add_scenery(world, "map-ground"), "collision", "ground", pose=placed(x, y, -0.5, frame.origin[2])
    )
    add(ground, "geometry/box", size=size)


def _add_walls(world: Element, walls: Sequence[Wall]) -> None:
    link = add_scenery(world, "map-walls")
    for index, box in enumerate(walls):
        pose, size = placed(box.x, box.y, WALL_HEIGHT / 2, box.yaw), (box.length, box.width, WALL_HEIGHT)
        add_solid(link, f"wall{index}", pose, WALL_COLOUR, "box", size=size)
