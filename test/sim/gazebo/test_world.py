import ctypes.util
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from floors import floor_of, rooms
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.mission.plan import robot_colour
from fractal_search_planner.mission.settings import Settings, make_robot
from fractal_search_planner.sim.gazebo.sdf import RELEASES
from fractal_search_planner.sim.gazebo.world import write_world

FLOOR = floor_of(rooms(), origin=(2.0, -1.0, 0.0))
ROBOTS = [
    make_robot("scout", (3.0, 0.5, 1.5), Settings()),
    make_robot("world", (6.0, 0.5), Settings(), robot_radius=0.35),
    make_robot("no", (9.0, 0.5), Settings(), robot_radius=0),
]


def written(folder, release="harmonic", robots=ROBOTS):
    files = write_world(folder, FLOOR, robots, (4.0, 4.0), RELEASES[release])
    return ElementTree.parse(files.world_file).find("world"), yaml.safe_load(files.bridge_file.read_text())


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def check_with_sdformat(path):
    """What `gz sdf --check` does, without needing Ruby."""
    library = next(filter(None, (ctypes.util.find_library(f"sdformat{major}") for major in range(16, 11, -1))), None)
    if library is None:
        pytest.skip("libsdformat is not installed")
    check = "import ctypes, sys; sys.exit(ctypes.CDLL(sys.argv[1]).cmdCheck(sys.argv[2].encode()))"
    return subprocess.run([sys.executable, "-c", check, library, path], capture_output=True, text=True)


@pytest.mark.parametrize("release", RELEASES)
def test_sdformat_accepts_the_world_without_a_warning(tmp_path, release):
    written(tmp_path, release)
    result = check_with_sdformat(tmp_path / "world.sdf")
    assert (result.returncode, result.stdout.strip(), result.stderr) == (0, "Valid.", "")


def test_sdformat_does_refuse_a_broken_world(tmp_path):
    written(tmp_path)
    world = tmp_path / "world.sdf"
    world.write_text(world.read_text().replace("<child>left_wheel", "<child>nothing"))
    assert check_with_sdformat(world).returncode != 0


def test_the_walls_in_the_file_match_the_map(tmp_path):
    world, _ = written(tmp_path)
    covered = np.zeros(FLOOR.frame.shape, bool)
    for wall in world.findall("model[@name='map-walls']/link/collision"):
        centre, size = np.array(numbers(wall, "pose")[:2]), np.array(numbers(wall, "geometry/box/size")[:2])
        (left, bottom), (right, top) = FLOOR.frame.to_pixels([centre - size / 2, centre + size / 2]).round().astype(int)
        covered[bottom:top, left:right] = True
    assert np.array_equal(covered, ~FLOOR.free)


def test_robots_have_their_start_radius_and_colour_and_nothing_is_downloaded(tmp_path):
    world, _ = written(tmp_path)
    scout, wide, _ = world.findall("model")[-3:]
    assert numbers(scout, "pose") == [3.0, 0.5, 0, 0, 0, 1.5]
    assert numbers(wide, "link/collision/geometry/cylinder/radius") == [0.35]
    assert numbers(wide, "link/visual/material/diffuse")[:3] == pytest.approx(robot_colour(1))
    assert numbers(world, "model[@name='search-target']/link/visual/pose")[:2] == [4.0, 4.0]
    assert world.findall(".//uri") == world.findall(".//include") == []


@pytest.mark.parametrize(
    ("release", "library", "system", "message"),
    [
        ("harmonic", "gz-sim-odometry-publisher-system", "gz::sim::systems::", "gz.msgs."),
        ("fortress", "ignition-gazebo-odometry-publisher-system", "ignition::gazebo::systems::", "ignition.msgs."),
    ],
)
def test_the_bridge_carries_commands_and_the_pose_in_the_map_frame(tmp_path, release, library, system, message):
    world, bridge = written(tmp_path, release)
    topics = {entry["ros_topic_name"]: entry for entry in bridge}
    drive = world.find(f"model[@name='no']/plugin[@name='{system}DiffDrive']")
    pose = world.find(f"model[@name='no']/plugin[@name='{system}OdometryPublisher']")
    assert (pose.get("filename"), pose.findtext("odom_frame")) == (library, "map")
    assert topics["no/pose"]["gz_topic_name"] == pose.findtext("odom_topic") != "/model/no/odometry"
    assert topics["no/cmd_vel"] == {
        "ros_topic_name": "no/cmd_vel",
        "gz_topic_name": drive.findtext("topic"),
        "ros_type_name": "geometry_msgs/msg/Twist",
        "gz_type_name": f"{message}Twist",
        "direction": "ROS_TO_GZ",
    }
    assert topics["/clock"]["gz_topic_name"] == f"/world/{world.get('name')}/clock"


def test_a_name_stays_text(tmp_path):
    name = "a\"><include><uri>b</uri></include> & 'é': [c"
    world, bridge = written(tmp_path, robots=[replace(ROBOTS[0], name=name)])
    assert world.findall("model")[-1].get("name") == name
    assert world.findall(".//include") == []
    assert bridge[1]["ros_topic_name"] == f"{name}/pose"


def test_a_file_in_place_of_the_folder_is_left_alone(tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(InputError, match="cannot make the folder"):
        written(tmp_path / "taken")
    assert (tmp_path / "taken").read_text() == "mine"
