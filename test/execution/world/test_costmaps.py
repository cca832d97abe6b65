"""What a costmap is believed about, and what it is not."""

import numpy as np
import pytest

from floors import floor_of, grid_of, rooms
from fractal_search_planner.execution.world.berths import Berths
from fractal_search_planner.execution.world.costmap import TEAMMATE_TOLERANCE, Costmap
from fractal_search_planner.execution.world.presumed import SECONDS_BEFORE_A_TEST, PresumedObstacles
from fractal_search_planner.maps.floor import Floor
from fractal_search_planner.maps.grid import Grid
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.settings import Pose
from fractal_search_planner.sim.boxes import Box, with_boxes
from fractal_search_planner.sim.localiser import ORIGIN, placed, relative
from fractal_search_planner.sim.nav2.surroundings import LocalCostmap, Surroundings

FLOOR = floor_of(rooms(side=100, door=20))
WALLS, EYE = Grid(FLOOR.frame, ~FLOOR.free), Pose(1.2, 1.2)


def scan(floor=FLOOR, teammates=(), error=(0.0, 0.0, 0.0), eye=EYE):
    misplacement = placed(eye, relative(Pose(*np.add(eye, error)), ORIGIN))
    return LocalCostmap().scan(eye, Surroundings(floor, teammates, misplacement))


def news(grid, floor=FLOOR, before=None):
    before = Costmap(grid, EYE, [], WALLS, before)
    return Costmap(grid, EYE, [], WALLS, before).news(floor, before)


@pytest.mark.parametrize("error", [(0.25, 0, 0), (0.15, 0.15, 0), (0.15, 0.1, 0.08), (0, 0.15, -0.08)], ids=str)
def test_walls_that_a_usual_error_of_localisation_has_moved_are_no_obstacles(error):
    assert not len(news(scan(error=error)))
    assert len(news(scan(with_boxes(FLOOR, [Box(2, 2, 0.3)]), error=error)))


def test_the_marks_that_a_teammate_left_behind_are_no_obstacle_after_a_correction_of_the_pose():
    teammate = Disc(2.2, 1.2, 0.2)
    then = Costmap(scan(teammates=[teammate]), EYE, [teammate._replace(radius=0.45)], WALLS, None)
    assert not len(news(scan(teammates=[teammate], error=(0.08, 0.08, 0)), before=then))
    gone = Costmap(scan(), EYE, [], WALLS, then)
    assert len(news(scan(teammates=[teammate]), before=gone))


def test_a_teammate_is_no_obstacle_although_both_robots_are_a_little_off():
    grid, told = scan(teammates=[Disc(2.5, 1.2, 0.2)], error=(-0.17, 0, 0)), [Disc(2.6, 1.2, 0.2 + TEAMMATE_TOLERANCE)]
    before = Costmap(grid, EYE, told, WALLS, None)
    assert not len(Costmap(grid, EYE, told, WALLS, before).news(FLOOR, before))


def test_a_keep_out_zone_that_nav2_draws_into_the_costmap_is_no_obstacle():
    zoned = with_boxes(FLOOR, [Box(2.2, 1.5, 0.8)])
    assert len(news(scan(zoned)))
    assert not len(news(scan(zoned), Floor.from_grid(grid_of(FLOOR.free), keep_out=grid_of(zoned.free))))


def test_a_costmap_that_shows_none_of_the_walls_is_blind_until_it_shows_anything():
    in_the_open = Pose(2.5, 2.5)
    empty, far_from_walls = (Grid(each.frame, 0 * each.values) for each in (scan(), scan(eye=in_the_open)))
    assert not Costmap(far_from_walls, in_the_open, [], WALLS, None).is_blind
    blind = Costmap(empty, EYE, [], WALLS, None)
    assert blind.is_blind and not blind.shows_empty(np.array([(2.0, 2.0)]), FLOOR).any()
    assert Costmap(far_from_walls, in_the_open, [], WALLS, blind).is_blind
    sound = Costmap(scan(), EYE, [], WALLS, blind)
    assert not sound.is_blind and sound.shows_empty(np.array([(2.0, 2.0)]), FLOOR).all()


def test_a_guess_can_be_refuted_or_tested_again_and_a_body_cannot():
    presumed, body = PresumedObstacles(), Disc(3, 3, 0.2)
    presumed.add_body(body, 0.0)
    for x, times in enumerate((1, 1, 2)):
        presumed.add_guess(Disc(x, 0, 0.25), 0.0, times)
    assert presumed.refute_guesses(np.array([True, True, False, False]))
    assert not presumed.forget_old(SECONDS_BEFORE_A_TEST)
    presumed.test_guesses_soon()
    assert presumed.forget_old(SECONDS_BEFORE_A_TEST) and list(presumed) == [body, Disc(2, 0, 0.25)]


def test_a_wider_berth_leaves_a_door_of_a_metre_open_and_hides_nothing():
    berths = Berths()
    berths.add((5.0, 2.2), 0.0, times=5)
    floor = berths.drawn_on(FLOOR)
    assert floor.clearance([(4, 2.5), (6, 2.5)], 1) == pytest.approx(0.35) and np.array_equal(floor.free, FLOOR.free)
    assert FLOOR.clearance((5, 2.5), 1) == pytest.approx(0.5)
