"""`gazebo_relay`: stands in for ros_gz_bridge, for the three kinds of message in a generated `bridge.yaml`.

Gazebo's bindings seldom suit the Python that has rclpy, so they run in a child process: `sim/gazebo/transport.py`.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from fractal_search_planner.core.files import locate, read_yaml
from fractal_search_planner.ros.common.parameters import Described, declare_all
from fractal_search_planner.ros.common.running import run_node, wall_timer
from fractal_search_planner.ros.common.subscriptions import advertise, subscribe
from fractal_search_planner.sim.gazebo.installation import Executable

Fields = Mapping[str, Any]  # A Gazebo message as protobuf's JSON, which leaves out whatever is zero.

PARAMETERS = {
    "config_file": Described("", "The bridge's configuration, as `fractal-search world` writes it."),
    "transport": Described("", "The command for Gazebo's side, as JSON."),
}
QUEUE_DEPTH = 10
PATIENCE_SECONDS = 45.0


def clock_to_ros(fields: Fields) -> Clock:
    return Clock(clock=_time(fields.get("sim", {})))


def odometry_to_ros(fields: Fields) -> Odometry:
    message, header, pose, twist = Odometry(), fields["header"], fields.get("pose", {}), fields.get("twist", {})
    frames = {each["key"]: each["value"][0] for each in header["data"]}
    message.header.stamp = _time(header.get("stamp", {}))
    message.header.frame_id, message.child_frame_id = frames["frame_id"], frames["child_frame_id"]
    _fill(message.pose.pose.position, pose.get("position", {}), "xyz")
    _fill(message.pose.pose.orientation, pose.get("orientation", {}), "xyzw")
    _fill(message.twist.twist.linear, twist.get("linear", {}), "xyz")
    _fill(message.twist.twist.angular, twist.get("angular", {}), "xyz")
    return message


def twist_from_ros(twist: Twist) -> Fields:
    return {part: {axis: getattr(getattr(twist, part), axis) for axis in "xyz"} for part in ("linear", "angular")}


def _time(fields: Fields) -> Time:
    return Time(sec=int(fields.get("sec", 0)), nanosec=fields.get("nsec", 0))


def _fill(message: Any, fields: Fields, axes: str) -> None:
    for axis in axes:
        setattr(message, axis, float(fields.get(axis, 0.0)))


TO_ROS = {"rosgraph_msgs/msg/Clock": (Clock, clock_to_ros), "nav_msgs/msg/Odometry": (Odometry, odometry_to_ros)}
FROM_ROS = {"geometry_msgs/msg/Twist": (Twist, twist_from_ros)}


class GazeboRelay(Node):
    def __init__(self) -> None:
        super().__init__("gazebo_relay")
        values = declare_all(self, PARAMETERS)
        entries, transport = read_yaml(locate(values["config_file"])), Executable.from_json(values["transport"])
        self._outlets: dict[int, tuple[Any, Callable[[Fields], Any]]] = {}
        for index, entry in enumerate(entries):
            topic, type_name = entry["ros_topic_name"], entry["ros_type_name"]
            if entry["direction"] == "GZ_TO_ROS":
                kind, to_ros = TO_ROS[type_name]
                self._outlets[index] = advertise(self, kind, topic, QUEUE_DEPTH), to_ros
            else:
                kind, from_ros = FROM_ROS[type_name]
                subscribe(self, kind, topic, partial(self._send, index, from_ros), 1)
        self._gazebo = subprocess.Popen(
            [*transport.words, json.dumps(entries)],
            env=os.environ | dict(transport.environment),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            bufsize=1,
        )
        assert self._gazebo.stdin and self._gazebo.stdout
        self._to_gazebo, self._from_gazebo = self._gazebo.stdin, self._gazebo.stdout
        self._has_heard = self._is_closing = False
        self._reader = threading.Thread(target=self._receive, daemon=True)
        self._reader.start()
        wall_timer(self, PATIENCE_SECONDS, self._warn_if_silent)

    def close(self) -> None:
        self._is_closing = True
        self._gazebo.kill()
        self._gazebo.wait()
        self._reader.join()
        with suppress(BrokenPipeError):
            self._to_gazebo.close()

    def _send(self, index: int, from_ros: Callable[[Any], Fields], message: Any) -> None:
        with suppress(BrokenPipeError):  # The reader reports that.
            self._to_gazebo.write(json.dumps([index, from_ros(message)]) + "\n")

    def _receive(self) -> None:
        try:
            for line in self._from_gazebo:
                self._publish(line)
        finally:
            if not self._is_closing:
                self.get_logger().error("The link to Gazebo has ended.")
                signal.raise_signal(signal.SIGTERM)

    def _publish(self, line: str) -> None:
        try:
            index, fields = json.loads(line)
        except ValueError:  # Gazebo's libraries print their own messages too.
            self.get_logger().warning(line.strip())
            return
        publisher, to_ros = self._outlets[index]
        publisher.publish(to_ros(fields))
        self._has_heard = True

    def _warn_if_silent(self) -> None:
        if not self._has_heard:
            self.get_logger().warning("Nothing has come from Gazebo. A firewall must let it use UDP multicast.")


def main() -> int:
    return run_node(GazeboRelay)


if __name__ == "__main__":
    sys.exit(main())
