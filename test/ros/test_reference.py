"""The reference page and the configuration file say what the code does."""

import re
from pathlib import Path

import pytest
import yaml

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import PoseWithCovarianceStamped

from fractal_search_planner.execution.following.traits import defaults_for
from fractal_search_planner.ros import console_node
from fractal_search_planner.ros.follower import parameters as follower_parameters
from fractal_search_planner.ros.planner import parameters as planner_parameters
from fractal_search_planner.ros.simulation import map_publisher, simulator_node
from ros_world import ros_world

ROOT = Path(__file__).parents[2]
PLANNER = planner_parameters.CHANGEABLE | planner_parameters.FIXED
PER_ROBOT = {f"<robot>.{key}": (None, description) for key, description in planner_parameters.PER_ROBOT.items()}


def section(node):
    return (ROOT / "docs" / "ros-interface.md").read_text().split(f"\n## {node}\n")[1].split("\n## ")[0]


@pytest.mark.parametrize(
    ("node", "parameters"),
    [
        ("search_planner", PLANNER | PER_ROBOT),
        ("path_follower", follower_parameters.PARAMETERS),
        ("search_console", console_node.PARAMETERS),
        ("map_publisher", map_publisher.PARAMETERS),
        ("builtin_simulator", simulator_node.PARAMETERS),
    ],
)
def test_the_page_lists_every_parameter_with_its_default(node, parameters):
    table = section(node).split("| parameter | default | meaning |")[1].split("\n\n")[0]
    rows = re.findall(r"^\| `(.+?)` \|(?: `(.+?)`)? \| (.+) \|$", table, re.MULTILINE)
    assert {name: (yaml.safe_load(default), meaning) for name, default, meaning in rows} == parameters


def test_the_configuration_file_holds_every_default_with_its_comment_and_pins_none_that_depends_on_the_driver():
    text = (ROOT / "config" / "search_planner.yaml").read_text()
    for name in (*defaults_for(["nav2"]), "keep_apart_by_sight"):
        assert f"\n    {name}:" not in text
        text = text.replace(f"    # {name}:", f"    {name}:")
    values = yaml.safe_load(text)["/**/search_planner"]["ros__parameters"]
    assert values == {name: each.default for name, each in PLANNER.items()}
    assert all(f"# {each.description}\n    {name}:" in text for name, each in PLANNER.items())


def test_the_page_lists_every_topic_and_service_of_the_planner():
    rows = re.findall(r"^\| (in|out|service) \| `(.+?)` \|", section("search_planner"), re.MULTILINE)
    listed = {(direction, "/" + name.replace("<robot>", "a").lstrip("/")) for direction, name in rows}
    with ros_world() as world:
        world.start_planner({"a": None})
        world.stream_poses({"a": (0.0, 0.0)})
        world.publisher("a/amcl_pose", PoseWithCovarianceStamped)
        world.publisher("a/sighting", PoseWithCovarianceStamped)
        world.wait(world.says)
        node = world.node
        queries = {
            "in": node.get_subscriber_names_and_types_by_node,
            "out": node.get_publisher_names_and_types_by_node,
            "service": node.get_service_names_and_types_by_node,
        }

        def offered():
            found = {(kind, name) for kind, query in queries.items() for name, _ in query("search_planner", "/")}
            found |= {("in", name) for name, _ in queries["in"]("search_planner_grids", "/")}
            found -= {("in", "/a/local_costmap/costmap_updates")}  # only where Nav2 is installed
            found -= {
                ("in", each) for each in ("/a/detections", "/tf", "/tf_static", "/a/tf", "/a/tf_static")
            }  # likewise
            return {each for each in found if not each[1].startswith(("/search_planner/", "/rosout", "/parameter_"))}

        world.wait(
            lambda: {"search_planner", "search_planner_grids"} <= set(node.get_node_names()) and offered() >= listed
        )
        assert offered() == listed
