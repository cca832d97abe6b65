"""The planner and a follower for each robot, for robots that are already running and localised."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from fractal_search_planner.ros.launch_actions import real_robots

# Name, default, choices, description.
ARGUMENTS = [
    ("mission", None, None, "A mission file. Each robot's name is its namespace."),
    ("robot", "", None, "Start only this robot's own planner and follower. Empty starts one planner for all."),
    ("operator", "false", None, "Start only a node that listens to the robots' own planners, as on a laptop."),
    ("map_topic", "map", None, "Where your map server or SLAM publishes, such as /robot1/map."),
    ("driver", "nav2", ["nav2", "cmd_vel"], "Drive through Nav2, or with plain velocities and no obstacle avoidance."),
    ("pose_source", "robot_tf", ["robot_tf", "tf", "topic"], "Poses come from <robot>/tf, /tf or <robot>/pose."),
    ("rviz", "false", None, "Open RViz."),
    ("console", "false", None, "Serve the operator's web page. Its address is printed."),
    (
        "console_host",
        "",
        None,
        "Where the console listens, such as 0.0.0.0. Left empty, it is for this computer alone.",
    ),
    ("console_port", "", None, "Left empty, any that is free."),
    ("namespace", "", None, "A namespace that holds the planner and the robots' own namespaces."),
    ("params_file", "", None, "A ROS parameter file. The mission beats it, and it fills in what that leaves out."),
    ("autostart", "", None, "With false, the plan is shown, and no robot drives until search/start."),
    ("wait_for", "", None, "Inputs to wait for besides the mission's own, such as keepout_mask,search_area."),
    ("use_sim_time", "false", None, "Follow /clock, for robots in a simulator of your own."),
]


def generate_launch_description() -> LaunchDescription:
    declarations = [
        DeclareLaunchArgument(name, default_value=default, choices=choices, description=description)
        for name, default, choices, description in ARGUMENTS
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=real_robots)])
