"""A search over DDS with each robot in a network namespace of its own, while links are cut and a planner is killed.

radio_searches.py runs this inside a namespace that it has made, which serves as the floor: the simulator is
there, and reaches every robot. Only the links between robots are cut.
"""

import math
import subprocess
import tempfile
from contextlib import ExitStack
from itertools import combinations
from pathlib import Path
from unittest import mock

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from visualization_msgs.msg import MarkerArray

from floors import rooms, write_mission
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.ros.launching import processes
from fractal_search_planner.ros.launching.mission_parameters import follower_parameters, planner_parameters
from ros_world import QUICK, ros_world

STARTS = {"a": (1.0, 1.0), "b": (2.0, 2.0), "c": (7.5, 1.5)}
FLOOR, ADDRESSES = "10.77.0.1", {name: f"10.77.0.{number}" for number, name in enumerate(STARTS, 2)}
SIMULATED = {"use_sim_time": True}


def run(words, **options):
    subprocess.run(words.split() if isinstance(words, str) else words, check=True, text=True, **options)


class Computer:
    """A robot's. It has shared memory of its own too, or DDS would take that for a way round the network."""

    def __init__(self, name, stack):
        wait_here = "mount -t tmpfs none /dev/shm && echo ready && exec cat"
        holder = subprocess.Popen(
            ["unshare", "--net", "--mount", "sh", "-c", wait_here], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        stack.enter_context(holder)
        assert holder.stdout.readline()
        self.enter = ["nsenter", f"--target={holder.pid}", "--net", "--mount", f"--wd={Path.cwd()}"]
        run(f"ip link add to-{name} master floor up type veth peer name radio netns {holder.pid}")
        for words in ("link set lo up", f"address add {ADDRESSES[name]}/24 dev radio", "link set radio up"):
            run([*self.enter, "ip", *words.split()])

    def cut_off(self, *names):
        """From just these robots."""
        rules = "".join(f"ip {end} {ADDRESSES[name]} drop\n" for name in names for end in ("saddr", "daddr"))
        chains = "".join(
            f"chain {hook} {{\ntype filter hook {hook} priority 0\n{rules}}}\n" for hook in ("input", "output")
        )
        run([*self.enter, "nft", "-f", "-"], input=f"flush ruleset\ntable ip radio {{\n{chains}}}\n")

    def start(self, world, executable, parameters, namespace="", node_name=None):
        popen, renaming = subprocess.Popen, ["-r", f"__node:={node_name}"] if node_name else []
        with mock.patch("subprocess.Popen", lambda words, **keys: popen([*self.enter, *words, *renaming], **keys)):
            return world.start(executable, parameters, namespace)


class Watcher:
    """What each planner says, and where the robots really are."""

    def __init__(self, world):
        self.said, self.places, self.driven, self.least_gap = {}, {}, dict.fromkeys(STARTS, 0.0), math.inf
        world.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        for name in STARTS:
            world.node.create_subscription(
                PoseStamped, f"{name}/pose", lambda pose, name=name: self._on_pose(name, pose), 10
            )

    def value(self, node, key):
        return self.said.get(node, {}).get(key)

    def _on_diagnostics(self, message):
        status = message.status[0]
        self.said[status.hardware_id.strip("/")] = {each.key: each.value for each in status.values}

    def _on_pose(self, name, message):
        place = message.pose.position.x, message.pose.position.y
        self.driven[name] += math.dist(place, self.places.get(name, place))
        self.places[name] = place
        self.least_gap = min(
            [self.least_gap, *(math.dist(*pair) - 0.4 for pair in combinations(self.places.values(), 2))]
        )


def search(folder, world, computers):
    robots = [{"name": name, "x": x, "y": y} for name, (x, y) in STARTS.items()]
    path = write_mission(folder, rooms(5, 3), budget=400, search_time=1, turn_rate=2, robots=robots)
    mission, watcher = load_mission(path), Watcher(world)
    parameters = planner_parameters(mission.settings, mission.robots) | QUICK | SIMULATED

    def start_planner(name):
        own = {"robot": name, "state_file": str(folder / f"{name}.json")}
        return computers[name].start(world, "search_planner", parameters | own, node_name=name)

    def wait_for_contacts(**expected):
        world.wait(lambda: all(watcher.value(name, "in_contact") == heard for name, heard in expected.items()))

    def wait_for_driving(name, metres):
        before = watcher.driven[name]
        world.wait(lambda: watcher.driven[name] > before + metres)

    planners = {name: start_planner(name) for name in STARTS}
    for robot in mission.robots:
        driven = follower_parameters(mission.settings, robot, builtin_simulator=True) | SIMULATED
        computers[robot.name].start(world, "path_follower", driven, robot.name)
    world.wait(lambda: len(watcher.said) == len(STARTS))
    world.start("builtin_simulator", {"mission": str(path), "real_time_factor": 1.5})
    world.start("map_publisher", {"mission": str(path)})
    wait_for_contacts(a="b, c", b="a, c", c="a, b")
    world.wait(lambda: watcher.value("a", "chance"))

    computers["c"].cut_off("a", "b")
    wait_for_contacts(a="b", c="")
    wait_for_driving("c", 1.5)
    computers["c"].cut_off("a")
    wait_for_contacts(a="b, c", c="a, b")  # through b

    planners["b"].process.kill()
    wait_for_contacts(a="", c="")
    computers["c"].cut_off()
    wait_for_contacts(a="c", c="a")
    start_planner("b")
    wait_for_contacts(a="b, c", b="a, c")
    wait_for_driving("b", 1.0)
    assert all(0 < float(watcher.value(name, "bytes_per_second")) < 10_000 for name in STARTS)

    world.start("search_planner", parameters | {"operator": True})
    markers = world.heard("search/markers", MarkerArray)
    world.wait(lambda: markers and sum(each.ns == "robots" for each in markers[-1].markers) == len(STARTS))
    nodes = [*STARTS, "search_planner"]
    # How long each step above takes depends on the machine, so the budget is ample, and nothing may be left out.
    world.wait(lambda: float(watcher.value("a", "searched")) > 0.98)
    world.wait(lambda: all(watcher.value(node, "state") == "finished" for node in nodes))
    world.wait(lambda: len({round(float(watcher.value(node, "searched")), 3) for node in nodes}) == 1)
    print(f"searched {watcher.value('a', 'searched')}; least gap {watcher.least_gap:.2f} m")
    assert watcher.least_gap > 0


def main():
    for words in ("link set lo up", "link add floor up type bridge", f"address add {FLOOR}/24 dev floor"):
        run(f"ip {words}")
    peers = {"ROS_STATIC_PEERS": ";".join([FLOOR, *ADDRESSES.values()])}
    with ExitStack() as stack:
        run("mount -t tmpfs none /dev/shm")
        computers = {name: Computer(name, stack) for name in STARTS}
        stack.enter_context(mock.patch.dict(processes.LOOPBACK_ONLY, peers))
        stack.enter_context(mock.patch("ros_world.PATIENCE", 180.0))  # Ten nodes share the machine.
        search(Path(stack.enter_context(tempfile.TemporaryDirectory())), stack.enter_context(ros_world()), computers)


if __name__ == "__main__":
    main()
