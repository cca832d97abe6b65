"""The target's model. It has no collision shape: the planner does not know where it is, so cannot avoid it."""

from xml.etree.ElementTree import Element

from fractal_search_planner.sim.gazebo.robot import POSE_RATE, command_topic, pose_topic
from fractal_search_planner.sim.gazebo.sdf import Release, add_named, add_scenery, add_system, placed
from fractal_search_planner.sim.gazebo.symbols import add_target_figure
from fractal_search_planner.sim.gazebo.view import WindowView

TARGET_MODEL = "search-target"
TARGET_POSE, TARGET_COMMAND = "search/target_model/pose", "search/target_model/cmd_vel"  # on ROS


def add_target(world: Element, x: float, y: float, view: WindowView, release: Release, walks: bool) -> None:
    """One that `walks` floats, and moves as it is told to."""
    if not walks:
        add_target_figure(add_scenery(world, TARGET_MODEL), x, y, view)
        return
    model = add_named(world, "model", TARGET_MODEL, pose=placed(x, y))
    add_target_figure(add_named(model, "link", "link", gravity="false"), 0.0, 0.0, view)
    add_system(model, release, "VelocityControl", topic=command_topic(TARGET_MODEL))
    odometry = {"odom_frame": "map", "odom_topic": pose_topic(TARGET_MODEL)}
    add_system(model, release, "OdometryPublisher", **odometry, odom_publish_frequency=POSE_RATE / 2, dimensions=2)
