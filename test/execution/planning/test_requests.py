from itertools import permutations

from fractal_search_planner.execution.planning.requests import Reason, Requests


def test_the_greatest_need_counts_and_of_equal_ones_the_first():
    for order in permutations([Reason.MAP, Reason.HOME_LATE, Reason.AREA, Reason.HURRIED, Reason.ASKED]):
        requests = Requests()
        for reason in order:
            requests.ask(reason)
        assert requests.take().reason is next(each for each in order if each in (Reason.AREA, Reason.ASKED))


def test_a_plan_that_is_not_needed_waits_as_long_as_the_last_one_took():
    requests = Requests()
    requests.note_job(2.0, now=10.0)
    requests.ask(Reason.MAP)
    assert (requests.is_due(11.9), requests.is_due(12.0)) == (False, True)
    requests.ask(Reason.AREA)
    assert requests.is_due(10.0)


def test_a_failed_plan_is_tried_again_later_or_on_news_that_needs_one():
    requests = Requests()
    requests.retry_later(0.0)
    requests.ask(Reason.MAP)
    assert (requests.is_due(4.9), requests.is_due(5.0)) == (False, True)
    requests.ask(Reason.AREA)
    assert requests.is_due(0.0)
