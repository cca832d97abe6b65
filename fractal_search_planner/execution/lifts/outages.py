"""The lifts that plans must do without."""

import logging
from collections import Counter
from collections.abc import Mapping

from fractal_search_planner.execution.planning.requests import Reason, Requests
from fractal_search_planner.execution.world.world import World

log = logging.getLogger(__name__)

FIRST_REST, MOST_DOUBLINGS = 120.0, 4  # seconds until a lift that did not come is tried again


class Outages:
    """`why` has each of them."""

    def __init__(self, world: World, requests: Requests) -> None:
        self.why: dict[str, str] = {}
        self._world, self._requests = world, requests
        self._given_up: dict[str, tuple[float, str]] = {}  # until when, and why
        self._times: Counter[str] = Counter()

    def give_up(self, lift: str, why: str, now: float) -> None:
        self._given_up[lift] = now + FIRST_REST * 2 ** min(self._times[lift], MOST_DOUBLINGS), why
        self._times[lift] += 1

    def try_again(self) -> None:
        self._given_up.clear()

    def update(self, out_of_service: Mapping[str, str], now: float) -> None:
        before = self.why
        self.why = {lift: why for lift, (until, why) in self._given_up.items() if now < until} | dict(out_of_service)
        for lift in self.why.keys() - before.keys():
            log.warning(f"the lift {lift} is {self.why[lift]}, so it is left out of the plans")
            self._requests.ask(Reason.LIFT_OUT, lift)
        for lift in before.keys() - self.why.keys():
            self._requests.ask(Reason.LIFT_BACK, lift)
        self._world.closed_lifts = frozenset(self.why)
