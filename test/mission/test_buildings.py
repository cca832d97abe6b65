"""Planning on several floors. The plans are checked in their JSON form, in each floor's own coordinates."""

import math
from itertools import combinations, pairwise

import numpy as np
import pytest
import yaml
from PIL import Image

from buildings import EAST, LOBBY, WEST, building, building_file, rides_of
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.maps.building import Building
from fractal_search_planner.maps.grid import Frame
from fractal_search_planner.mission.closeness import least_gap
from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.mission.plan import Travel
from fractal_search_planner.mission.planner import plan_mission
from fractal_search_planner.sim.generated_building import BUNDLED_BUILDING, write_building

EFFORT = Effort(iterations=5000, threads=1)
KINDS = {
    "plain": {},
    "camera": {"field_of_view": 1.2},
    "misses": {"detection_probability": 0.6},
    "haste": {"objective": "time"},
    "senses while driving": {"search_time": 0},
    "walking target": {"target_speed": 0.3},
    "returns": {"return_to_start": True, "budget": 130},
    "footprint": {"footprint": [[0.4, 0.22], [0.4, -0.22], [-0.4, -0.22], [-0.4, 0.22]]},
}


def assert_keeps_the_rules(mission, plan):
    for robot, path, written in zip(mission.robots, plan.paths, plan.to_json()["robots"], strict=True):
        assert path.duration <= robot.budget + 1e-6
        assert not robot.return_to_start or math.dist(path.points[-1], path.points[0]) < 1e-6
        assert all(mission.floor.clearance(each.points, 1) >= robot.half_width - 1e-6 for each in path.pieces())
        for here, there in pairwise(written["path"]):
            seconds, place = there["t"] - here.get("leave", here["t"]), (there["x"], there["y"])
            if here["floor"] == there["floor"]:
                assert seconds >= math.dist((here["x"], here["y"]), place) / robot.speed - 1e-3
            else:
                assert place == (here["x"], here["y"]) == {"west": WEST, "east": EAST}[there["lift"]]
                assert seconds == pytest.approx(12 + 3 * abs(int(here["floor"][1]) - int(there["floor"][1])), abs=1e-3)
    for one, other in combinations(rides_of(plan), 2):
        assert one[1] != other[1] or min(one[4], other[4]) <= max(one[3], other[3])
    assert least_gap(plan.paths, mission.robots) >= mission.settings.robot_margin - 1e-3


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_search_goes_to_the_likely_floors(tmp_path, kind):
    mission = building(tmp_path, weights=(0.1, 1, 1), robots=3, **KINDS[kind])
    plan = plan_mission(mission, EFFORT)
    assert_keeps_the_rules(mission, plan)
    assert {floor for _, _, floor, *_ in rides_of(plan)} >= {"L2", "L3"}
    assert plan.chance > 0.25


def test_robots_of_different_kinds_take_turns_in_one_lift(tmp_path):
    def mix(keys):
        keys["robots"][0] |= {"speed": 0.5, "robot_radius": 0.3}
        keys["robots"][1] |= {"field_of_view": 1.5}

    mission = building(tmp_path, weights=(0, 1, 1), lifts=1, robots=3, budget=130, revise=mix)
    plan = plan_mission(mission, EFFORT)
    assert_keeps_the_rules(mission, plan)
    assert len(rides_of(plan)) >= 3


def test_robots_that_start_by_one_lift_share_out_the_two(tmp_path):
    def gather(keys):
        for robot in keys["robots"]:
            robot["x"] -= 2

    plan = plan_mission(building(tmp_path, weights=(0, 1, 1), robots=2, revise=gather), EFFORT)
    assert {lift for _, lift, *_ in rides_of(plan)} == {"west", "east"}


def test_a_ride_that_would_take_most_of_the_budget_is_not_taken(tmp_path):
    assert rides_of(plan_mission(building(tmp_path, weights=(1, 1.2), budget=35), EFFORT)) == []


def test_a_floor_is_reached_by_changing_lifts(tmp_path):
    def split(keys):
        del keys["lifts"][0]["stops"]["L3"], keys["lifts"][1]["stops"]["L1"]

    mission = building(tmp_path, weights=(0, 0, 1), budget=200, return_to_start=True, revise=split)
    plan = plan_mission(mission, EFFORT)
    assert [ride[1:3] for ride in rides_of(plan)] == [("west", "L2"), ("east", "L3"), ("east", "L2"), ("west", "L1")]
    assert_keeps_the_rules(mission, plan)


