"""Runs a ROS program once a map has come on a topic, with that map's frame in place of MAP_FRAME in its arguments.

Only the map says whether its frame is `map`, or `world` as under map_merge.
"""

import os
import sys

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from fractal_search_planner.ros.common.conversions import frame_of
from fractal_search_planner.ros.common.running import end_spinning, run_node
from fractal_search_planner.ros.common.subscriptions import MatchingSubscription
from fractal_search_planner.ros.launching.processes import MAP_FRAME


def main() -> int:
    topic, *command = sys.argv[1:]
    frames: list[str] = []

    def on_map(message: OccupancyGrid) -> None:
        frames.append(frame_of(message.header) or "map")
        end_spinning()

    def make_node() -> Node:
        node = Node(f"_map_frame_{os.getpid()}")
        MatchingSubscription(node, topic, [OccupancyGrid], on_map)
        node.get_logger().info(f"{command[0]} starts with the first map on {node.resolve_topic_name(topic)}")
        return node

    status = run_node(make_node)
    if frames:
        os.execvp(command[0], [frames[0] if word == MAP_FRAME else word for word in command])
    return status


if __name__ == "__main__":
    sys.exit(main())
