"""The console, `search/command` and `SearchClient`, against real planners over DDS."""

import json
import re
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from nav_msgs.msg import Path as PathMessage
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String

from consoles import browser
from floors import grid_of, rooms, write_mission
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.ros.client import SearchClient
from fractal_search_planner.ros.launching.mission_parameters import follower_parameters, planner_parameters
from ros_world import PATIENCE, QUICK, grid_message, ros_world

ROOMS = json.dumps([{"name": "far", "polygon": [[6, 3], [9, 3], [9, 6], [6, 6]]}])


@pytest.mark.parametrize("has_own_planner", [False, True])
def test_the_page_steers_real_planners_and_outlives_one(tmp_path, has_own_planner):
    with browser() as open_page, ros_world() as world:
        starts, common = (
            {"a": (1.0, 1.0)},
            {"rooms": ROOMS, "autostart": False, "pose_timeout": 1e4, "stuck_timeout": 1e4},
        )
        own = common | {"state_file": str(tmp_path / "state.json"), "operator": has_own_planner}
        planner, console = world.start_planner(starts, **own), world.start("search_console", {})
        if has_own_planner:
            world.start_planner(starts, robot="a", **common)
        world.publish("map", grid_message(grid_of(rooms())))
        paths = world.heard("a/search_path", PathMessage)
        page = open_page(world.wait(lambda: re.search(r"http\S+", console.output()))[0])

        def await_text(selector, words):
            world.wait(lambda: words in page.locator(selector).inner_text())

        await_text("#state", "Ready to start")
        world.publish_until(
            "a/battery_state", BatteryState(percentage=0.75), lambda: "75%" in page.inner_text("#robots")
        )
        assert not any(each.poses for each in paths)
        page.click("#start")
        world.wait(lambda: paths and paths[-1].poses)
        page.click("#stop")
        world.wait(lambda: not paths[-1].poses)
        await_text("#state", "Stopped")

        world.publish_until(
            "search/command", String(data="{do: check, room: far}"), lambda: "checked by" in page.inner_text("#rooms")
        )
        assert "far" in page.request.get(page.url + "report.csv").text()
        planner.close()
        await_text("#link", "The planner has said nothing")
        world.start_planner(starts, **own)
        world.wait(lambda: page.locator("#link").is_hidden())
        await_text("#deeds", "Stopped the robots")
        await_text("#searched", "16%")


def test_the_manuals_client_runs_a_search_to_its_end(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    mission = load_mission(path := write_mission(tmp_path, budget=20, robots=[{"name": "a", "x": 1, "y": 1}]))
    patient = {"use_sim_time": True, "pose_timeout": 30.0}
    with ros_world() as world:
        planned = planner_parameters(mission.settings, mission.robots) | {"autostart": False}
        world.start("search_planner", planned | QUICK | patient)
        driven = follower_parameters(mission.settings, mission.robots[0], True) | {"planner_timeout": 30.0}
        world.start("path_follower", driven | patient | {"control_rate": 10.0}, "a")
        world.publish("map", grid_message(mission.grid))
        world.start("builtin_simulator", {"mission": str(path), "real_time_factor": 5.0, "step": 0.1})
        world.wait(lambda: "search/start" in world.says())
        manual = (Path(__file__).parents[2] / "docs" / "console.md").read_text()
        exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], {})
        assert re.search(r"finished: [1-9]\d% searched", capsys.readouterr().out)
        assert "Added a hot spot" in Path("report.html").read_text()
        with SearchClient(world.node, timeout=PATIENCE) as search:
            with pytest.raises(InputError, match="no robot 'z'"):
                search.send("take_out", robot="z")
            search.send("found", x=2, y=2)
            assert search.wait().finds == (("", 2, 2),)
            search.send("reset")
            with pytest.raises(TimeoutError, match="not over"):
                search.wait(timeout=0.3)


def test_no_call_waits_for_a_planner_that_is_not_there():
    with ros_world() as world, SearchClient(world.node, timeout=0.1) as search:
        for call in (search.start, search.progress, search.wait):
            with pytest.raises(TimeoutError, match="no planner is heard"):
                call()
