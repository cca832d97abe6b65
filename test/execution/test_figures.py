"""The figures follow from the record and the routes, so none can drift."""

import math

import numpy as np
import pytest

from floors import grid_of
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.figures import belief_levels, chance, searched
from fractal_search_planner.execution.record.orders import Order
from robot_states import Bench


def test_the_chance_is_what_was_searched_and_what_the_routes_will_add():
    bench = Bench(budget=20)
    bench.stand((1.5, 1.5))
    bench.plan()
    assert chance(bench.loop) == pytest.approx(bench.searched + bench.loop.replanner.plan.chance, abs=1e-3)
    bench.loop.control.halt(Order.STOP)
    assert chance(bench.loop) == searched(bench.loop) < 0.3


def test_a_hot_spot_stands_out_and_does_not_flatten_the_rest_of_the_belief():
    bench = Bench(grid_of(np.ones((600, 600), bool), 0.1))
    bench.stand((50, 50))
    bench.loop.add_hot_spot(5, 5)
    levels = belief_levels(bench.loop, bench.loop.belief).values
    assert (levels[50, 50], levels[300, 300], levels[500, 500]) == (98, 49, 0)


def test_a_find_off_the_map_is_refused_and_the_place_of_a_real_one_is_kept(tmp_path):
    bench = Bench()
    finds = bench.loop.control.finds
    assert not finds.would_halt_for(50, 50, True) and not finds.would_halt_for(math.nan, 1, False)
    with pytest.raises(InputError, match="off the map"):
        bench.loop.control.report_target(50, 50, (50, 50))
    assert not bench.loop.control.halted
    bench.loop.control.report_target(0.2, 0.1, (4, 2))
    assert bench.restarted(tmp_path).loop.ledger.orders == (Order.FOUND, False, (4, 2))
