from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from PIL import Image

from floors import rooms, write_map, write_mission
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.ros.launching.launch_processes import LaunchPlan
from fractal_search_planner.ros.launching.served_map import beside_a_map_server

RVIZ_CONFIG = Path(__file__).parents[2] / "config" / "search.rviz"
SIMULATION = {"simulator": "gazebo", "gazebo": "harmonic", "headless": "false", "target": "true", "seed": "0"}
REAL = {"map_topic": "map", "driver": "nav2", "pose_source": "robot_tf", "use_sim_time": "false", "rviz": "false"}


def launch_plan_for(folder, mission, **options):
    return LaunchPlan({"mission": str(mission), "params_file": "", "rviz": ""} | options, folder, RVIZ_CONFIG)


def simulation(folder, mission=None, **options):
    launch_plan = launch_plan_for(folder, mission or write_mission(folder), **SIMULATION | options)
    launch_plan.add_simulation()
    return started(launch_plan)


def real_robots(folder, mission, **options):
    launch_plan = launch_plan_for(folder, mission, **REAL | options)
    launch_plan.add_real_robots()
    return started(launch_plan)


def started(launch_plan):
    return {f"{each.namespace}/{each.executable}".lstrip("/"): each for each in launch_plan.processes}


def parameters(process):
    """One file, since ROS would not let a second override every section of the first."""
    (path,) = process.parameter_files
    return yaml.safe_load(path.read_text())["/**"]["ros__parameters"]


def test_the_console_is_for_this_computer_unless_asked_and_speaks_to_the_planner_beside_it(tmp_path):
    mission = write_mission(tmp_path)
    assert "search_console" not in real_robots(tmp_path, mission)
    assert "host" not in parameters(simulation(tmp_path, console="true")["search_console"])
    console = real_robots(tmp_path, mission, console="true", console_port="8080", robot="robot2")["search_console"]
    assert parameters(console).items() >= {"port": "8080", "robot": "robot2"}.items() and not console.vital


def test_a_simulation_has_a_follower_for_each_robot_on_simulated_time(tmp_path):
    processes = simulation(tmp_path)
    on_clock = ["target_spotter", "search_planner", "robot1/path_follower", "robot2/path_follower", "rviz2"]
    off_clock = ["parameter_bridge", "map_publisher", "search_reporter", "gazebo_overlay", "static_transform_publisher"]
    assert set(processes) == {*on_clock, *off_clock}
    assert all(parameters(processes[name])["use_sim_time"] for name in on_clock)
    assert Path(parameters(processes["parameter_bridge"])["config_file"]).is_file()


def test_the_builtin_simulator_needs_no_world_and_headless_opens_no_window(tmp_path):
    processes = simulation(tmp_path, simulator="builtin", headless="true", target="false")
    assert "builtin_simulator" in processes
    assert not {"parameter_bridge", "rviz2", "target_spotter"} & set(processes)
    assert not (tmp_path / "world.sdf").exists()


def test_a_count_of_robots_gets_starts(tmp_path):
    planner = parameters(simulation(tmp_path, write_mission(tmp_path, robots=3))["search_planner"])
    assert len({tuple(planner[f"{name}.start"]) for name in planner["robots"]}) == 3


def test_the_params_file_beats_the_tuning_but_not_the_mission(tmp_path):
    own = tmp_path / "own.yaml"
    own.write_text("/**: {ros__parameters: {acceleration: 0.7, speed: 9, driver: nav2}}")
    follower = parameters(simulation(tmp_path, params_file=str(own))["robot1/path_follower"])
    assert (follower["acceleration"], follower["speed"], follower["driver"]) == (0.7, 0.5, "cmd_vel")


def test_a_follower_counts_on_no_more_than_its_model_can_do(tmp_path):
    robots = [{"x": 1.5, "y": 1.5, "robot_radius": 0.8}]
    follower = parameters(simulation(tmp_path, write_mission(tmp_path, robots=robots))["robot1/path_follower"])
    world = ElementTree.parse(tmp_path / "world.sdf")
    assert follower["acceleration"] < float(world.findtext(".//max_linear_acceleration"))
    assert follower["turn_acceleration"] < float(world.findtext(".//max_angular_acceleration"))


