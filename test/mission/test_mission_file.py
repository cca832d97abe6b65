import numpy as np
import pytest

from floors import rooms, write_map, write_mission
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.images import read_image
from fractal_search_planner.mission.mission_file import load_mission, load_team
from fractal_search_planner.mission.planner import plan_mission
from fractal_search_planner.mission.settings import Pose, Robot, Settings
from fractal_search_planner.sim import bundled

MISSION = """\
map: étage 1.yaml
probability:
  - {x: 1, y: 1, sigma: 2}
budget: 120
wall_margin: 0.01
robots:
  - {name: no, x: 1.0, y: 2.0, yaw: 0.5}
  - {x: 3, y: 2, budget: 60, return_to_start: true}
"""
ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.fixture
def load(tmp_path):
    write_map(tmp_path, rooms(), name="étage 1")

    def load_text(text, **overrides):
        (tmp_path / "mission.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_mission(tmp_path / "mission.yaml", **overrides)

    return load_text


@pytest.mark.parametrize(
    "text",
    [
        MISSION,
        MISSION.encode("utf-8-sig"),
        MISSION.replace("\n", "\r\n"),
        MISSION.replace("120", "'120.0'").replace("0.01", "1e-2").replace("true", "Yes"),
        MISSION.replace("120", "0120") + "keep_out: ~\n",
    ],
    ids=["plain", "mark", "crlf", "quoted", "zero and null"],
)
def test_a_mission_reads_the_same_however_it_was_saved(load, text):
    mission = load(text)
    assert mission.settings == Settings(wall_margin=0.01)
    assert mission.robots == (
        Robot("no", Pose(1, 2, 0.5), 120, 0.5, 0.2, False),
        Robot("robot2", Pose(3, 2), 60, 0.5, 0.2, True),
    )
    assert mission.weights.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget: 120", "budjet: 120", "unknown key 'budjet'; did you mean 'budget'"),
        ("budget: 120", "budget: 1,5", "budget is '1,5', with a comma"),
        ("budget: 120", "budget: -1", "budget must be at least 0"),
        ("budget: 120", "budget: .nan", "budget must be a number"),
        ("budget: 120", "budget:", "budget has no value"),
        ("budget: 120", "budget: 1\nbudget: 2", "line 5: 'budget' is given twice"),
        ("budget: 120", "budget: [", "not valid YAML"),
        ("x: 1.0", "x: 1,5", "decimal comma"),
        ("x: 1.0, ", "", "robot 1: a start needs both x and y"),
        ("name: no", "name: robot2", "2 robots are called robot2"),
        ("name: no", "name: 'my robot'", "cannot be part of a topic"),
        ("budget: 60", "wall_margin: 3", "robot 2: unknown key 'wall_margin'"),
        ("sigma: 2", "sigma: 0", "hot spot 1: sigma must be at least"),
        ("étage 1", "missing", "cannot read .*missing.yaml"),
        ("budget: 120", ALIAS_BOMB, "too many values"),
        ("budget: 120", "budget: &loop [*loop]", "nested more than"),
        ("budget: 120", "budget: " + "[" * 2000 + "]" * 2000, "nested more than"),
    ],
    ids=range(17),
)
def test_mistakes_are_named(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(MISSION.replace(old, new))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-16-be", "utf-32"])
def test_another_encoding_is_refused_with_the_cure(load, encoding):
    with pytest.raises(InputError, match=r"line 1: not UTF-8 text; save it as UTF-8"):
        load(MISSION.encode(encoding))


def test_so_is_utf_16_that_happens_to_be_valid_utf_8(load):
    with pytest.raises(InputError, match=r"UTF-16.*save it as UTF-8"):
        load("budget: 120".encode("utf-16-le"))


def test_a_garbled_mission_loads_or_is_refused(load):
    random, refused = np.random.default_rng(0), 0
    for _ in range(300):
        letters = list(MISSION)
        letters[random.integers(len(letters))] = random.choice([*"[]{}:,-&*!|>?'\"#%~\0\t\n e9", "", "null"])
        try:
            assert load("".join(letters)).robots
        except InputError:
            refused += 1
    assert refused > 100


def test_a_map_alone_is_a_mission_and_overrides_win(tmp_path):
    mission = load_mission(write_map(tmp_path, rooms()), robots="3", speed=1)
    assert [(robot.start, robot.speed) for robot in mission.robots] == [(None, 1.0)] * 3
    with pytest.raises(InputError, match="robots must be at most"):
        load_mission(mission.path, robots=10**9)


def test_a_missions_key_in_a_maps_yaml_is_refused(tmp_path):
    with pytest.raises(InputError, match="keep_out has no effect in a map's YAML"):
        load_mission(write_map(tmp_path, rooms(), keep_out="mask.yaml"))


def test_a_team_needs_no_map(tmp_path):
    (tmp_path / "team.yaml").write_text("speed: 0.3\nrobots: [left, right]\n")
    settings, robots, keys = load_team(tmp_path / "team.yaml")
    assert (settings.speed, [robot.name for robot in robots], keys) == (0.3, ["left", "right"], {"speed", "robots"})


def test_the_bundled_floor_is_what_its_generator_draws():
    mission = load_mission(bundled.BUNDLED_MISSION)
    assert np.array_equal(read_image(mission.path.with_name("office.png")).grey, bundled.draw_office())
    assert np.array_equal(read_image(mission.path.with_name("prior.png")).grey, bundled.draw_prior())
    assert (len(bundled.rooms_and_doors()), len(mission.robots)) == (56, 4)


@pytest.mark.parametrize(
    "keys", [{"robots": [{"x": 1, "y": 1, "home": [7.5, 4.5]}]}, {"robots": [{"x": 1, "y": 1}], "home": [7.5, 4.5, 1]}]
)
def test_a_robot_returns_to_the_home_that_it_is_given(tmp_path, keys):
    mission = load_mission(write_mission(tmp_path, return_to_start=True, budget=40, **keys))
    (path,) = plan_mission(mission, Effort(iterations=500)).paths
    assert path.points[[0, -1]].tolist() == [[1, 1], [7.5, 4.5]]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"home": [1, 1]}, "cannot share one home"),
        ({"robots": [{"home": [3.02, 0.3]}]}, r"its home at \(3.02, 0.30\), in a wall"),
        ({"robots": [{"home": "dock"}]}, r"home is \[x, y\]"),
    ],
)
def test_a_home_that_cannot_be_used_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        load_mission(write_mission(tmp_path, **keys))
