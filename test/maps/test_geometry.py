"""Sight, clearance, the roadmap and the cells, each against a slow and obvious version."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse import csgraph

from floors import cluttered, drawn, floor_of, seen_from
from fractal_search_planner.maps.cells import cut_cells, join_neighbours, thinned
from fractal_search_planner.maps.legs import LegFinder
from fractal_search_planner.maps.probability import weights_on
from fractal_search_planner.maps.roadmap import build_roadmap
from fractal_search_planner.maps.space import Space
from plan_checks import along, distance_to_walls


@pytest.fixture(params=range(6))
def random(request):
    return np.random.default_rng(request.param)


def ray_cast(free, eye, reach):
    angles = np.linspace(0, 2 * np.pi, 4000, endpoint=False)
    rays = eye + np.arange(0, reach + 1, 0.02)[None, :, None] * np.c_[np.cos(angles), np.sin(angles)][:, None]
    columns, rows = np.moveaxis(np.floor(rays).astype(int), -1, 0)
    padded = np.pad(free, 40)
    lit = np.logical_and.accumulate(padded[rows + 40, columns + 40], axis=1)
    lit &= np.hypot(columns + 0.5 - eye[0], rows + 0.5 - eye[1]) <= reach
    return set((rows[lit] * free.shape[1] + columns[lit]).tolist())


def roadmap_of(floor, radius, sensor_range):
    return build_roadmap(floor, Space(floor.passable, radius, 1.0), radius, sensor_range, np.zeros((0, 2)))


def test_sight_agrees_with_dense_rays(random):
    free = cluttered(random) & (random.random((70, 90)) > 0.02)
    eye = random.choice(np.argwhere(free))[::-1] + random.random(2)
    visible = floor_of(free, 1.0).visible(*eye, 12.3).tolist()
    assert len(visible) == len(set(visible))
    assert len(set(visible) ^ ray_cast(free, eye, 12.3)) <= 3


def test_no_light_passes_between_pixels_that_share_a_corner():
    floor = floor_of(~np.eye(9, dtype=bool)[::-1], 1.0)
    assert not seen_from(floor, [(2.5, 2.5), (3, 3), (1.2, 4)], 20)[np.add(*np.indices((9, 9))) > 8].any()


def test_nothing_is_seen_from_inside_a_wall_or_off_the_map():
    assert not seen_from(floor_of(drawn(".#."), 1.0), [(1.5, 0.5), (-1, 0.5), (np.nan, 0)], 5).any()


def test_clearance_is_the_distance_to_the_nearest_square(random):
    floor = floor_of(cluttered(random, obstacles=4), 0.1, (3, -2, 0.7))
    for _ in range(10):
        line = floor.frame.to_world(random.uniform(10, 60, 2) + random.uniform(-8, 8, (3, 2)))
        assert floor.clearance(line, 0.5) == pytest.approx(
            min(distance_to_walls(floor, along(line, 0.004)), 0.5), abs=0.003
        )


def test_a_robot_fits_exactly_where_it_has_room(random):
    floor, radius = floor_of(cluttered(random, (30, 40), 4), 1.0), random.uniform(0.1, 5)
    room = [[floor.clearance((x + 0.5, y + 0.5), 9) for x in range(40)] for y in range(30)]
    assert np.array_equal(Space(floor.passable, radius, 1.0).levels > 0, np.array(room) >= radius)


def test_the_roadmap_keeps_every_connection_and_its_legs_are_clear(random):
    floor, radius = floor_of(cluttered(random, obstacles=25), 1.0), random.uniform(0.1, 3)
    roadmap = roadmap_of(floor, radius, 50)
    count, islands = csgraph.connected_components(roadmap.links)
    assert count == ndimage.label(roadmap.space.levels)[1]
    leg_finder = LegFinder(roadmap)
    for start, end in random.integers(len(islands), size=(20, 2)):
        leg = leg_finder.leg(start, end)
        assert bool(leg) == (islands[start] == islands[end])
        assert not leg or floor.clearance(roadmap.points[leg], 9) >= radius - 1e-4


def test_each_cell_is_seen_whole_from_its_stop_and_nothing_visible_is_left_out(random):
    floor = floor_of(cluttered(random), 1.0)
    roadmap = roadmap_of(floor, 1.5, 14)
    cells = cut_cells(floor, weights_on(floor, None), roadmap, roadmap.is_stop, roadmap.is_stop, 14, sweep=False)
    for stop in cells.stops:
        assert set(np.flatnonzero(cells.owners == stop)) <= set(floor.visible(*roadmap.points[stop], 14))
    assert np.array_equal(cells.owners >= 0, seen_from(floor, roadmap.points[roadmap.is_stop], 14))
    one, other, lengths = join_neighbours(roadmap, cells.stops)
    straight = np.hypot(*(roadmap.points[cells.stops[one]] - roadmap.points[cells.stops[other]]).T)
    assert np.isfinite(lengths).all()
    assert (lengths >= straight - 1e-9).all()


def changed_maps(random):
    """A floor and a place on it, then the same with a box or a gap more each time."""
    free = cluttered(random, (150, 150), 40)
    for _ in range(5):
        yield floor_of(free, 1.0), random.permutation(np.argwhere(free))[:1, ::-1] + random.random(2)
        (row, column), free = random.integers(140, size=2), free.copy()
        free[row : row + random.integers(2, 10), column : column + 8] = random.integers(2)


def test_a_roadmap_and_cells_that_are_brought_up_to_date_are_as_good_as_new_ones(random):
    roadmap = cells = None
    for floor, places in changed_maps(random):
        space, before = Space(floor.passable, 1.5, 1.0), cells
        roadmap, new = (build_roadmap(floor, space, 1.5, 14, places, earlier) for earlier in (roadmap, None))
        assert np.array_equal(roadmap.points, new.points) and np.array_equal(roadmap.is_stop, new.is_stop)
        assert (roadmap.links != new.links).nnz == 0
        cells = cut_cells(floor, weights_on(floor, None), roadmap, roadmap.is_stop, roadmap.is_stop, 14, False, before)
        for stop in cells.stops:
            assert set(np.flatnonzero(cells.owners == stop)) <= set(floor.visible(*roadmap.points[stop], 14))
        assert np.array_equal(cells.owners >= 0, seen_from(floor, roadmap.points[roadmap.is_stop], 14))
        if before:
            assert (roadmap.renumbering < 0).mean() < 0.1
            assert np.isin(roadmap.renumbering[before.stops], cells.stops).mean() > 0.75


def test_thinned_nodes_see_next_to_all_that_all_nodes_do(random):
    floor = floor_of(cluttered(random, (120, 120), 30), 1.0)
    roadmap = roadmap_of(floor, 1.5, 14)
    kept = thinned(roadmap, roadmap.is_stop, 14)
    assert kept.sum() < 0.6 * roadmap.is_stop.sum()
    seen_by_all, seen = (seen_from(floor, roadmap.points[nodes], 14).sum() for nodes in (roadmap.is_stop, kept))
    assert seen > 0.995 * seen_by_all