def test_rviz_looks_at_the_map_and_shows_the_search(tmp_path):
    robots = [{"x": 101, "y": -19}]
    rviz = simulation(tmp_path, write_mission(tmp_path, origin=(100, -20, 0), robots=robots))["rviz2"]
    config = yaml.safe_load(Path(rviz.arguments[1]).read_text())["Visualization Manager"]
    view = config["Views"]["Current"]
    assert (view["X"], view["Y"]) == pytest.approx((104.5, -17), abs=0.1)
    assert 300 < 9 * view["Scale"] < 1000
    topics = [each["Topic"]["Value"] for each in config["Displays"] + config["Tools"] if "Topic" in each]
    assert topics == ["map", "search/belief", "search/markers", "search/target", "clicked_point"]


def test_real_robots_under_slam_need_no_map_file(tmp_path):
    mission = tmp_path / "slam.yaml"
    mission.write_text("robots: [left, {name: right, speed: 0.2}]")
    processes = real_robots(tmp_path, mission, map_topic="/left/map")
    assert list(processes) == ["search_planner", "left/path_follower", "right/path_follower"]
    assert processes["search_planner"].remappings == {"map": "/left/map"}
    follower = parameters(processes["right/path_follower"])
    assert (follower["driver"], follower["speed"], follower["use_sim_time"]) == ("nav2", 0.2, False)


def test_real_robots_get_the_missions_probability_but_not_its_map(tmp_path):
    processes = real_robots(tmp_path, write_mission(tmp_path, probability=[{"x": 1, "y": 1}]))
    assert parameters(processes["map_publisher"])["publish_map"] is False


