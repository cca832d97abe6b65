"""The other robots of the team: who is heard, who is merely silent, and who is taken for lost."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from fractal_search_planner.execution.peers.link_report import LinkReport
from fractal_search_planner.execution.peers.messages import Offer, RouteRecord, Status
from fractal_search_planner.execution.peers.teammate import CONTACT_SECONDS, Teammate
from fractal_search_planner.execution.policy import Policy
from fractal_search_planner.execution.robots.state import RobotState, Standing
from fractal_search_planner.maps.points import Disc
from fractal_search_planner.mission.settings import Robot, Settings

log = logging.getLogger(__name__)

SECONDS_BETWEEN_MESSAGES = 0.1
OFF_SCHEDULE = 1.0  # metres by which a silent robot may be from where its plan has it
MISSED_WORDS = 10  # that should have come through, at the usual rate of loss, before a robot is taken for lost


class Roster:
    """It is empty where one planner drives every robot. `me` is None there, and on an operator's computer."""

    def __init__(self, own_name: str) -> None:
        self.link = LinkReport()
        self.offers: dict[str, tuple[float, Offer]] = {}  # each robot's latest, and until when it is of use
        self.me: Teammate | None = None
        self.teammates: dict[str, Teammate] = {}
        self.in_order: list[Teammate] = []  # all, as the robots parameter has them
        self._own_name, self._watched_at = own_name, -math.inf
        # The seconds for which each should have been heard, and was not.
        self._missed: defaultdict[str, float] = defaultdict(float)

    def __iter__(self) -> Iterator[Teammate]:
        return iter(self.teammates.values())

    @property
    def everyone(self) -> list[Teammate]:
        return sorted(self.in_order, key=lambda each: each.name)

    @property
    def seconds_per_word(self) -> float:
        return SECONDS_BETWEEN_MESSAGES / (1 - self.link.share_lost)

    @property
    def states(self) -> list[RobotState]:
        return [each.state for each in self]

    def brief(self, standing: Standing) -> None:
        for each in self.in_order:
            each.state = each.state if each.state.standing == standing else each.state._replace(standing=standing)

    def take(self, statuses: Iterable[tuple[float, Status]], routes: Iterable[RouteRecord], now: float) -> None:
        """Each status is after its age."""
        for age, status in statuses:
            if status.name in self.teammates:
                self.teammates[status.name].take_status(status, now - max(age, 0.0))
        for record in routes:
            if record.name in self.teammates:
                self.teammates[record.name].take_route(record)

    def hold(self, offer: Offer, until: float) -> None:
        """Keep an offer, to pass it on. One that is heard again does not last longer for that."""
        before = self.offers.get(offer.name)
        if before is None or (before[1].plan != offer.plan and until > before[0]):
            self.offers[offer.name] = until, offer

    def configure(self, robots: Sequence[Robot], settings: Settings, policy: Policy) -> None:
        known, self.teammates = {each.name: each for each in self.everyone}, {}
        for robot in robots:
            own = settings.for_robot(robot)
            teammate = known.get(robot.name) or Teammate(RobotState(robot, own, policy))
            teammate.state = teammate.state._replace(robot=robot, settings=own, policy=policy)
            self.teammates[robot.name] = teammate
        self.in_order = list(self.teammates.values())
        self.me = self.teammates.pop(self._own_name, None)

    def in_contact(self, now: float) -> list[Teammate]:
        return [each for each in self if each.is_in_contact(now)]

    def bodies(self, now: float) -> list[Disc]:
        """Where teammates may be that are heard, or that should be setting off with us. These are no obstacles."""
        near = [each for each in self if each.is_in_contact(now) or each.is_setting_off(now)]
        return [disc for each in near if each.state.position for disc in each.possible_places(now)]

    def expected_bodies(self, now: float) -> list[Disc]:
        """Where silent teammates are due. What a laser sees there will most likely drive on."""
        silent = [each for each in self if not (each.is_in_contact(now) or each.is_lost or each.state.is_finished)]
        return [Disc(x, y, each.radius) for each in silent for x, y in each.expected_places(now)[::-2].tolist()]

    def watch(self, now: float, is_searching: bool, sure_range: float) -> bool:
        """Silence counts only while a robot's plan has it within `sure_range` of us, or of a robot that we hear.

        True if one has just been taken for lost.
        """
        if not self.teammates or now < self._watched_at + SECONDS_BETWEEN_MESSAGES:
            return False
        seconds, self._watched_at = min(now - self._watched_at, 1.0) * is_searching, now
        heard, seconds_per_word, is_news = self.in_contact(now), self.seconds_per_word, False
        fresh = [each for each in heard if now - each.spoke_at < max(1.0, 2 * seconds_per_word)]
        ears = [each.state.pose[:2] for each in (*fresh, self.me) if each and each.state.pose]
        for teammate in self:
            if teammate in fresh:
                self._missed[teammate.name] = 0.0
            elif not teammate.is_lost and len(places := teammate.expected_places(now)):
                is_due = any(math.dist(places[-1], ear) < sure_range - OFF_SCHEDULE for ear in ears)
                self._missed[teammate.name] += seconds * is_due
        patience = max(CONTACT_SECONDS, MISSED_WORDS * seconds_per_word)
        missed = [each for each in self if self._missed[each.name] > patience]
        # If we hear nobody and miss several, or have never heard anybody, the fault is more likely our own radio's.
        is_alone_in_that = sum(seconds > patience / 2 for seconds in self._missed.values()) == 1
        can_tell = bool(fresh) or (is_alone_in_that and any(each.status for each in self))
        for teammate in self:
            is_reported = any(teammate.name in each.status.missing for each in heard if each.status)
            if (is_reported or (can_tell and teammate in missed)) and not (teammate.is_lost or teammate in heard):
                log.warning(f"{teammate.name} should be within sure_range and is not heard, so its share is taken over")
                teammate.is_lost = is_news = True
        return is_news