def test_a_home_on_another_floor_is_reached_even_with_no_budget(tmp_path):
    def lodge(keys):
        keys["robots"][0] |= {"home": list(LOBBY), "home_floor": "L2"}

    last = plan_mission(building(tmp_path, budget=0, return_to_start=True, revise=lodge), EFFORT).to_json()
    assert [last["robots"][0]["path"][-1][key] for key in ("floor", "x", "y")] == ["L2", *LOBBY]


def test_a_robot_waits_beside_the_door_and_never_stays_in_the_cabin(tmp_path):
    plan = plan_mission(building(tmp_path, weights=(0, 1), lifts=1, robots=2), EFFORT)
    for path in plan.paths:
        waits_at = next(here for here, there in pairwise(path.waypoints) if there.travel is Travel.BOARD)
        assert abs(waits_at.x - WEST[0]) >= 0.8 and waits_at.y > 3.2

    def board(keys):
        keys["robots"][0] |= dict(zip("xy", WEST, strict=True))

    assert plan_mission(building(tmp_path, budget=0, revise=board), EFFORT).paths[0].points[-1][1] > 3.2


def test_a_floor_without_a_lift_is_named_and_counts_as_out_of_sight(tmp_path):
    plan = plan_mission(
        building(tmp_path, weights=(1, 1, 2), revise=lambda keys: keys["lifts"][0]["stops"].pop("L3"), lifts=1), EFFORT
    )
    assert plan.warnings == ("no robot can reach the floor L3, so its 50% of the probability is out of sight",)
    assert plan.unreachable == pytest.approx(0.5, abs=0.01)


def test_a_lift_that_a_robot_does_not_fit_is_named(tmp_path):
    plan = plan_mission(building(tmp_path, lifts=1, robot_radius=0.65), EFFORT)
    assert "robot1 cannot use the lift west on L1: it has no room there, or no way in" in plan.notes


def test_a_floors_keep_out_mask_holds_on_that_floor_alone(tmp_path):
    def shut_east(keys):
        mask = np.full((200, 340), 255, np.uint8)
        mask[:, 170:] = 0
        Image.fromarray(mask).save(tmp_path / "mask.png")
        (tmp_path / "mask.yaml").write_text((tmp_path / "building_L2.yaml").read_text().replace("building_L2", "mask"))
        keys["floors"][1]["keep_out"] = "mask.yaml"

    path = plan_mission(building(tmp_path, weights=(1, 1), budget=200, revise=shut_east), EFFORT).to_json()["robots"][
        0
    ]["path"]
    furthest = {floor: max(each["x"] for each in path if each["floor"] == floor) for floor in ("L1", "L2")}
    assert furthest["L2"] < 8 < furthest["L1"]


