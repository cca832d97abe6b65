"""Real nodes that meet an error, long work, a rival publisher or bad wiring."""

import signal
import sys
import time
from array import array

import pytest

from fractal_search_planner.execution.record.orders import Order

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point32, PointStamped, Polygon, PolygonStamped, PoseStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Path
from std_msgs.msg import UInt8MultiArray
from std_srvs.srv import Trigger

from floors import grid_of, rooms, write_mission
from fractal_search_planner.ros.common.conversions import LATCHED
from fractal_search_planner.ros.common.path_messages import progress_from_ros
from fractal_search_planner.ros.launching.processes import ChildProcess
from fractal_search_planner.ros.planner.team_link import BEST_EFFORT
from peer_teams import standing_planner
from ros_world import grid_message, points_of, pose_message, ros_world

# Runs a node in which one method does something else first, for as long as a file exists.
TAMPERED = """
import importlib, os, pkgutil, sys, time
owner, name = pkgutil.resolve_name("fractal_search_planner.{owner}"), "{method}"
sound = getattr(owner, name)
def tampered(*arguments, **keywords):
    while os.path.exists({switch!r}):
        {instead}
    return sound(*arguments, **keywords)
setattr(owner, name, tampered)
sys.exit(importlib.import_module("fractal_search_planner.ros.{node}").main())
"""
SET_MAP, SAY_BUSY = "execution.world.world:World.set_map", "print('busy', flush=True); time.sleep(0.1)"
PLANNER = ["-p", "robots:=[a]", "-p", "a.start:=[1.0, 1.0]", "-p", "time_limit:=0.2"]


@pytest.fixture
def world():
    with ros_world() as world:
        yield world


@pytest.fixture
def tamper(world, tmp_path):
    def tamper(target, instead="1 / 0", node="planner.node", arguments=PLANNER):
        owner, _, method = target.rpartition(".")
        script = TAMPERED.format(owner=owner, method=method, switch=str(switch), instead=instead, node=node)
        started.append(ChildProcess(node, [sys.executable, "-c", script, "--ros-args", *arguments]))
        return started[-1], switch

    started, switch = [], tmp_path / "switch"
    yield tamper
    for process in started:
        process.close()


def value(world, key, subject="search"):
    status = world.diagnostics.get(subject)
    return {each.key: each.value for each in status.values}.get(key, "") if status else ""


def wait_for_path(world):
    paths = world.heard("a/search_path", Path)
    return world.wait(lambda: paths and paths[-1].poses and paths)


@pytest.mark.parametrize(
    "target",
    [
        "planning.job:Job.run",
        "traffic.traffic:Traffic.adopt",
        "planning.supervisor:Supervisor.check",
        "world.weighting:Weighting.lay_on",
    ],
)
def test_an_error_stops_the_robots_shows_as_one_and_is_retried(world, tamper, target):
    planner, switch = tamper(f"execution.{target}")
    world.publish("map", grid_message(grid_of(rooms())))
    paths = wait_for_path(world)
    switch.touch()
    world.publish("map", grid_message(grid_of(rooms(4, 2))))
    world.call("search/replan")
    world.wait(lambda: world.says().startswith("recovering from an error") and not paths[-1].poses)
    assert world.diagnostics["search"].level == DiagnosticStatus.ERROR and "ZeroDivisionError" in world.says()
    assert "Traceback" in planner.output()
    switch.unlink()
    world.wait(lambda: paths[-1].poses and world.says() == "searching" and world.belief().frame.width == 241)
    assert "finished" not in planner.output()


def test_the_heartbeat_goes_on_for_as_long_as_a_map_takes(world, tamper):
    _, switch = tamper(SET_MAP, "time.sleep(0.01)")
    world.publish("map", grid_message(grid_of(rooms())))
    wait_for_path(world)
    limits = world.heard("a/search_limit", PoseStamped, 1)
    switch.touch()
    world.publish("map", grid_message(grid_of(rooms(4, 2))))
    beats = len(limits)
    world.wait(lambda: len(limits) > beats + 15)
    assert world.belief().frame.width == 181
    switch.unlink()
    world.wait(lambda: world.belief().frame.width == 241)


