"""A planner that restarts with no state file must not drive on ground that it may have given away."""

import os

import pytest

from fractal_search_planner.execution.record.orders import Order
from fractal_search_planner.execution.saving.contact_mark import ContactMark
from fractal_search_planner.mission.settings import Pose
from peer_teams import Clock, standing_planner, talk


def started(mark_file, clock, life):
    planner = standing_planner("a", clock, life, names="ab")
    return planner, ContactMark(mark_file, planner, has_state=False)


def may_drive(planner):
    if job := planner.next_job():
        planner.finish_job(job.run())
    planner.observe("a", Pose(0.7, 1.0))
    planner.update()
    return planner.team["a"].task.limit.point > 0


@pytest.fixture
def after_contact(tmp_path):
    clock = Clock()
    (planner, mark), teammate = started(tmp_path / "mark", clock, 1), standing_planner("b", clock, 1, names="ab")
    assert may_drive(planner), "at the first start it needs no link"
    teammate.finish_job(teammate.next_job().run())
    talk(clock, [planner, teammate])
    mark.update()
    return clock, planner, teammate, mark


def test_after_a_restart_it_stands_until_it_hears_its_teammate(tmp_path, after_contact):
    clock, _, teammate, mark = after_contact
    mark.close()
    planner, _ = started(tmp_path / "mark", clock, 2)
    assert not may_drive(planner)
    talk(clock, [planner, teammate], rounds=6)
    assert may_drive(planner)


def test_a_search_that_was_stopped_or_long_ago_does_not_hold_up_the_next(tmp_path, after_contact):
    clock, planner, teammate, mark = after_contact
    os.utime(tmp_path / "mark", (0, 0))
    assert may_drive(started(tmp_path / "mark", clock, 2)[0])
    (tmp_path / "mark").touch()
    teammate.control.halt(Order.STOP)
    talk(clock, [planner, teammate])
    mark.close()
    assert may_drive(started(tmp_path / "mark", clock, 3)[0])


def test_where_no_mark_can_be_kept_every_start_may_be_a_restart(tmp_path):
    (tmp_path / "file").touch()
    assert not may_drive(started(tmp_path / "file" / "mark", Clock(), 1)[0])
