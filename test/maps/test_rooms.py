"""Named rooms, areas of several polygons, and where the target was last seen."""

import numpy as np
import pytest

from buildings import LOBBY, building
from floors import write_mission
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.area import as_area, pixels_inside
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Frame
from fractal_search_planner.maps.last_seen import LastSeen
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.planner import plan_mission

FRAME = Frame(100, 100, 0.1)


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


ROOMS = [
    {"name": "hall", "polygon": box(0, 0, 3, 3)},
    {"name": "tea room", "polygon": box(3, 0, 6, 3), "weight": 3},
    {"name": 101, "polygon": box(6, 3, 9, 6), "weight": 0},
]


@pytest.mark.parametrize(
    ("value", "square_metres"),
    [
        ([box(0, 0, 4, 4), box(1, 1, 2, 2), box(2, 2, 3, 4)], 13),
        ([[*box(0, 0, 4, 4), [0, 0]], [*box(1, 1, 2, 2), [1, 1]]], 15),
        ([[box(0, 0, 4, 4), box(1, 1, 2, 2)], [box(5, 5, 7, 7)]], 19),
        ([[box(0, 0, 4, 4)], [box(2, 2, 6, 6)]], 28),
        ([box(0, 0, 4, 4), box(4, 0, 6, 4)], 24),
        ([[box(0, 0, 4, 4), box(1, 1, 2, 2)], box(5, 5, 7, 7)], 19),
        ({"type": "MultiPolygon", "coordinates": [[box(0, 0, 1, 1)], [box(2, 2, 3, 3)]]}, 2),
        (str([box(0, 0, 4, 4), box(1, 1, 2, 2)]), 15),
    ],
    ids=["holes", "closed rings", "several", "overlapping", "side by side", "mixed depths", "GeoJSON", "text"],
)
def test_an_area_may_have_holes_and_parts(value, square_metres):
    assert pixels_inside(FRAME, as_area(value, "area")).sum() == 100 * square_metres


def test_a_polygon_that_may_be_a_hole_or_not_is_refused():
    with pytest.raises(InputError, match="polygon 2 of area lies only partly in an earlier one"):
        as_area([box(0, 0, 4, 4), box(3, 3, 5, 5)], "area")


@pytest.mark.parametrize("keys", [{}, {"detection_probability": 0.5}, {"target_speed": 0.01}], ids=str)
def test_a_plan_says_how_well_each_room_is_searched(tmp_path, keys):
    (tmp_path / "rooms.yaml").write_text(
        str([{"name": f"{x}{y}", "polygon": box(x, y, x + 3, y + 3)} for x in (0, 3, 6) for y in (0, 3)])
    )
    plan = plan_mission(
        load_mission(write_mission(tmp_path, rooms="rooms.yaml", budget=12, **keys)), Effort(iterations=2000)
    )
    rooms = plan.to_json()["rooms"]
    assert sum(each["poa"] for each in rooms) == pytest.approx(1, abs=1e-3)
    assert sum(each["poa"] * each["pod"] for each in rooms) == pytest.approx(plan.chance, abs=0.01)
    assert np.ptp([each["pod"] for each in rooms]) > 0.2


def test_a_rooms_weight_multiplies_the_probability_in_it(tmp_path):
    plan = plan_mission(load_mission(write_mission(tmp_path, rooms=ROOMS)), Effort(iterations=100))
    assert [each.poa for each in plan.rooms] == pytest.approx([1 / 7, 3 / 7, 0], abs=0.02)


@pytest.mark.parametrize("area", [["hall", "tea room"], "hall, tea room", "[hall, 'tea room', 101]"])
def test_an_area_may_name_rooms(tmp_path, area):
    plan = plan_mission(load_mission(write_mission(tmp_path, rooms=ROOMS), area=area), Effort(iterations=100))
    assert [each.poa for each in plan.rooms] == pytest.approx([0.25, 0.75, 0], abs=0.01)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rooms": ROOMS, "area": ["hal"]}, "there is no room 'hal'; did you mean 'hall'"),
        ({"rooms": ROOMS, "area": [102]}, "there is no room '102'"),
        ({"area": ["hall"]}, "there is no room 'hall'"),
        ({"rooms": ROOMS * 2}, "2 rooms are called 'hall'"),
        ({"rooms": [{"name": "hall"}]}, "the room 'hall': needs a polygon"),
        ({"rooms": [{"name": "hall", "polygon": box(50, 50, 60, 60)}]}, "the room 'hall' .* has no free space"),
        ({"rooms": [ROOMS[0] | {"floor": "L1"}]}, "there are no floors"),
        ({"last_seen": {"x": 50, "y": 50}}, "last_seen: .* is not on the free space"),
        ({"last_seen": {"x": 1, "y": 1, "ago": "4 min"}}, "last_seen: ago, in seconds"),
    ],
)
def test_a_mistake_is_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        load_mission(write_mission(tmp_path, **keys))


@pytest.mark.parametrize(
    ("area", "shares"), [(["L2"], [0, 1]), (box(-50, -50, 9, 50), [0.5, 0.5])], ids=["name", "polygon"]
)
def test_in_a_building_an_area_is_a_floor_or_holds_on_each(tmp_path, area, shares):
    mission = building(
        tmp_path, weights=(1, 1), area=area, revise=lambda keys: [each.pop("rooms") for each in keys["floors"]]
    )
    for (window, _), share in zip(mission.floor.storeys(), shares, strict=True):
        assert mission.weights[window].sum() == pytest.approx(share, abs=0.02)
        assert isinstance(area[0], str) or not mission.weights[window][:, 190:].any()


@pytest.mark.parametrize("wall", ["upright", "slanting"])
def test_last_seen_spreads_round_a_wall_and_not_through_it(wall):
    rows, columns = np.indices((200, 200))
    free = ((columns != 100) if wall == "upright" else (columns != rows)) | (rows > 180)
    near, behind = ((40, 95), (40, 105)) if wall == "upright" else ((45, 40), (40, 45))
    floor = Floor(Frame(200, 200, 0.05), free, free)
    soon, later = (LastSeen(near[1] / 20, near[0] / 20, ago).spread(floor) for ago in (3, 60))
    assert soon[near] > 0.99 and soon[behind] == 0 < later[behind] < later[near]
    assert later[free].all() and not later[~free].any()


def test_last_seen_reaches_other_floors_only_after_a_ride(tmp_path):
    place = {"x": LOBBY[0], "y": LOBBY[1], "floor": "L2"}
    soon, later = (building(tmp_path, weights=(1, 1), last_seen=place | {"ago": ago}) for ago in (15, 60))
    (lower, _), _ = soon.floor.storeys()
    assert soon.weights[lower].sum() == 0 < later.weights[lower].sum() < 0.5
