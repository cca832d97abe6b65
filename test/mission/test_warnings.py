"""Plans that would be unsafe or useless are put right, or come with a warning."""

import numpy as np
import pytest
from scipy import ndimage

from floors import floor_of, grid_of, rooms, write_map
from fractal_search_planner.mission import (
    Effort,
    Floor,
    Grid,
    HotSpot,
    InputError,
    Settings,
    load_mission,
    make_robot,
    plan_search,
    weights_on,
)
from fractal_search_planner.mission.planner import choose_starts
from plan_checks import assert_sound

EFFORT = Effort(iterations=1000)
ROOMS = rooms(2, 1, side=100, door=18)  # Two rooms of 5 m, with a door of 0.9 m.


def costmap_of(free):
    """As Nav2 publishes it for a robot of radius 0.3 m."""
    metres = ndimage.distance_transform_edt(free) * 0.05
    costs = np.select([~free, metres <= 0.3, metres <= 0.7], [100, 99, 98 * np.exp(-3 * (metres - 0.3))], 0)
    return Grid(grid_of(free).frame, costs.astype(np.int8))


def zones_with_gap(pixels):
    allowed = np.ones(ROOMS.shape, bool)
    allowed[:, 60:70] = False
    allowed[50 - pixels // 2 : 50 + pixels // 2] = True
    return grid_of(allowed)


def plan_on(grid, mask, **keys):
    settings = Settings(budget=40, sensor_range=1, **keys)
    floor = Floor.from_grid(grid, settings.free_threshold, mask)
    robots = [make_robot("a", (1, 2.5), settings)]
    plan = plan_search(floor, weights_on(floor, [HotSpot(8, 2.5, 0.3)]), robots, settings, EFFORT)
    assert_sound(floor, robots, plan, settings)
    return plan


@pytest.mark.parametrize("keys", [{}, {"free_threshold": 99}])
@pytest.mark.parametrize(("gap", "seen"), [(4, 0), (18, 1)])
def test_the_true_radius_on_a_costmap_passes_a_door_and_no_gap_that_is_too_narrow(gap, seen, keys):
    plan = plan_on(costmap_of(ROOMS), zones_with_gap(gap), robot_radius=0.3, **keys)
    assert plan.probability == pytest.approx(seen, abs=0.02)
    assert plan.paths == plan_on(grid_of(ROOMS), zones_with_gap(gap), robot_radius=0.3).paths
    assert not plan.warnings


def test_no_radius_is_warned_of_when_there_is_a_mask():
    plan = plan_on(costmap_of(ROOMS), zones_with_gap(4), free_threshold=98, robot_radius=0)
    assert "keep-out mask is not inflated" in plan.warnings[0]
    assert plan.warnings[0] in plan.to_json()["notes"]
    assert not plan_on(costmap_of(ROOMS), None, free_threshold=98, robot_radius=0).warnings


@pytest.mark.parametrize("threshold", [50, 98])
def test_a_radius_on_top_of_the_inflation_is_warned_of(threshold):
    (warning,) = plan_on(costmap_of(ROOMS), None, free_threshold=threshold, robot_radius=0.3).warnings
    assert "looks like a costmap" in warning
    assert "leave out free_threshold" in warning


def test_a_costmap_that_has_lost_its_inflation_needs_a_radius():
    with pytest.raises(InputError, match="true robot_radius"):
        plan_on(costmap_of(ROOMS), None, robot_radius=0)


def test_the_walls_of_a_graded_map_are_not_inflation():
    walls = np.where(np.random.default_rng(0).random(ROOMS.shape) < 0.3, 100, 99)
    thick = ndimage.binary_erosion(ROOMS)
    assert np.array_equal(Floor.from_grid(Grid(grid_of(ROOMS).frame, np.where(thick, 0, walls))).free, thick)


def on_page(margins, building=None):
    """The floor of a drawn plan, and the pixels of its building."""
    building = rooms(3, 2, side=30, door=10) if building is None else building
    return np.pad(building, margins, constant_values=True), np.pad(np.ones_like(building), margins)


def chosen(free, inside, starts=(None, None, None), prior=None):
    floor, settings = floor_of(free, 0.1), Settings(budget=20, sensor_range=1.5)
    robots = [make_robot(f"robot{number}", start, settings) for number, start in enumerate(starts)]
    plan = plan_search(floor, weights_on(floor, prior), robots, settings, EFFORT)
    assert_sound(floor, robots, plan, settings)
    columns, rows = floor.frame.to_pixels([path.points[0] for path in plan.paths]).astype(int).T
    return inside[rows, columns].tolist(), " ".join(plan.warnings)


@pytest.mark.parametrize("margins", [10, 40, 100, ((0, 60), (0, 60)), ((0, 0), (50, 50))], ids=str)
def test_chosen_starts_are_inside_a_drawn_building(margins):
    indoors, warning = chosen(*on_page(margins))
    assert all(indoors)
    assert "taken to be outside the building" in warning


def test_a_slanting_building_with_a_slit_and_a_title_is_still_a_building():
    free, inside = on_page(50)
    free[50, 60:62], free[5:9, 5:60:3] = True, False
    walls = ndimage.binary_dilation(~free)
    free, inside = (ndimage.rotate(mask, 30, order=0) for mask in (walls, inside))
    assert all(chosen(~free, inside)[0])


def test_a_start_or_a_hot_spot_outside_means_the_outside():
    assert chosen(*on_page(40), starts=[(1, 1), None])[1] == ""
    assert not any(chosen(*on_page(40), prior=[HotSpot(1, 1, 1)])[0])
    assert all(chosen(*on_page(40), starts=[(5.5, 5.5), None])[0])


def test_a_shed_in_a_yard_and_a_plain_building_need_no_warning():
    assert chosen(*on_page(80, rooms(1, 1, side=25))) == ([False] * 3, "")
    assert chosen(*on_page(0)) == ([True] * 3, "")


@pytest.mark.parametrize("margins", [10, 60])
@pytest.mark.parametrize("door", [10, 20])
def test_a_building_with_its_door_open_is_still_a_building(margins, door):
    free, inside = on_page(margins)
    free[margins, margins + 5 : margins + 5 + door] = True
    indoors, warning = chosen(free, inside)
    assert all(indoors)
    assert "taken to be outside the building" in warning


def test_rows_of_shelves_are_no_building():
    shelves = np.ones((61, 91), bool)
    shelves[:, ::15] = False
    assert chosen(*on_page(30, shelves))[1] == ""


def test_a_building_in_a_frame_could_be_a_room_in_a_hall_so_the_user_must_say():
    free, inside = on_page(60)
    free = np.pad(free[1:-1, 1:-1], 1)
    with pytest.raises(InputError, match="give the robots an x and a y"):
        chosen(free, inside)
    assert chosen(free, inside, starts=[(7.5, 7.5)]) == ([True], "")
    assert chosen(free, inside, prior=grid_of(~inside, 0.1)) == ([True] * 3, "")


def test_the_starts_for_a_simulation_are_inside_too(tmp_path, caplog):
    mission = load_mission(write_map(tmp_path, on_page(40)[0], resolution=0.1), robots=2, budget=10)
    assert all(4 < robot.start.x < 13 and 4 < robot.start.y < 10 for robot in choose_starts(mission))
    assert "outside the building" in caplog.text
