"""A building as Open-RMF's traffic editor writes it, in pixels of 0.1 m on L1 and of 0.05 m on L2."""

import math

import pytest
import yaml

from buildings import rides_of
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.points import holds_at
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.planner import plan_mission


def level(elevation, zoom, shift):
    corners = [(0, 0), (120, 0), (120, 80), (0, 80), (60, 0), (60, 50)]
    vertices = [[x * zoom + shift, y * zoom, 0, ""] for x, y in corners]
    return {
        "elevation": elevation,
        "vertices": vertices,
        "fiducials": [[*vertices[each][:2], f"mark{each}"] for each in range(3)],
        "floors": [{"vertices": [0, 1, 2, 3]}],
        "walls": [[one, other, {}] for one, other in ((0, 1), (1, 2), (2, 3), (3, 0), (4, 5))],
    }


def write(folder, **changes):
    door = {"x": 0, "y": 1.05, "width": 1.2, "motion_axis_orientation": 0}
    lift = {"x": 20, "y": 40, "yaw": -math.pi / 2, "width": 2, "depth": 2, "doors": {"front": door}}
    levels = {"L2": level(4, 2, 30), "L1": level(0, 1, 0) | {"measurements": [[0, 1, {"distance": [3, 12]}]]}}
    lifts = {"main": lift | {"reference_floor_name": "L1", "level_doors": {"L1": ["front"], "L2": ["front"]}}}
    document = {"levels": levels, "lifts": lifts, "reference_level_name": "L1"} | changes
    (folder / "a.building.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
    return folder / "a.building.yaml"


def test_the_levels_are_scaled_aligned_and_in_order(tmp_path):
    floor = load_mission(write(tmp_path)).floor
    assert floor.building.names == ["L1", "L2"]
    expected = {(6.0, -2): False, (6.0, -6): True, (11.8, -7.8): True, (12.3, -4): False}
    expected |= {(2, -4): True, (3.05, -4): True, (0.95, -4): False, (2, -2.95): False}  # the cabin, open to the east
    for storey in floor.building.storeys:
        assert holds_at(floor.free, floor.frame, storey.place_all(list(expected))).tolist() == list(expected.values())


def test_a_mission_adds_to_it_and_rides_its_lift(tmp_path):
    keys = {
        "building": write(tmp_path).name,
        "floors": [{"name": "L1", "weight": 0}],
        "lifts": [{"name": "main", "ride_time": 9}],
    }
    (tmp_path / "mission.yaml").write_text(yaml.safe_dump(keys | {"robots": [{"floor": "L1", "x": 9, "y": -2}]}))
    ((_, lift, floor, began, ended),) = rides_of(
        plan_mission(load_mission(tmp_path / "mission.yaml"), Effort(iterations=2000))
    )
    assert (lift, floor, ended - began) == ("main", "L2", pytest.approx(13))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"levels": {"L1": level(0, 1, 0)}}, "the level L1 has no scale"),
        ({"coordinate_system": "wgs84"}, "its coordinate_system is 'wgs84'"),
        ({"lifts": {"main": {"x": 1}}}, "not as the traffic editor writes it"),
        ({"levels": []}, "it has no levels"),
    ],
)
def test_a_file_that_cannot_be_drawn_says_why(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load_mission(write(tmp_path, **changes))
