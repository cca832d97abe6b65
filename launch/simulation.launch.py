"""A whole search in Gazebo or the built-in simulator."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from fractal_search_planner.ros.launch_actions import simulation
from fractal_search_planner.sim.bundled import BUNDLED_MISSION
from fractal_search_planner.sim.gazebo.sdf import RELEASES

# Name, default, choices, description.
ARGUMENTS = [
    ("mission", str(BUNDLED_MISSION), None, "A mission file, or a map's own YAML."),
    ("simulator", "gazebo", ["gazebo", "builtin"], "What moves the robots. builtin needs nothing installed."),
    ("gazebo", "auto", ["auto", *RELEASES], "Which installed Gazebo to use. harmonic stands for later ones too."),
    ("distributed", "false", None, "Give every robot a planner of its own."),
    ("headless", "false", None, "Run Gazebo without its window, as happens anyway where there is no display."),
    ("rviz", "", None, "Open RViz: true or false. Left empty, it opens unless headless is true."),
    ("console", "false", None, "Serve the operator's web page. Its address is printed."),
    (
        "console_host",
        "",
        None,
        "Where the console listens, such as 0.0.0.0. Left empty, it is for this computer alone.",
    ),
    ("console_port", "", None, "Left empty, any that is free."),
    ("namespace", "", None, "A namespace for every node and topic but /clock and /diagnostics."),
    ("params_file", "", None, "A ROS parameter file. The mission's settings beat it, even those at their defaults."),
    ("autostart", "", None, "With false, the plan is shown, and no robot drives until search/start."),
    ("wait_for", "", None, "Inputs to wait for besides the mission's own, such as keepout_mask,search_area."),
    ("target", "true", None, "Hide a target, and end the search when a robot sees it."),
    ("false_alarms", "false", None, "Let the detectors report sightings, some of them false, which the team checks."),
    ("seed", "0", None, "Draws the target's place from the probability map."),
]


def generate_launch_description() -> LaunchDescription:
    declarations = [
        DeclareLaunchArgument(name, default_value=default, choices=choices, description=description)
        for name, default, choices, description in ARGUMENTS
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=simulation)])