def test_halts_and_signals_do_not_wait_for_a_map_and_orders_keep_their_order(world, tamper):
    planner, switch = tamper(SET_MAP, SAY_BUSY)
    world.publish("map", grid_message(grid_of(rooms())))
    limits, resume = world.heard("a/search_limit", PoseStamped, 1), world.node.create_client(Trigger, "search/resume")
    world.wait(resume.service_is_ready)

    def resume_and_then_pause():
        resume.call_async(Trigger.Request())
        beats = len(limits)
        world.wait(lambda: len(limits) > beats + 3)
        assert world.call("search/pause").success

    def halts_at_once(halt):
        paths = wait_for_path(world)
        world.wait(lambda: world.says() == "searching")
        planner.new_lines()
        switch.touch()
        world.publish("map", grid_message(grid_of(rooms())))
        world.wait(lambda: "busy" in planner.new_lines())
        halt()
        world.wait(lambda: not paths[-1].poses)
        switch.unlink()
        return paths

    for state, halt in (
        ("stopped", lambda: world.call("search/stop")),
        ("paused", resume_and_then_pause),
        ("target found", lambda: world.publish("target_found", PointStamped())),
    ):
        paths = halts_at_once(halt)
        world.wait(lambda state=state: world.says() == state)
        assert not paths[-1].poses
        assert world.call("search/resume").success
    halts_at_once(lambda: planner.process.send_signal(signal.SIGHUP))
    assert world.wait(lambda: planner.process.poll() is not None) and planner.process.returncode == 0


def test_a_halt_that_a_teammate_passes_on_does_not_wait_for_a_map_either(world, tamper):
    arguments = [*PLANNER, "-p", "robot:=a"]
    planner, switch = tamper(SET_MAP, SAY_BUSY, arguments=arguments)
    operator = standing_planner("", time.monotonic, 1, names="a")
    heard = world.heard("search/team", UInt8MultiArray, BEST_EFFORT)

    def relay():
        while heard:
            operator.receive(bytes(heard.pop(0).data))
        if data := operator.outgoing():
            world.publish("search/team", UInt8MultiArray(data=array("B", data)), BEST_EFFORT)

    world.node.create_timer(0.05, relay)
    world.publish("map", grid_message(grid_of(rooms())))
    paths = wait_for_path(world)
    world.wait(lambda: "the clock of an operator" in world.says())  # So it has been heard.
    switch.touch()
    world.publish("map", grid_message(grid_of(rooms())))
    world.wait(lambda: "busy" in planner.new_lines())
    operator.control.halt(Order.PAUSE)
    world.wait(lambda: not paths[-1].poses)
    switch.unlink()
    world.wait(lambda: world.says().startswith("paused"))


def test_of_two_map_publishers_one_is_kept_and_both_are_named(world):
    world.start_planner({"a": (1.0, 1.0)})
    maps = [grid_message(grid_of(rooms())), grid_message(grid_of(rooms(4, 2), origin=(-0.6, -0.6, 0.0)))]
    turns = [(world.node.create_publisher(OccupancyGrid, "map", LATCHED), each) for each in maps]
    turns[0][0].publish(maps[0])
    world.belief()

    def take_turns(rounds):
        for publisher, message in turns * rounds:
            publisher.publish(message)
            world.wait_for_reports(2)

    take_turns(2)
    assert "2 publishers (/test, /test)" in world.says() and "only the first" in world.says()
    assert world.diagnostics["search"].level == DiagnosticStatus.WARN
    world.wait(lambda: world.says().startswith("searching"))
    path = wait_for_path(world)[-1]
    take_turns(2)
    assert wait_for_path(world)[-1] is path
    world.node.destroy_publisher(turns[1][0])
    world.wait(lambda: world.says() == "searching")


