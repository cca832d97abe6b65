import math

import numpy as np
import pytest

from fractal_search_planner.execution.record.logbook import MOST_ROWS, Logbook, Pages


def test_a_track_keeps_its_waits_and_is_not_drawn_across_a_jump():
    logbook = Logbook(Pages(), 100)
    for now, x in enumerate([0, 0, 0, 1, 9], start=100):
        logbook.note(now, now - 100, {"a": (x, 0)}, 0.0)
    assert dict(logbook.pages(104).tracks)["a"] == (((0, 0, 0), (2, 0, 0), (3, 1, 0)), ((4, 9, 0),))


def test_it_begins_with_the_first_budget_and_goes_on_after_a_restart():
    logbook = Logbook(Pages(), 0)
    logbook.note(5, None, {"a": (7, 7)}, 0.0)
    logbook.note(20, 1.0, {"a": (7, 7)}, 0.1)
    again = Logbook(logbook.pages(21), 500)
    again.note(501, 3.0, {"a": (8, 7)}, 0.2)
    assert again.pages(501).curve[-1] == (3, 0.2) and again.seconds_at_work == 3


def test_a_long_search_keeps_few_rows_and_its_shape():
    logbook, times = Logbook(Pages(), 0), np.arange(0, 2000, 0.5)
    for now in times.tolist():
        logbook.note(now, now, {"a": (20 * math.cos(now / 40), 20 * math.sin(now / 40))}, now / 2000)
    (rows,), curve = dict(logbook.pages(2000).tracks)["a"], logbook.pages(2000).curve
    assert max(len(rows), len(curve)) <= MOST_ROWS
    assert np.interp(times, *np.array(rows).T[:2]) == pytest.approx(20 * np.cos(times / 40), abs=0.3)
