import numpy as np
import pytest

from floors import grid_of, rooms
from fractal_search_planner.maps.rival_maps import GIVE_UP_SECONDS, RivalMaps


def growing(origin):
    return lambda turn: grid_of(np.ones((40 + turn, 50 + turn), bool), origin=(origin - 0.05 * turn, 0, 0))


def changing(free):
    return lambda turn: grid_of(free & (np.arange(free.size).reshape(free.shape) != 200 + turn))


@pytest.mark.parametrize(
    ("first", "second"),
    [(growing(0), growing(3)), (changing(rooms()), changing(rooms(door=30))), (changing(rooms()), growing(0))],
)
def test_of_two_sources_that_take_turns_the_first_is_kept_until_it_falls_silent(first, second):
    rivals = RivalMaps()
    accepted = [rivals.accepts(source(turn), 2, turn) for turn in range(9) for source in (first, second)]
    assert accepted == [True, True, *[True, False] * 8]
    assert rivals.accepts(second(9), 2, 9 + GIVE_UP_SECONDS)
    assert rivals.accepts(second(10), 2, 10 + GIVE_UP_SECONDS)


def test_one_source_may_go_back_and_forth_and_equal_maps_are_no_rivals():
    rivals, maps = RivalMaps(), [grid_of(rooms()), grid_of(rooms(door=30))]
    assert all(rivals.accepts(maps[turn % 2], 1, turn) for turn in range(6))
    assert all(rivals.accepts(maps[1], 2, turn) for turn in range(6)) and not rivals.differ
