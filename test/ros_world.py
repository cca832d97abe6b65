"""The other end of the topics: real nodes in processes of their own, and an rclpy node that talks to them."""

import os
import time
from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.action import ActionServer
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from fractal_search_planner.execution.following.estimate import Command, moved
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.ros.common.conversions import LATCHED, grid_from_ros, grid_to_ros, pose_to_ros, stamp_of
from fractal_search_planner.ros.launching.processes import NodeProcess, private_domain

PATIENCE = 90.0
QUICK = {"time_limit": 0.2, "replan_time_limit": 0.1, "threads": 1}


@contextmanager
def ros_world():
    with ExitStack() as stack:
        stack.enter_context(mock.patch.dict(os.environ, stack.enter_context(private_domain())))
        context = rclpy.Context()
        context.init(args=[], domain_id=int(os.environ["ROS_DOMAIN_ID"]))
        stack.callback(context.try_shutdown)
        world = World(context, stack)
        try:
            yield world
        finally:
            for process in world.processes:
                print(f"--- {process.name}\n{process.output()}")
                process.interrupt()
        assert not any("Traceback" in process.output() for process in world.processes)


class World:
    def __init__(self, context, stack):
        self.node = rclpy.create_node("test", context=context)
        self.processes = []
        self.diagnostics = {}
        self._stack, self._publishers, self._heard = stack, {}, {}
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        stack.callback(self._destroy_node)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)

    def start(self, module, parameters, namespace="", **environment):
        self.processes.append(NodeProcess(module, parameters, namespace, environment))
        self._stack.callback(self.processes[-1].close)
        return self.processes[-1]

    def add_node(self, name, namespace):
        return self.spin_too(rclpy.create_node(name, namespace=namespace, context=self.node.context))

    def spin_too(self, node):
        self._executor.add_node(node)
        self._stack.callback(node.destroy_node)
        return node

    def start_planner(self, starts, **parameters):
        """`starts` maps each robot's name to its start, or to None."""
        own = {f"{name}.start": list(start) for name, start in starts.items() if start}
        return self.start("search_planner", QUICK | {"robots": list(starts)} | own | parameters)

    def wait(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < deadline, f"timed out; the planner says {self.says()}"
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def wait_for_reports(self, count):
        """Let the planner work for a while, by its own count of diagnostics."""
        for _ in range(count):
            self.diagnostics.clear()
            self.wait(lambda: self.diagnostics)

    def heard(self, topic, kind, qos=LATCHED):
        """The growing list of messages on a topic."""
        if topic not in self._heard:
            self._heard[topic] = []
            self.node.create_subscription(kind, topic, self._heard[topic].append, qos)
        return self._heard[topic]

    def publisher(self, topic, kind, qos=LATCHED):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(kind, topic, qos)
        return self._publishers[topic]

    def publish(self, topic, message, qos=LATCHED):
        self.publisher(topic, type(message), qos).publish(message)

    def publish_until(self, topic, message, condition, qos=10):
        timer = self.node.create_timer(0.1, lambda: self.publish(topic, message, qos))
        result = self.wait(condition)
        self.node.destroy_timer(timer)
        return result

    def stream_poses(self, poses):
        """Publish what the dictionary `poses` holds, ten times a second, for as long as it holds it."""

        def send():
            for name, pose in poses.items():
                self.publish(f"{name}/pose", pose_message(*pose), 10)

        self.node.create_timer(0.1, send)
        return poses

    def drive_base(self, name, poses, kind=Twist):
        """Moves the robot in `poses` as its `cmd_vel` says, which it never times out. Returns the growing commands."""
        commands, moved_at = [], [time.monotonic()]

        def on_command(message):
            roll()
            commands.append(getattr(message, "twist", message))

        def roll():
            moved_at.append(time.monotonic())
            if commands and name in poses:
                command = Command(commands[-1].linear.x, commands[-1].angular.z)
                poses[name] = moved(Pose(*poses[name]), command, moved_at[-1] - moved_at[-2])

        self.node.create_subscription(kind, f"{name}/cmd_vel", on_command, 100)
        self.node.create_timer(0.05, roll)
        return commands

    def call(self, service, kind=Trigger, **fields):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready)
        answer = client.call_async(kind.Request(**fields))
        self.wait(answer.done)
        self.node.destroy_client(client)
        return answer.result()

    def set_parameters(self, **values):
        parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        service = "search_planner/set_parameters_atomically"
        return self.call(service, SetParametersAtomically, parameters=parameters).result

    def says(self, subject="search"):
        return self.diagnostics[subject].message if subject in self.diagnostics else ""

    def figure(self, key, subject="search"):
        status = self.wait(lambda: self.diagnostics.get(subject))
        return float({each.key: each.value for each in status.values}.get(key, "nan"))

    def belief(self):
        beliefs = self.heard("search/belief", OccupancyGrid)
        return grid_from_ros(self.wait(lambda: beliefs)[-1])

    def _destroy_node(self):
        """rclpy leaves action servers alive, and the next test in this domain would find them."""
        for each in list(self.node.waitables):
            if isinstance(each, ActionServer):
                each.destroy()
        self.node.destroy_node()

    def _on_diagnostics(self, message):
        self.diagnostics.update({status.name.split(": ")[1]: status for status in message.status})


def stamp_at(seconds):
    return stamp_of(round(seconds * 1e9))


def grid_message(grid, frame_id="map"):
    return grid_to_ros(grid, Header(frame_id=frame_id))


def pose_message(x, y, yaw=0.0, frame_id="map"):
    return PoseStamped(header=Header(frame_id=frame_id), pose=pose_to_ros(Pose(x, y, yaw)))


def points_of(path):
    return np.array([(each.pose.position.x, each.pose.position.y) for each in path.poses]).reshape(-1, 2)


def value_at(grid, x, y):
    column, row = grid.frame.to_pixels((x, y)).astype(int)
    return grid.values[row, column]