def test_a_probability_without_a_map_is_refused(tmp_path):
    mission = tmp_path / "slam.yaml"
    mission.write_text("probability: prior.png")
    with pytest.raises(InputError, match="probability needs a map"):
        real_robots(tmp_path, mission)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"headless": "maybe"}, "headless"), ({"seed": "-1"}, "seed"), ({"params_file": "absent.yaml"}, "absent.yaml")],
)
def test_a_bad_argument_is_named(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        simulation(tmp_path, **options)


def planners(launch_plan):
    found = [each for each in launch_plan.processes if each.executable == "search_planner"]
    return {each.name: parameters(each) for each in found}


def test_a_distributed_simulation_has_a_planner_for_each_robot_and_an_operator(tmp_path):
    launch_plan = launch_plan_for(tmp_path, write_mission(tmp_path), **SIMULATION, distributed="true")
    launch_plan.add_simulation()
    roles = {name: each.get("robot") or each["operator"] for name, each in planners(launch_plan).items()}
    assert roles == {"search_planner_robot1": "robot1", "search_planner_robot2": "robot2", None: True}


@pytest.mark.parametrize(("driver", "by_sight"), [("nav2", True), ("cmd_vel", False)])
def test_one_robot_gets_only_its_own_planner_and_follower(tmp_path, driver, by_sight):
    processes = real_robots(tmp_path, write_mission(tmp_path), robot="robot2", driver=driver)
    assert set(processes) == {"search_planner", "robot2/path_follower"}
    planner = parameters(processes["search_planner"])
    assert (planner["robot"], planner["robots"]) == ("robot2", ["robot1", "robot2"])
    assert planner["keep_apart_by_sight"] == by_sight


def test_an_operator_drives_nobody_and_a_robot_must_be_the_missions(tmp_path):
    processes = real_robots(tmp_path, write_mission(tmp_path), operator="true")
    assert set(processes) == {"search_planner"} and parameters(processes["search_planner"])["operator"]
    with pytest.raises(InputError, match="the mission's robots are robot1, robot2"):
        real_robots(tmp_path, write_mission(tmp_path), robot="robot3")


def test_what_a_params_file_says_to_the_planner_reaches_a_robots_own(tmp_path):
    given = tmp_path / "mine.yaml"
    given.write_text("/**/search_planner:\n  ros__parameters: {sure_range: 8}\n")
    planner = real_robots(tmp_path, write_mission(tmp_path), robot="robot1", params_file=str(given))["search_planner"]
    assert parameters(planner)["sure_range"] == 8


def with_params(folder, text, mission, **options):
    (folder / "mine.yaml").write_text(text)
    processes = real_robots(folder, mission, params_file=str(folder / "mine.yaml"), **options)
    return {name: parameters(process) for name, process in processes.items()}


def margins(planner):
    return [planner[key] for key in ("wall_margin", "robot_margin", "off_route_distance", "stuck_timeout")]


def test_the_defaults_suit_nav2_even_with_the_bundled_configuration_and_what_the_user_sets_wins(tmp_path):
    bundled = RVIZ_CONFIG.with_name("search_planner.yaml").read_text()
    assert margins(with_params(tmp_path, bundled, write_mission(tmp_path))["search_planner"]) == [0.2, 0.6, 1, 40]
    own = "/**: {ros__parameters: {wall_margin: 0.3, robot_margin: 0.1, stuck_timeout: 15}}"
    planner = with_params(tmp_path, own, write_mission(tmp_path, wall_margin=0.05))["search_planner"]
    assert margins(planner) == [0.05, 0.1, 1, 15]
    planner = parameters(real_robots(tmp_path, write_mission(tmp_path), driver="cmd_vel")["search_planner"])
    assert (planner["wall_margin"], planner["robot_margin"]) == (0.2, 0.6) and "stuck_timeout" not in planner


def test_robots_wait_for_a_mask_of_the_unknown_space_that_their_map_server_calls_free(tmp_path):
    path = write_mission(tmp_path)
    write_map(tmp_path, rooms(), free_thresh=0.25)
    grey = np.pad(np.asarray(Image.open(tmp_path / "map.pgm")), ((40, 0), (0, 40)), constant_values=205)
    Image.fromarray(grey).save(tmp_path / "map.pgm")
    processes = real_robots(tmp_path, path)
    assert parameters(processes["search_planner"])["wait_for"] == ["probability_map", "keepout_mask"]
    assert not parameters(processes["map_publisher"])["publish_map"]
    assert np.array_equal(beside_a_map_server(load_mission(path)).keep_out.values > 0, grey[::-1] == 205)


def test_a_map_whose_yaw_nav2_would_ignore_is_refused(tmp_path):
    with pytest.raises(InputError, match="AMCL and costmaps ignore"):
        real_robots(tmp_path, write_mission(tmp_path, origin=(0.0, 0.0, 0.1)))


@pytest.mark.parametrize("section", ["/**", "/**/search_planner", "/team/search_planner", "/*/*"])
def test_the_mission_beats_any_section_of_the_params_file_which_fills_in_the_rest(tmp_path, section):
    values = (
        "{robots: [z], robot_radius: 0.2, robot1: {robot_radius: 0.1, sensor_range: 9, speed: 0.1}, search_time: 7}"
    )
    mission = write_mission(tmp_path, robot_radius=0.45)
    nodes = with_params(tmp_path, f"{section}: {{ros__parameters: {values}}}", mission, namespace="team")
    planner, follower = nodes["search_planner"], nodes["robot1/path_follower"]
    assert (planner["robots"], planner["robot_radius"], planner["search_time"]) == (["robot1", "robot2"], 0.45, 7)
    assert not {"robot1.robot_radius", "robot1.sensor_range"} & planner.keys()
    assert planner["robot1.speed"] < follower["speed"] == 0.1


def test_a_followers_own_section_sets_a_speed_only_if_the_mission_does_not(tmp_path):
    own = "robot1:\n  path_follower:\n    ros__parameters: {speed: 0.2}"
    for keys, speeds in (({}, [0.2, 0.5]), ({"speed": 0.4}, [0.4, 0.4])):
        nodes = with_params(tmp_path, own, write_mission(tmp_path, **keys))
        assert [nodes[f"{name}/path_follower"]["speed"] for name in ("robot1", "robot2")] == speeds


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("/**: {ros__parameters: {speed: [}", "not valid YAML"),
        ("/**: {ros__parameters: {speed: fast}}", "speed must be a number"),
        ("/**: {ros__parameters: {area: [[1, 2]]}}", "list of lists"),
        ("/**: {ros__parameters: {wait_for: [map]}}", "wait_for must be"),
        ("speed: 1\n/**: {ros__parameters: {seed: 1}}", "speed does not stand under"),
    ],
)
def test_a_bad_params_file_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        with_params(tmp_path, text, write_mission(tmp_path))


def test_the_planner_waits_for_what_the_mission_names_and_what_the_arguments_add(tmp_path):
    zone = rooms()
    zone[80:100, 130:150] = False
    write_map(tmp_path, zone, "zones")
    mission = write_mission(tmp_path, keep_out="zones.yaml", probability=[{"x": 1, "y": 1}])
    planner = parameters(simulation(tmp_path, mission, simulator="builtin")["search_planner"])
    assert planner["wait_for"] == ["probability_map", "keepout_mask"] and "autostart" not in planner
    own = "/**: {ros__parameters: {wait_for: '', autostart: true}}"
    nodes = with_params(tmp_path, own, mission, wait_for="search_area", autostart="false")
    assert nodes["search_planner"]["wait_for"] == ["probability_map", "keepout_mask", "search_area"]
    assert nodes["search_planner"]["autostart"] is False
    assert nodes["map_publisher"]["frame_id"] == "", "the layers lie on the map, whatever its frame is called"