def test_floors_have_their_own_origins_resolutions_and_yaws(tmp_path):
    def redraw(keys):
        image = Image.open(tmp_path / "building_L2.png")
        image.resize((image.width // 2, image.height // 2), Image.NEAREST).save(tmp_path / "building_L2.png")
        saved = yaml.safe_load((tmp_path / "building_L2.yaml").read_text())
        (tmp_path / "building_L2.yaml").write_text(
            yaml.safe_dump(saved | {"resolution": 0.1, "origin": [100.5, 49.5, math.pi / 2]})
        )
        keys["floors"][1]["rooms"] = None
        keys["lifts"][0]["stops"]["L2"] = [100 - WEST[1], 50 + WEST[0], math.pi / 2]

    path = plan_mission(building(tmp_path, lifts=1, revise=redraw), EFFORT).to_json()["robots"][0]["path"]
    before, after = next((here, there) for here, there in pairwise(path) if "lift" in there)
    assert (after["x"], after["y"]) == pytest.approx((100 - WEST[1], 50 + WEST[0]))
    assert math.remainder(after["yaw"] - before["yaw"], math.tau) == pytest.approx(math.pi / 2, abs=1e-3)
    assert all(91 < each["x"] < 100 and 50 < each["y"] < 66 for each in path if each["floor"] == "L2")


@pytest.mark.parametrize("seed", range(5))
def test_a_place_keeps_its_floor_and_its_coordinates(seed):
    random = np.random.default_rng(seed)
    frames = {
        f"F{each}": Frame(*random.integers(5, 400, 2), random.uniform(0.03, 0.2), tuple(random.uniform(-50, 50, 3)))
        for each in range(random.integers(1, 12))
    }
    whole = Building.of(frames)
    for name, frame in frames.items():
        pose = *frame.to_world(random.random(2) * (frame.width, frame.height)), random.uniform(-3, 3)
        placed = whole.storey(name).place(*pose)
        assert whole.frame.contains(placed[:2]) and whole.locate(*placed) == (name, *map(pytest.approx, pose))
    assert whole.storeys[0].place(1, 2, 0.5) == pytest.approx((1, 2, 0.5))


def test_a_floor_weighs_its_weight_or_else_its_area_and_a_cabin_nothing(tmp_path):
    for weights, shares in (((1, 3), [0.25, 0.75]), ((None, None), [0.5, 0.5])):
        mission = building(tmp_path, weights=weights)
        assert [mission.weights[each].sum() for each, _ in mission.floor.storeys()] == pytest.approx(shares, abs=0.01)
    column, row = mission.floor.frame.to_pixels(WEST).astype(int)
    assert mission.floor.free[row, column] and not mission.weights[row, column]


def test_hot_spots_may_name_their_floors(tmp_path):
    spots = [{"x": 8, "y": 4, "floor": "L3", "weight": 3, "sigma": 30}, {"x": 8, "y": 4, "floor": "L2"}]
    mission = building(tmp_path, weights=(None,) * 3, probability=spots)
    assert [mission.weights[each].sum() for each, _ in mission.floor.storeys()] == pytest.approx([0, 0.25, 0.75])


def test_a_robot_with_only_a_floor_is_started_there(tmp_path):
    mission = building(tmp_path, revise=lambda keys: keys.update(robots=[{"name": "a", "floor": "L1"}]))
    assert plan_mission(mission, EFFORT).to_json()["robots"][0]["path"][0]["floor"] == "L1"


@pytest.mark.parametrize(
    ("revise", "message"),
    [
        (lambda keys: keys["lifts"][0]["stops"].update(L2=[0, 0]), r"floor L2: the lift 'west' stops at .* in a wall"),
        (lambda keys: keys["lifts"][0]["stops"].update(L2=[99, 0]), r"floor L2: the lift 'west' .* off the map"),
        (lambda keys: keys["lifts"][0]["stops"].update(L9=[0, 0]), "the lift 'west': there is no floor 'L9'"),
        (lambda keys: keys["lifts"][0]["stops"].pop("L2"), "the lift 'west': needs stops on two floors"),
        (lambda keys: keys["lifts"][1].update(name="west"), "2 lifts are called 'west'"),
        (lambda keys: keys["lifts"][0].update(ride_time=-1), "the lift 'west': ride_time"),
        (lambda keys: keys["floors"][1].update(name="L1"), "2 floors are called 'L1'"),
        (lambda keys: keys["floors"][1].update(mapp="a"), "floor 2: unknown key 'mapp'; did you mean 'map'"),
        (lambda keys: keys["floors"][1].pop("map"), "floor L2: missing map"),
        (lambda keys: keys["robots"][0].update(floor="L9"), "robot1: there is no floor 'L9'; the floors are L1, L2"),
        (lambda keys: keys["robots"][0].pop("floor"), "robot1: needs a floor, out of L1, L2"),
        (lambda keys: keys["robots"][0].update(y=20), r"robot1: \(8.00, 20.00\) is off the map of L1"),
        (lambda keys: keys["robots"][0].update(floor="L2", x=0), r"robot1 starts at \(0.00, 4.50\) on L2, in a wall"),
        (lambda keys: keys.update(area=["L2/kitchen"]), "area: there is no room 'L2/kitchen'"),
        (lambda keys: keys.update(explore=True), "explore works on one floor only"),
        (lambda keys: keys.update(map="building_L1.yaml"), "either map or"),
        (lambda keys: keys.update(keep_out="building_L1.yaml"), "each floor has its own keep_out"),
        (lambda keys: keys.update(last_seen={"x": 8, "y": 4}), "last_seen: needs a floor"),
    ],
)
def test_a_mistake_is_named(tmp_path, revise, message):
    with pytest.raises(InputError, match=message):
        plan_mission(load_mission(building_file(tmp_path, revise=revise)), EFFORT)


def test_the_bundled_building_is_what_its_generator_makes(tmp_path):
    made, bundled = load_mission(write_building(tmp_path / "building.yaml")), load_mission(BUNDLED_BUILDING)
    assert made.floor.same_as(bundled.floor) and (made.rooms, made.robots) == (bundled.rooms, bundled.robots)


def test_an_empty_file_of_rooms_is_not_taken_for_no_rooms(tmp_path):
    path = building_file(tmp_path)
    (tmp_path / "building_L1_rooms.yaml").write_text("")
    with pytest.raises(InputError, match=r"building_L1_rooms\.yaml: it is empty"):
        load_mission(path)
