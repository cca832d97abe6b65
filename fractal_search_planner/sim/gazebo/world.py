"""A mission as a self-contained SDF world, whose frame is the map's, and the bridge that joins it to ROS."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import yaml

from fractal_search_planner.errors import InputError
from fractal_search_planner.files import replacing
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Frame
from fractal_search_planner.mission.plan import robot_colour
from fractal_search_planner.mission.settings import Robot
from fractal_search_planner.sim.gazebo.panels import Box
from fractal_search_planner.sim.gazebo.robot import add_robot, command_topic, pose_topic
from fractal_search_planner.sim.gazebo.sdf import Release, add, add_named, add_solid, add_system, add_visual, placed
from fractal_search_planner.sim.gazebo.walls import wall_boxes

WORLD_NAME = "search"
# Every node hears /clock at each step, so a shorter one costs far more than the physics.
STEP_SECONDS = 0.02
WALL_HEIGHT = 1.0


class WrittenWorld(NamedTuple):
    world_file: Path
    bridge_file: Path
    wall_boxes: int


def write_world(
    folder: Path, floor: Floor, robots: Sequence[Robot], target: tuple[float, float] | None, release: Release
) -> WrittenWorld:
    """Write `world.sdf` and `bridge.yaml`. Every robot needs a start."""
    walls = wall_boxes(floor.frame, floor.free, min(robot.robot_radius for robot in robots))
    world = world_sdf(floor.frame, walls, robots, target, release)
    bridge = yaml.safe_dump(bridge_topics([robot.name for robot in robots], release), sort_keys=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    written = WrittenWorld(folder / "world.sdf", folder / "bridge.yaml", len(walls))
    with replacing(written.world_file) as world_draft, replacing(written.bridge_file) as bridge_draft:
        world_draft.write_text(world, encoding="utf-8")
        bridge_draft.write_text(bridge, encoding="utf-8")
    return written


def world_sdf(
    frame: Frame, walls: Sequence[Box], robots: Sequence[Robot], target: tuple[float, float] | None, release: Release
) -> str:
    root = Element("sdf", version="1.8")
    world = add_named(root, "world", WORLD_NAME)
    add_named(world, "physics", "default", max_step_size=STEP_SECONDS, real_time_factor=1).set("type", "dart")
    for system in ("Physics", "UserCommands", "SceneBroadcaster"):
        add_system(world, release, system)
    add(world, "scene", ambient=(0.6, 0.6, 0.6, 1), grid="false", shadows="false")
    add_named(world, "light", "map-sun", diffuse=(0.7, 0.7, 0.7, 1), direction=(-0.4, 0.2, -0.9)).set(
        "type", "directional"
    )
    _add_ground(world, frame)
    _add_walls(world, walls)
    if target is not None:
        _add_target(world, *target)
    for index, robot in enumerate(robots):
        if robot.start is None:
            raise InputError(f"{robot.name} needs a start to be placed in a world")
        add_robot(world, robot.name, robot.start, robot.robot_radius, robot_colour(index), release)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True).decode() + "\n"


def bridge_topics(names: Sequence[str], release: Release) -> list[dict[str, str]]:
    """The `config_file` of ros_gz_bridge. The robots' ROS topics are relative, so they follow its namespace."""
    topics = [("/clock", f"/world/{WORLD_NAME}/clock", "rosgraph_msgs", "Clock", "GZ_TO_ROS")]
    for name in names:
        topics.append((f"{name}/pose", pose_topic(name), "nav_msgs", "Odometry", "GZ_TO_ROS"))
        topics.append((f"{name}/cmd_vel", command_topic(name), "geometry_msgs", "Twist", "ROS_TO_GZ"))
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


def _add_scenery(world: Element, name: str) -> Element:
    """The link of a new static model. Scenery has a hyphen in its name, which no robot's name can have."""
    return add_named(add_named(world, "model", name, static="true"), "link", "link")


def _add_ground(world: Element, frame: Frame) -> None:
    x, y = frame.corners().mean(axis=0)
    size = (frame.width * frame.resolution + 4, frame.height * frame.resolution + 4, 1)
    pose = placed(x, y, -0.5, frame.origin[2])
    add_solid(_add_scenery(world, "map-ground"), "ground", pose, (0.9, 0.9, 0.88), "box", size=size)


def _add_walls(world: Element, walls: Sequence[Box]) -> None:
    link = _add_scenery(world, "map-walls")
    for index, box in enumerate(walls):
        pose, size = placed(box.x, box.y, WALL_HEIGHT / 2, box.yaw), (box.length, box.width, WALL_HEIGHT)
        add_solid(link, f"wall{index}", pose, (0.45, 0.47, 0.52), "box", size=size)


def _add_target(world: Element, x: float, y: float) -> None:
    """A figure with no collision shape: the planner does not know where it is, so cannot steer round it."""
    link, red = _add_scenery(world, "search-target"), (0.9, 0.1, 0.1)
    add_visual(link, "body", placed(x, y, 0.7), red, "cylinder", radius=0.15, length=1.4)
    add_visual(link, "head", placed(x, y, 1.55), red, "sphere", radius=0.15)