def test_pause_resume_a_false_alarm_and_an_area(world):
    world.start_planner({"a": (1.0, 1.0)}, budget=200)
    world.publish("map", grid_message(grid_of(rooms())))
    paths = wait_for_path(world)
    for halt, state in ((lambda: world.call("search/pause"), "paused"), (None, "target found")):
        halt() if halt else world.publish("target_found", PointStamped())
        world.wait(lambda state=state: world.says() == state and not paths[-1].poses)
        assert world.call("search/resume").success
        wait_for_path(world)

    def send_area(*corners):
        world.publish("search_area", PolygonStamped(polygon=Polygon(points=[Point32(x=x, y=y) for x, y in corners])))

    stops = world.heard("a/search_stops", Path)
    send_area((6.0, 0.0), (9.0, 0.0), (9.0, 6.0), (6.0, 6.0))
    world.wait(lambda: stops and stops[-1].poses and points_of(stops[-1])[:, 0].min() > 4)
    send_area((6.0, 0.0), (9.0, 0.0))
    world.wait(lambda: "at least 3 corners" in world.says())
    send_area()
    world.wait(lambda: stops[-1].poses and points_of(stops[-1])[:, 0].min() < 3 and world.says() == "searching")
    assert world.set_parameters(area=[0.0, 0.0, 3.0, 0.0, 3.0, 6.0, 0.0, 6.0]).successful
    world.wait(lambda: stops[-1].poses and points_of(stops[-1])[:, 0].max() < 5)
    assert "off the map" in world.set_parameters(area="[[50, 50], [60, 50], [60, 60]]").reason


def test_a_missions_area_reaches_the_planner(world, tmp_path):
    world.start("map_publisher", {"mission": str(write_mission(tmp_path, area=[[6, 0], [9, 0], [9, 6], [6, 6]]))})
    world.wait(lambda: world.node.count_publishers("search_area"))
    world.start_planner({"a": (1.0, 1.0)})
    wait_for_path(world)
    world.wait(lambda: not world.belief().values[:, :120].any())
    assert world.belief().values[:, 122:].any()


def test_a_follower_stands_for_the_planners_search_time(world):
    world.stream_poses({"a": (1.5, 1.5)})
    world.start("path_follower", {"search_time": 0.1}, "a")
    world.start_planner({"a": None}, search_time=0.1, sensor_range=9)
    world.wait(world.says)
    assert world.set_parameters(search_time=3.0).successful
    reports = world.heard("a/search_status", DiagnosticStatus, 100)
    world.publish("map", grid_message(grid_of(rooms(1, 1))))
    world.wait(lambda: reports and progress_from_ros(reports[-1])[0].searched >= 0)
    assert sum(each.message == "searching" for each in reports) >= 5  # It reports twice a second.


def test_each_fault_in_the_wiring_is_named_with_its_cure(world):
    world.start_planner({"a": (1.0, 1.0)}, stuck_timeout=1000)
    world.publish("map", grid_message(grid_of(rooms())))
    world.start("path_follower", {"use_sim_time": True}, "clockless")
    clockless = world.heard("clockless/search_status", DiagnosticStatus, 10)
    world.wait(lambda: "no path_follower" in value(world, "reason", "a"))
    world.start("path_follower", {"stamped_cmd_vel": False}, "a")
    world.wait(lambda: "no new pose comes from /a/pose" in world.says("a"))
    old = pose_message(1.0, 1.0)
    old.header.stamp.sec = 50
    world.publish_until("a/pose", old, lambda: "use_sim_time" in world.says("a"))
    world.stream_poses({"a": (1.0, 1.0)})
    world.wait(lambda: "nothing listens on /a/cmd_vel" in world.says("a"))
    world.heard("a/cmd_vel", TwistStamped, 1)
    world.wait(lambda: "set stamped_cmd_vel to auto" in world.says("a"))
    assert any("/clock" in each.value for each in world.wait(lambda: clockless)[-1].values)


def test_a_follower_with_an_error_stops_its_robot_says_so_and_tries_again(world, tamper):
    arguments = ["-r", "__ns:=/a"]
    _, switch = tamper("execution.following.controller:PathController.step", node="follower.node", arguments=arguments)
    commands = world.drive_base("a", world.stream_poses({"a": (1.0, 1.0)}))
    world.start_planner({"a": None}, search_time=0, stuck_timeout=1000)
    world.publish("map", grid_message(grid_of(rooms())))
    world.wait(lambda: commands and commands[-1] != Twist())
    switch.touch()
    world.wait(lambda: commands[-1] == Twist() and "ZeroDivisionError" in world.says())
    switch.unlink()
    world.wait(lambda: commands[-1] != Twist())
