"""The operator's commands and edits, and undoing them."""

import math

import numpy as np
import pytest

from buildings import building
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.account.deeds import deed_rows
from fractal_search_planner.execution.account.robots import robots_now
from fractal_search_planner.execution.commands import COMMANDS, carry_out
from fractal_search_planner.execution.figures import room_figures
from fractal_search_planner.execution.saving.state import SearchState
from fractal_search_planner.execution.saving.state_file import read_state, write_state
from fractal_search_planner.execution.status import Activity, team_activity
from fractal_search_planner.maps.rooms import as_rooms
from fractal_search_planner.sim.simulation import Simulation
from live_searches import EFFORT, places, run_for, start_search
from peer_teams import Clock, standing_planner, talk


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


ROOMS = [{"name": "near", "polygon": box(0, 0, 3, 3)}, {"name": "far", "polygon": box(6, 3, 9, 6)}]
EDITS = [
    {"do": "area", "polygon": box(6, 0, 9, 6)},
    {"do": "keep_out", "polygon": box(6, 0, 9, 3)},
    {"do": "hot_spot", "x": 7, "y": 5},
    {"do": "last_seen", "x": 7, "y": 5, "ago": 1},
    {"do": "check", "room": "far"},
    {"do": "take_out", "robot": "b"},
]
each_edit = pytest.mark.parametrize("edit", EDITS, ids=lambda edit: edit["do"])


def planner_called(name, clock, life=1, **keys):
    planner = standing_planner(name, clock, life, **keys)
    planner.set_emphasis(as_rooms(ROOMS), None)
    return planner


def all_that_edits_change(planner):
    planner.editor.obey()
    return (
        planner.belief.weights().round(10).tolist(),
        planner.world.floor.passable.tolist(),
        planner.ledger.edits.taken_out,
    )


def pods(planner):
    return {each.room.name: each.pod for each in room_figures(planner)}


@each_edit
def test_an_edit_reaches_teammates_and_any_of_them_can_undo_it(edit):
    planners = [planner_called(name, clock) for clock in [Clock()] for name in "ab"]
    planners[0].look(1, 1)
    talk(planners[0].clock, planners)
    before = all_that_edits_change(planners[0])
    carry_out(planners[0], edit)
    talk(planners[0].clock, planners)
    assert before != all_that_edits_change(planners[0]) == all_that_edits_change(planners[1])
    carry_out(planners[1], {"do": "undo"})
    talk(planners[0].clock, planners)
    assert before == all_that_edits_change(planners[0]) == all_that_edits_change(planners[1])
    late = planner_called("c", planners[0].clock)
    talk(late.clock, [*planners, late])
    assert all_that_edits_change(late) == before and len(deed_rows(late)) == 2


@each_edit
def test_an_edit_outlasts_a_restart_and_can_be_undone_after_it(tmp_path, edit):
    planner, again = planner_called("a", Clock()), planner_called("a", Clock(), life=2)
    before = all_that_edits_change(planner)
    carry_out(planner, edit)
    write_state(tmp_path / "state.json", SearchState.of(planner))
    read_state(tmp_path / "state.json").restore(again)
    assert all_that_edits_change(again) == all_that_edits_change(planner)
    carry_out(again, {"do": "undo"})
    assert all_that_edits_change(again) == before


def test_a_click_that_every_planner_heard_is_one_edit():
    planners = [planner_called(name, clock) for clock in [Clock()] for name in "ab"]
    for planner in planners:
        planner.add_hot_spot(7, 5)
    talk(planners[0].clock, planners)
    assert len(planners[0].ledger.edits.in_force) == len(deed_rows(planners[0])) == 1
    carry_out(planners[0], {"do": "undo"})
    assert not planners[0].world.weighting.hot_spots


def test_a_reset_keeps_zones_areas_and_robots_taken_out():
    planner = planner_called("a", Clock())
    for edit in EDITS:
        carry_out(planner, edit)
    carry_out(planner, {"do": "reset"})
    assert [each.fact.kind for each in planner.ledger.edits.in_force] == ["drawn", "drawn", "out"]
    assert planner.belief.searched == pytest.approx(0)


@pytest.mark.parametrize("target_speed", [0.0, 0.5])
def test_a_check_counts_for_its_room_alone_and_no_longer_once_undone(target_speed):
    planner = planner_called("a", Clock(), target_speed=target_speed)
    carry_out(planner, {"do": "check", "room": "far"})
    assert pods(planner) == pytest.approx({"near": 0, "far": 1}, abs=0.05)
    assert planner.belief.searched == pytest.approx(1 / 6, abs=0.01)
    carry_out(planner, {"do": "undo"})
    assert pods(planner) == {"near": 0, "far": 0} and planner.belief.searched == pytest.approx(0, abs=1e-6)


def test_a_room_that_walkers_have_merely_left_is_not_called_searched():
    planner = planner_called("a", Clock(), target_speed=1.0)
    planner.add_hot_spot(7.5, 4.5)
    before = planner.belief.weights()[60:, 120:].sum()
    planner.belief.pass_time(15)
    assert planner.belief.weights()[60:, 120:].sum() < 0.8 * before and pods(planner)["far"] == 0


