"""What a release offered still works. Release 1a02e6b wrote the files that it reads."""

import argparse
import importlib
import inspect
import json
import re
from dataclasses import asdict
from pathlib import Path

import pytest
import yaml

from floors import write_mission
from fractal_search_planner import cli, mission
from fractal_search_planner.execution.coordinator import Coordinator
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.saving.state_file import read_state
from fractal_search_planner.sim.bundled import BUNDLED_MISSION

HERE, ROOT = Path(__file__).parent, Path(__file__).parents[2]
RELEASED = yaml.safe_load((HERE / "names.yaml").read_text())
EXPORTS = [(package, name) for package, names in RELEASED["library"].items() for name in names]


@pytest.mark.parametrize(("package", "name"), EXPORTS)
def test_each_export_takes_the_same_arguments_and_needs_no_more(package, name):
    module, then = importlib.import_module(f"fractal_search_planner.{package}"), RELEASED["library"][package][name]
    assert name in module.__all__
    assert all(hasattr(getattr(module, name), member) for member in then.get("members", []))
    if then:
        signature, positional = inspect.signature(getattr(module, name)), then.get("positional", [])
        assert list(signature.bind_partial(*positional).arguments) == positional
        signature.bind(**dict.fromkeys(positional + then.get("keywords", [])))
        signature.bind(**dict.fromkeys(then.get("required", [])))


def test_the_bundled_mission_loads():
    assert len(mission.load_mission(BUNDLED_MISSION).robots) == 4


@pytest.mark.parametrize("program", RELEASED["programs"])
def test_each_program_has_its_main(program):
    module = re.search(rf'"{program} = {{PACKAGE}}\.([\w.]+):main"', (ROOT / "setup.py").read_text())[1]
    source = ROOT.joinpath("fractal_search_planner", *module.split("."))
    assert "\ndef main(" in (source / "__init__.py" if source.is_dir() else source.with_suffix(".py")).read_text()


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_each_command_has_its_flags(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"fractal_search_planner.cli.{command}").add_arguments(parser)
    assert command in cli.COMMANDS
    assert set(RELEASED["flags"][command]) <= set(re.findall(r"--[\w-]+", parser.format_help()))


@pytest.mark.parametrize("file", RELEASED["launch_arguments"])
def test_each_launch_file_has_its_arguments(file):
    declared = re.findall(r'^    \("(\w+)", ', (ROOT / "launch" / file).read_text(), re.MULTILINE)
    assert set(RELEASED["launch_arguments"][file]) <= set(declared)


@pytest.mark.parametrize("node", RELEASED["nodes"])
def test_each_node_has_its_parameters_and_topics(node):
    """By the reference page, which test/ros/test_reference.py holds against the nodes."""
    page = (ROOT / "docs" / "ros-interface.md").read_text().split(f"\n## {node}\n")[1].split("\n## ")[0]
    parameters = re.findall(r"^\| `(.+?)` \|", page.split("| parameter |")[1].split("\n\n")[0], re.MULTILINE)
    rows = re.findall(r"^\| (in|out|service) \| (.+?) \|", page, re.MULTILINE)
    topics = {f"{direction} {name}" for direction, cell in rows for name in re.findall("`(.+?)`", cell)}
    assert set(RELEASED["nodes"][node]["parameters"]) <= set(parameters)
    assert set(RELEASED["nodes"][node].get("topics", [])) <= topics


def test_the_nav2_driver_has_its_parameters():
    source = (ROOT / "fractal_search_planner" / "ros" / "follower" / "nav2_driver.py").read_text()
    assert set(RELEASED["nav2_parameters"]) <= set(re.findall(r'"(\w+)": Described', source))


def fields_of(value, path=""):
    if isinstance(value, dict):
        return {field for key, inner in value.items() for field in fields_of(inner, f"{path}.{key}")}
    if isinstance(value, list):
        return {(path, list)}.union(*(fields_of(inner, path) for inner in value))
    return {(path, type(value))}


def test_a_plan_of_format_1_is_whole_in_todays_types_and_todays_plan_has_all_its_fields(tmp_path):
    then = json.loads((HERE / "plan-1.json").read_text())
    for robot in then["robots"]:
        assert [mission.Waypoint(**{"leave": each["t"]} | each).to_json() for each in robot["path"]] == robot["path"]
    assert cli.main(["plan", str(write_mission(tmp_path)), "--iterations=3000", f"--out={tmp_path}/plan.json"]) == 0
    now = json.loads((tmp_path / "plan.json").read_text())
    assert now["format"] == 1
    assert fields_of(then) <= fields_of(now)


def test_a_state_file_of_format_1_opens_whole_and_the_search_goes_on(tmp_path):
    search = mission.load_mission(write_mission(tmp_path))
    coordinator = Coordinator(search.robots, search.settings, Policy(), mission.Effort(iterations=3000), lambda: 100.0)
    coordinator.set_map(search.grid)
    read_state(HERE / "state-1.json").restore(coordinator)
    assert coordinator.belief.searched == pytest.approx(0.16568, abs=1e-4)  # as that release had it
    then = json.loads((HERE / "state-1.json").read_text())
    assert coordinator.control.halted.value == then["halted"]
    assert [asdict(each) for each in coordinator.world.weighting.hot_spots] == then["hot_spots"]
    assert {each.name: list(each.home) for each in coordinator.team} == {
        k: v["home"] for k, v in then["robots"].items()
    }
    coordinator.control.resume()
    plan = coordinator.next_job().run()
    assert plan.paths[0].points[0].tolist() == then["robots"]["robot1"]["pose"][:2]
    assert 10 < plan.paths[0].duration <= 30 - 12
