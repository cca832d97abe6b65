import itertools

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from fractal_search_planner.search.problem import cheapest_arcs
from fractal_search_planner.search.shortest_paths import ShortestPaths


@pytest.fixture(params=range(5))
def arcs(request):
    dice = np.random.default_rng(request.param)
    return cheapest_arcs(*dice.integers(60, size=(2, 170)), dice.integers(4, size=170).astype(float), 60)


def test_distances_match_scipy(arcs):
    points, expected = [3, 40, 7, 21], dijkstra(arcs)
    paths = ShortestPaths(arcs)
    assert np.array_equal(paths.between(points), expected[np.ix_(points, points)])
    assert np.array_equal(paths.between(range(60), limit=3), np.where(expected <= 3, expected, np.inf))
    distances, origins = paths.spread(points, head_starts=[0, 1, 0, 2])
    from_each = expected[points] - np.array([[0], [1], [0], [2]])
    assert np.array_equal(distances, from_each.min(axis=0))
    assert np.array_equal(distances, from_each[origins, np.arange(60)])


def test_a_walk_is_as_long_as_the_distance(arcs):
    paths = ShortestPaths(arcs)
    for target, distance in enumerate(dijkstra(arcs, indices=0)):
        assert paths.measure(0, target) == distance
        if np.isfinite(distance):
            assert sum(arcs[step] for step in itertools.pairwise(paths.walk([0, 0, target]))) == distance
        else:
            with pytest.raises(ValueError, match="no path"):
                paths.walk([0, target])