@pytest.mark.parametrize(("ago", "still_counts"), [(20, False), (40, True)])
def test_a_look_from_before_the_target_was_last_seen_does_not_count(ago, still_counts):
    planner = planner_called("a", clock := Clock())
    planner.look(1.5, 1.5)
    clock.now = 30
    carry_out(planner, {"do": "last_seen", "x": 2, "y": 2, "ago": ago})
    assert (pods(planner)["near"] > 0.3) == still_counts == (planner.belief.searched > 1e-6)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ({"do": "dance"}, "do must be one of"),
        ({"do": ["stop"]}, "do must be one of"),
        ({"do": "hot_spot", "x": 1}, "it needs y"),
        ({"do": "hot_spot", "x": 1, "y": math.nan}, "finite"),
        ({"do": "hot_spot", "x": 1, "y": 1, "floor": "L2"}, "no floor 'L2'"),
        ({"do": "found", "x": 100, "y": 1}, "off the map"),
        ({"do": "area", "polygon": box(20, 20, 30, 30)}, "no free space"),
        ({"do": "area", "polygon": [[0, 0], [3, 3], [3, 0], [0, 3]]}, "cross"),
        ({"do": "keep_out", "polygon": box(-1, -1, 30, 30)}, "nowhere to go"),
        ({"do": "keep_out", "polygon": [[4 + math.cos(n / 20), 4 + math.sin(n / 20)] for n in range(101)]}, "limit"),
        ({"do": "last_seen", "x": 1, "y": 1, "ago": -1}, "at least 0"),
        ({"do": "check", "room": "attic"}, "no room 'attic'"),
        ({"do": "check", "rooms": "far"}, "did you mean 'room'"),
        ({"do": "confirm", "sighting": 1}, "no sighting 1"),
        ({"do": "take_out", "robot": "z"}, "the robots are"),
        ({"do": "lift_done"}, "no robot waits"),
        ({"do": "undo"}, "nothing to undo"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_command_names_its_cause_and_changes_nothing(command, words):
    planner = planner_called("a", Clock())
    with pytest.raises(InputError, match=words):
        carry_out(planner, command)
    assert not planner.ledger.record.spans()


def test_no_value_of_any_key_raises_anything_but_an_input_error():
    planner, random = planner_called("a", Clock()), np.random.default_rng(0)
    values = [None, True, 2, -1e308, 10**400, "", "far", "\0", [], [1], {}, {"x": 1}, [[1, 2]], box(1, 1, 1e300, 2)]
    for name, command in list(COMMANDS.items()) * 30:
        given = {key: values[random.integers(len(values))] for key in (*command.needs, *command.may_have)}
        try:
            carry_out(planner, {"do": name, **given})
        except InputError as error:
            assert str(error)


def test_robots_keep_out_of_a_zone_that_is_drawn_across_their_way(tmp_path):
    simulation, _ = start_search(tmp_path, 1, budget=40)
    carry_out(simulation.coordinator, {"do": "keep_out", "polygon": box(3.1, 0, 9, 3)})
    points = np.vstack([path.points for path in simulation.run().paths])
    assert not ((points[:, 0] > 2.9) & (points[:, 1] < 3.15)).any() and points[:, 0].max() > 4


def test_a_later_search_area_takes_the_place_of_a_drawn_one(tmp_path):
    planner = start_search(tmp_path, 1)[0].coordinator
    carry_out(planner, EDITS[0])
    planner.set_area(area := (((*map(tuple, box(0, 0, 3, 6)),),),))
    assert planner.world.weighting.area_in_force == area


def test_a_robot_that_is_taken_out_stands_with_its_budget_until_it_is_put_back(tmp_path):
    simulation, team = start_search(tmp_path, 3, budget=15)
    carry_out(planner := simulation.coordinator, {"do": "take_out", "robot": "robot1"})
    run_for(simulation, 0.2)
    stood_at = places(simulation)
    simulation.run()
    assert places(simulation)[0] == stood_at[0] and places(simulation)[1] != stood_at[1]
    assert team_activity(planner) is Activity.FINISHED and robots_now(planner)[0].state == "taken out"
    assert team["robot1"].budget_left(simulation.now) == pytest.approx(12, abs=0.1)
    carry_out(planner, {"do": "put_back", "robot": "robot1"})
    run_for(simulation, 5)
    assert places(simulation)[0] != stood_at[0]


def test_a_silent_teammate_that_is_taken_out_is_not_counted_on():
    planner = planner_called("a", Clock())
    carry_out(planner, {"do": "take_out", "robot": "b"})
    assert [each.is_lost for each in planner.roster] == [True, False]


def test_an_operator_is_told_each_robots_battery_and_why_it_stands():
    operator, robot = (planner_called(name, clock) for clock in [Clock()] for name in ("", "a"))
    robot.observe_battery("a", 0.62)
    carry_out(operator, {"do": "take_out", "robot": "a"})
    talk(robot.clock, [operator, robot])
    robot.update()
    talk(robot.clock, [operator, robot])
    heard, unheard, _ = robots_now(operator)
    assert (heard.state, heard.battery, heard.is_silent) == (
        "taken out",
        0.62,
        False,
    ) and "puts it back" in heard.reason
    assert unheard.is_silent and unheard.pose and "take it out" in unheard.reason


def test_in_a_building_places_are_in_their_floors_own_coordinates(tmp_path):
    planner = Simulation(building(tmp_path), EFFORT).coordinator
    with pytest.raises(InputError, match="needs a floor"):
        carry_out(planner, {"do": "hot_spot", "x": 8, "y": 4.5})
    carry_out(planner, {"do": "keep_out", "polygon": box(-50, -50, 50, 50), "floor": "L2"})
    floor = planner.world.floor
    assert [bool(floor.passable[each.window].any()) for each in floor.building.storeys] == [True, False]
