"""The longest pause on `search_limit`, and the slowest stop, while the planner takes in huge maps. Jazzy or later.

Each map has its origin shifted, and a probability map and a keep-out mask follow. The baseline is the longest that
the node's own thread was busy, as a service call shows it: without its own thread the heartbeat would pause as long.
The stops are timed in a second run, by a process that calls `search/stop` again and again.
"""

import multiprocessing
import os
import tempfile
import threading
import time
from contextlib import ExitStack

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.srv import GetParameters
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from fractal_search_planner.maps.grid import Frame, Grid
from fractal_search_planner.ros.common.conversions import LATCHED, grid_to_ros
from fractal_search_planner.ros.launching.processes import NodeProcess, private_domain
from tables import Table

SIDE = 4000


def message(side, shift, fill=None):
    """A hall of 30 m in the corner of unknown space, so that the first plan comes soon."""
    values = np.full((side, side), -1 if fill is None else fill, np.int8)
    if fill is None:
        values[shift : shift + 600, shift : shift + 600] = 0
    frame = Frame(side, side, 0.05, (-0.05 * shift, -0.05 * shift, 0.0))
    return grid_to_ros(Grid(frame, values), Header(frame_id="map"))


def keep_stopping(slowest):
    """The planner answers once it has withdrawn the paths."""
    rclpy.init(args=[])
    node = rclpy.create_node("stopper")
    client = node.create_client(Trigger, "search/stop")
    client.wait_for_service()
    while True:
        time.sleep(0.02)
        asked = time.monotonic()
        rclpy.spin_until_future_complete(node, client.call_async(Trigger.Request()))
        # The first call includes discovery.
        slowest.value = max(slowest.value, time.monotonic() - asked) if slowest.value else 1e-9


def measure(side, stack, with_stops):
    node, executor, beats = rclpy.create_node("operator"), SingleThreadedExecutor(), []
    # By the sender's stamps, since this process is itself held up by sending a map.
    node.create_subscription(PoseStamped, "a/search_limit", lambda _, info: beats.append(info["source_timestamp"]), 100)
    grids = {topic: node.create_publisher(OccupancyGrid, topic, LATCHED) for topic in ("map", "keepout_mask")}
    client = node.create_client(GetParameters, "search_planner/get_parameters")
    executor.add_node(node)
    spinning = threading.Thread(target=executor.spin, daemon=True)
    spinning.start()
    stack.callback(node.destroy_node)
    stack.callback(spinning.join)
    stack.callback(executor.shutdown)
    state_file = f"{stack.enter_context(tempfile.TemporaryDirectory())}/state.json"
    parameters = {"robots": ["a"], "a.start": [5.0, 5.0], "state_file": state_file}
    stack.callback(NodeProcess("search_planner", parameters).close)
    inputs = [("map", message(side, 3)), ("keepout_mask", message(side, 0, 0)), ("map", message(side, 7))]
    grids["map"].publish(message(600, 0))
    while not beats:
        time.sleep(0.1)
    grids["probability_map"] = node.create_publisher(OccupancyGrid, "probability_map", LATCHED)
    spawn = multiprocessing.get_context("spawn")
    longest_work, slowest_stop = 0.0, spawn.RawValue("d")
    if with_stops:
        stopper = spawn.Process(target=keep_stopping, args=[slowest_stop])
        stopper.start()
        stack.callback(stopper.kill)
        while not slowest_stop.value:
            time.sleep(0.1)
    for topic, grid in [*inputs, ("probability_map", message(side, 0, 50))]:
        grids[topic].publish(grid)
        for _ in range(10):
            time.sleep(0.3)
            asked = time.monotonic()
            client.call(GetParameters.Request(names=["budget"]))
            longest_work = max(longest_work, time.monotonic() - asked)
    return np.diff([*beats, time.time_ns()]).max() / 1e9, longest_work, slowest_stop.value


def run(side, with_stops):
    with ExitStack() as stack:
        os.environ.update(stack.enter_context(private_domain()))
        rclpy.init(args=[])
        stack.callback(rclpy.try_shutdown)
        return measure(side, stack, with_stops)


def tables(_data):
    (pause, work, _), (_, _, stop) = run(SIDE, with_stops=False), run(SIDE, with_stops=True)
    header = ["longest pause of the heartbeat, s", "slowest stop, s", "longest work on one input, s"]
    yield Table("heartbeat", header, [[f"{each:.2f}" for each in (pause, stop, work)]])
